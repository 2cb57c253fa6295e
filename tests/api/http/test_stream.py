import json
import socket
from contextlib import contextmanager
from itertools import islice

import httpx
import pytest

from domain.site.commands import RecordRefusal
from tests.support.ahs import primary
from tests.support.service import ThreadServer
from tests.support.shift import Scribe, at


@contextmanager
def listening(server, headers=None, **params):
    with (
        httpx.Client(base_url=server.url, timeout=30, trust_env=False, verify=False) as client,
        client.stream("GET", "/api/stream", params=params, headers=headers) as response,
    ):
        assert response.headers["content-type"].startswith("text/event-stream")
        yield response.iter_lines()


def events(lines):
    for line in lines:
        if line and not line.startswith(":"):
            document = json.loads(next(lines).removeprefix("data: "))
            assert line == f"id: {document['Id']}"
            yield document


def test_it_starts_at_the_head_and_follows_its_filter(site):
    with ThreadServer(site) as server, listening(server, type="PlaceCreated") as lines:
        for place_id in (7, 8):
            server.post("/api/places", primary(place_id, place_id))
            assert next(events(lines))["Data"]["PlaceId"] == place_id


def test_it_resumes_in_the_middle_of_a_commit_with_no_gap_or_repeat(served):
    everything = served.items("/api/events")
    start = next(index for index, each in enumerate(everything) if each["Id"].endswith(".2"))
    last, rest = everything[start]["Id"], everything[start + 1 :]
    with listening(served, {"Last-Event-ID": last}, after="0") as lines:
        assert list(islice(events(lines), len(rest))) == rest


def test_it_starts_at_since_if_it_has_no_cursor(served):
    wanted = served.items("/api/events", since=at("03:12"))
    with listening(served, since=at("03:12")) as lines:
        assert wanted
        assert list(islice(events(lines), len(wanted))) == wanted


def test_a_quiet_stream_has_a_heartbeat(served):
    with listening(served) as lines:
        assert list(islice(lines, 3)) == [": heartbeat", "", ": heartbeat"]


@pytest.mark.parametrize(
    ("params", "status"),
    [({"after": "x"}, 422), ({"after": "99999"}, 422), ({"vehicle": "HT999"}, 404)],
)
def test_a_bad_request_is_refused_before_the_stream_begins(served, params, status):
    assert served.http.get("/api/stream", params=params).status_code == status


def test_a_stalled_client_delays_nobody_and_a_backlog_runs_into_new_events(site):
    with Scribe(site) as s:
        for _ in range(1500):
            s.do("04:00:00", RecordRefusal("Test", "x" * 4000, None, 0))
    with ThreadServer(site) as server, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", server.port))
        stalled.sendall(b"GET /api/stream?after=0 HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        assert stalled.recv(12) == b"HTTP/1.1 200"
        with listening(server, after="0") as lines:
            server.post("/api/places", primary(7, 7))
            expected = [each["Id"] for each in server.items("/api/events")]
            assert [each["Id"] for each in islice(events(lines), len(expected))] == expected


def test_it_ends_cleanly_when_the_service_stops(server):
    with listening(server) as lines:
        server.stop()
        # A stream that was cut off rather than ended would raise here.
        assert list(events(lines)) == []
