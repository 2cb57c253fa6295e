"""The present comes first, and nothing that is half filled passes for whole."""

import pytest

from projections import past, projector, views
from tests.support.ahs import primary
from tests.support.service import ThreadServer, eventually
from tests.support.shift import BLAST, HT042, edit, remove_views


@pytest.fixture
def held(monkeypatch):
    """The shift counts as a long log, and nothing is filled in until `held.undo()`."""
    for module in (projector, views, past):
        monkeypatch.setattr(module, "SHORT_WAIT", 2)
    monkeypatch.setattr(views, "_COMMITS_PER_FILL", 0)
    return monkeypatch


def refusal(server, path):
    answer = server.http.get(path)
    return answer.status_code, answer.json().get("Reason")


def test_the_present_and_new_events_are_read_while_the_history_fills_in(served, site, held, cli):
    remove_views(site)
    with ThreadServer(site, silence_s=1e12, away_s=1e12) as server:
        for path in ("/api/trucks", "/api/places", "/api/alerts"):
            assert server.items(path) == served.items(path)
        for params in ({}, {"at": "17"}):
            zones = server.get("/api/zones", **params)
            assert ([each["State"] for each in zones["Items"]], zones["Complete"]) == (
                ["Active"],
                False,
            )
        for path in ("events", "stats", "last-miles", "stream?after=1", f"zones/{BLAST}"):
            assert refusal(server, f"/api/{path}") == (503, "Rebuilding")
        eventually(lambda: server.get("/readyz")["HistoryPercent"] == 0)
        assert 'backlog_commits{model="measures"} 2' in server.http.get("/metrics").text
        head = server.get("/api/site")["Position"]
        server.post("/api/places", primary(7, 7))
        server.post("/api/trucks/HT042/dismiss")
        new = server.items("/api/events", after=head)
        assert any("HT042" in event["Sentence"] for event in new)
        assert "Still to be filled" in cli("verify", "--data", site).out
        assert "Blast" in cli("history", "--data", site).out

        held.undo()
        eventually(lambda: server.get("/readyz")["HistoryPercent"] == 100)
        assert server.items("/api/events", after=head)[: len(new)] == new
        assert server.get("/api/zones") == served.get("/api/zones")
    assert "Still to be filled" not in cli("verify", "--data", site).out


def test_changing_one_read_model_rebuilds_only_that_one(served, site, held):
    edit(site / "views.db", "UPDATE models SET version = 0 WHERE name = 'measures'")
    with ThreadServer(site, silence_s=1e12, away_s=1e12) as server:
        assert refusal(server, "/api/stats") == (503, "Rebuilding")
        assert server.items("/api/events", vehicle=HT042) == served.items(
            "/api/events", vehicle=HT042
        )
        held.undo()
        eventually(lambda: server.get("/readyz")["HistoryPercent"] == 100)
        assert server.items("/api/last-miles") == served.items("/api/last-miles")
