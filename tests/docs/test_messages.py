"""The page of all messages, and the transcripts, against the code and a running service."""

import json
import re

import pytest

from formats.wire.inbound import read_message
from formats.wire.registry import COUNTED, MESSAGES, UNSUPPORTED
from tests.docs import transcripts
from tests.support.ahs import T1
from tests.support.service import ROOT

PAGE = (ROOT / "docs/messages.md").read_text()
ROWS = [
    (name, status, sender)
    for names, status, sender in re.findall(r"^\| (`.*?) \| (\w+) \| (\w+) \|", PAGE, re.MULTILINE)
    for name in re.findall(r"`(\w+)`", names)
]
SENDERS = {"ahs": "AHS", "service": "Haulspot", "both": "Both"}


def named(status):
    return sorted(name for name, given, _ in ROWS if given == status)


def stem(name):
    return re.sub(r"V\d$", "", name)


def test_each_message_is_listed_once_as_what_it_is():
    supported = sorted((name, sender) for name, status, sender in ROWS if status == "Supported")
    assert supported == sorted((name, SENDERS[each.sender]) for name, each in MESSAGES.items())
    assert named("Refused") == sorted(name for names in UNSUPPORTED.values() for name in names)
    assert set(named("Ignored")) <= COUNTED
    assert set(map(stem, COUNTED)) <= set(map(stem, named("Ignored") + named("Supported")))


def test_each_spot_message_stands_under_its_edition():
    for edition in (1, 2):
        section = PAGE.split(f"## Spot V{edition}\n")[1].split("\n## ")[0]
        listed = {name for name in MESSAGES if f"`{name}`" in section}
        assert listed == {name for name, each in MESSAGES.items() if each.edition == edition}


def test_the_service_ignores_and_refuses_what_the_page_says(server):
    ahs = server.connect().fleet(T1)
    undefined = re.findall(r"`(\w+)`", PAGE.split("The specification names")[1].split("but")[0])
    reasons = {
        "NotSupported": named("Refused"),
        "UnknownMessage": undefined,
        None: named("Ignored"),
    }
    for reason, names in reasons.items():
        assert names
        for name in names:
            ahs.send(name, {}, T1)
        assert [each.body["Reason"] for each in ahs.drain()] == [reason] * len(names) * bool(reason)


def test_every_published_example_is_of_a_listed_message(shared):
    folders = [shared / "data/messages", shared / "data/dispatch-messages"]
    texts = [path.read_text() for folder in folders for path in folder.rglob("*.json")]
    keys = {key for text in texts for key in re.findall(r'"(\w+V\d)"\s*:', text)}
    parts = {"SpotV1", "PrimaryQueueSpotV1", "StagingQueueSpotV1", "AttachmentV1", "RouteV1"}
    assert keys - parts - {name for name, _, _ in ROWS} == set()


def test_every_departure_has_its_counterexample():
    rows = PAGE.split("## Departures\n")[1].split("\n## ")[0].split("|---|---|---|---|\n")[1]
    for row in rows.strip().splitlines():
        name, path = re.search(r'"([^"]+)" in `(\S+)` \|$', row).groups()
        assert name in (ROOT / path).read_text()
        if "checker" in path:  # So that `make test` searches for it.
            assert name in (ROOT / "tests/checker/test_checker.py").read_text()


def test_the_transcripts_are_what_a_running_service_says():
    assert (ROOT / "docs/transcripts.md").read_text() == transcripts.page(), "run `make docs`"


@pytest.mark.parametrize("arrow", "→←")
def test_each_message_of_a_transcript_can_be_pasted(arrow):
    page = (ROOT / "docs/transcripts.md").read_text()
    texts = re.findall(rf"^{arrow} (.*\n(?:   .*\n)*)", page, re.MULTILINE)
    assert len(texts) > 20
    for text in texts:
        assert read_message(json.dumps(json.loads(text))).warnings == ()
