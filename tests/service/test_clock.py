"""A service whose wall clock is stepped."""

import time
from datetime import datetime

import pytest

from domain.backoff import Backoff
from domain.times import iso, to_ms
from service import clock
from tests.outage.watching import open_shovel
from tests.support.ahs import T1, primary, uid, zone
from tests.support.service import ThreadServer, eventually

HOUR, YEAR = 3_600_000, 365 * 86_400_000


@pytest.fixture
def set_clock(monkeypatch):
    """Puts this process's wall clock so many milliseconds ahead of the machine's."""
    true_ns = time.time_ns
    return lambda ahead: monkeypatch.setattr(time, "time_ns", lambda: true_ns() + ahead * 10**6)


def is_now(text):
    return abs(to_ms(datetime.fromisoformat(text)) - clock.now_ms()) < 60_000


def alerts(server):
    return {each["Kind"]: each for each in server.items("/api/alerts")}


def hear(ahs, kind):
    return eventually(lambda: next((each for each in ahs.drain() if each.kind == kind), None))


@pytest.mark.parametrize(
    ("by", "words"), [(-HOUR, "back by 60 minutes"), (YEAR, "forward by 365 days")]
)
def test_a_step_is_reported_and_retries_go_on_with_the_clocks_time(
    tmp_path, set_clock, cli, by, words
):
    with ThreadServer(tmp_path, backoff=Backoff(100, 100)) as server:
        ahs = open_shovel(server)
        ahs.approach(T1, 1, way=5)
        server.post("/api/zones", zone())
        set_clock(by)
        alert = eventually(lambda: alerts(server).get("ClockSkew"))
        assert (words in alert["Text"], is_now(alert["Since"])) == (True, True)
        ahs.drain()
        assert is_now(hear(ahs, "ActivateZoneRequestV1")["Timestamp"])
        assert server.http.delete(f"/api/alerts/{alert['AlertId']}").status_code == 204
        assert alerts(server) == {}
    cli("verify", "--data", tmp_path)


def test_a_commit_stamped_a_year_ahead_stops_no_timer_and_misdates_nothing(
    tmp_path, set_clock, cli
):
    with ThreadServer(tmp_path) as server:
        server.post("/api/places", primary(7, 7))
    set_clock(YEAR)
    with server:
        open_shovel(server).approach(T1, 1, way=5)
        eventually(lambda: server.get(f"/api/trucks/{T1}")["LastMile"])
    set_clock(0)
    with ThreadServer(tmp_path, silence_s=0.3, backoff=Backoff(100, 100)) as server:
        assert "365 days behind" in alerts(server)["ClockSkew"]["Text"]
        since = iso(clock.now_ms())
        tomorrow = iso(clock.now_ms() + 24 * HOUR)
        server.post("/api/zones", {**zone(activationDeadline=tomorrow), "id": uid(1)})
        eventually(lambda: "Silence" in alerts(server))
        assert set(alerts(server)) == {"ClockSkew", "Silence"}
        assert is_now(server.get(f"/api/trucks/{T1}")["LastMile"]["Since"])
        assert len(server.items("/api/zones", at="now")) == 1
        recent = server.items("/api/events", since=since)
        assert "ZoneCreated" in [each["Type"] for each in recent]
        assert all(is_now(each["Time"]) for each in recent)
        server.restart()
        assert len(server.items("/api/events", type="ClockStepped")) == 1
    cli("verify", "--data", tmp_path)
