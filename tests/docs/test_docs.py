"""The manual against the product."""

import re
from typing import get_args

import pytest

from domain.alerts.alert import AlertKind
from domain.rules.lastmile.ending import DismissalCode
from formats.wire.inbound import read_message
from haulspot.cli.reference import reference
from tests.support.service import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / name).read_text()


def test_the_command_reference_is_current():
    assert text_of("docs/commands.md") == reference(), "run `make docs`"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[\w-]+\.md)", text_of("README.md")))
    assert listed == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}


@every_page
def test_every_link_and_source_path_leads_somewhere(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    packages = "api|benchmarks|domain|eventstore|examples|formats|projections|service|tests"
    for path in re.findall(rf"`((?:{packages})/[\w/.]*)`", text):
        assert (ROOT / path).exists(), path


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
