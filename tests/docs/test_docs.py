"""The manual against the product."""

import re
import tomllib
from typing import get_args

import pytest

from domain.alerts.alert import AlertKind
from domain.lastmile.last_mile import LAST_MILE
from domain.places.place import PLACE
from domain.places.queue import QUEUE
from domain.places.spot import SPOT
from domain.rules.lastmile.ending import DismissalCode
from domain.site.evolve import EVENT_TYPES
from domain.zones.zone import POLICY_ZONE
from eventstore.codec import topic_of
from eventstore.log import FORMAT
from formats.wire.inbound import read_message
from tests.docs.command_reference import reference
from tests.support.service import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
PACKAGES = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"][
    "root_packages"
]
LIFECYCLES = {
    "A last mile": LAST_MILE,
    "A place": PLACE,
    "A spot": SPOT,
    "A queue": QUEUE,
    "A policy zone": POLICY_ZONE,
}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / name).read_text()


def test_the_command_reference_is_current():
    assert text_of("docs/commands.md") == reference(), "run `make docs`"


@pytest.mark.parametrize("title", LIFECYCLES)
def test_a_diagram_is_its_table_and_every_state_is_explained(title):
    table = LIFECYCLES[title]
    section = text_of("docs/lifecycles.md").split(f"## {title}\n")[1].split("\n## ")[0]
    arrows = [f"{state} --> {after}: {trigger}" for state, trigger, after in table.rows]
    assert re.findall(r"\S+ --> .*", section) == [f"[*] --> {table.first}", *arrows]
    explained = set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE))
    assert explained == {state for row in table.rows for state in (row[0], row[2])}


def test_no_other_page_draws_states():
    assert [page.name for page in PAGES if "stateDiagram" in page.read_text()] == ["lifecycles.md"]


def test_the_storage_page_has_the_format_and_every_changed_event():
    text = text_of("docs/storage.md")
    changed = [topic_of(each) for each in EVENT_TYPES.values() if each.schema_version > 1]
    assert f"writes format {FORMAT}," in text
    assert [topic for topic in changed if f"`{topic}`" not in text] == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[\w-]+\.md)", text_of("README.md")))
    assert listed == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}


@every_page
def test_every_link_leads_somewhere(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@every_page
def test_every_source_path_exists(page):
    folders = "|".join([*PACKAGES, "benchmarks", "docs", "examples", "tests"])
    paths = re.findall(rf"`((?:{folders})/[\w/.-]*)`", page.read_text())
    topics = {"haulspot/status"}  # MQTT topics begin with the package's name too.
    assert [path for path in paths if not (path in topics or (ROOT / path).exists())] == []


@every_page
def test_a_name_is_in_the_file_that_is_given_for_it(page):
    """As in "`DECIDERS` in `domain/decide.py`", or with the two in adjacent cells."""
    pairs = re.findall(r"`(\w+)`(?:\s+in\s+| \| )`(\w+/[\w/]+\.py)`", page.read_text())
    assert [pair for pair in pairs if not re.search(rf"\b{pair[0]}\b", text_of(pair[1]))] == []


def test_the_architecture_lists_the_packages_and_names_real_rules():
    text = text_of("docs/architecture.md")
    assert sorted(re.findall(r"^\| `(\w+)/` \|", text, re.MULTILINE)) == sorted(PACKAGES)
    named = set(re.findall(r"`(\w+\.py)`", text))
    assert named <= {path.name for path in ROOT.glob("domain/rules/lastmile/*.py")}


def test_every_route_is_in_the_manual(server):
    manual = re.sub(r"\{\w+\}", "{}", "".join(page.read_text() for page in PAGES))
    routes = (re.sub(r"\{\w+\}", "{}", path) for path in server.get("/openapi.json")["paths"])
    assert [route for route in routes if route not in manual] == []


def test_every_alert_and_dismissal_is_explained():
    assert [
        k for k in get_args(AlertKind) if f"`{k}`" not in text_of("docs/dispatch-rules.md")
    ] == []
    assert [c for c in DismissalCode if f"| {c.value} |" not in text_of("docs/protocol.md")] == []


def test_the_example_messages_are_valid():
    examples = re.findall(r"```json\n(.*?)```", text_of("docs/protocol.md"), re.DOTALL)
    assert [read_message(example).warnings for example in examples] == [(), ()]
