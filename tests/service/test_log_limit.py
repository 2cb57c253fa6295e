"""What one message and one client can add to the log."""

import json
import time
from contextlib import ExitStack
from hashlib import sha256

import pytest

from eventstore.location import Location
from projections.verify import verify
from service.log_limit import LogLimit
from tests.support.ahs import SHOVEL, T1, T2, message, primary, spot, uid
from tests.support.service import ThreadServer, eventually

PADDING = "x" * 900_000


@pytest.fixture
def server(tmp_path, request):
    with ThreadServer(tmp_path / "site", **getattr(request, "param", {})) as server:
        server.post("/api/places", primary(1, 10))
        server.post("/api/places", spot(11, (10, 1)))
        yield server


def commits(server):
    with Location(server.folder).open_log() as log:
        return list(log.commits())


def stored(server):
    return sum(len(row[3]) for each in commits(server) for row in (each.head, *each.rows))


def note(text):
    return f"… ({len(text.encode())} bytes with SHA-256 {sha256(text.encode()).hexdigest()})"


def padded(kind, truck, last_mile, **body):
    body = {"Pad": PADDING, "VehicleId": truck, "LastMileId": uid(last_mile), **body}
    return json.dumps(message(kind, body))


def test_padded_reports_take_effect_and_are_audited_but_not_kept(server):
    ahs, before = server.connect().fleet(T1, T2), stored(server)
    to = {"FromWayId": 10, "ToType": "Equipment", "EquipmentId": SHOVEL}
    texts = [
        padded("ApproachingLastMileV1", T1, 1, **to),
        padded("OccupyingPlaceV1", T1, 1, PlaceId=11),
        padded("LeftPlaceV1", T1, 1, PlaceId=11),
        padded("ApproachingLastMileV1", T2, 2, **to),
    ]
    for text in texts:
        ahs.write(text)
    assert ahs.grants() == [(T1, 1, None, 11), (T2, 1, None, 11)]
    assert stored(server) - before < 10_000
    for text, commit in zip(texts, commits(server)[-4:], strict=True):
        assert commit.record().cause.text.endswith(note(text))
    location = Location(server.folder)
    with location.open_log() as log:
        verdict = verify(location, log)
    assert verdict.faults == []
    assert "Messages: 2 grants of a spot audited." in verdict.notes


def test_free_text_refusals_and_requests_are_cut_and_keep_their_hash(server):
    ahs = server.connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.settle()
    before, description = stored(server), "é" * 16_000
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, ExceptionId=1, Description=description)
    ahs.write(PADDING)
    ahs.settle()
    (alert,) = server.items("/api/alerts")
    assert alert["Text"].endswith(note(description))
    assert commits(server)[-1].record().cause.text.endswith(note(PADDING))

    body = '{"Heading": 7}' + " " * 900_000
    for path, status in (("/api/places/11", 200), ("/api/places/99", 404)):
        response = server.http.patch(path, params={"pad": "y" * 30_000}, content=body)
        assert response.status_code == status
        cause = commits(server)[-1].record().cause
        assert cause.kind.startswith(f"PATCH {path}?pad=y")
        assert cause.text.startswith('{"Heading": 7}')
        assert cause.text.endswith(note(body))
    assert stored(server) - before < 100_000


@pytest.mark.parametrize("server", [{"log_mib_per_hour": 0.05}], indirect=True)
def test_a_flood_over_many_connections_is_held_to_one_limit_and_stops_nobody_else(server):
    before = stored(server)
    with ExitStack() as stack:
        for number, ahs in enumerate([server.connect(2) for _ in range(4)]):
            stack.callback(ahs.socket.close_socket)
            for count in range(100):
                ahs.approach(uid(0x1000 + number), 1 + count, 10)
        (alert,) = eventually(lambda: server.items("/api/alerts"))
        assert (alert["Kind"], alert["Text"][:14]) == ("LogLimit", "The client ahs")
        time.sleep(0.2)
        assert 50_000 < stored(server) - before < 60_000
        server.post("/api/places", spot(12, (10, 1)))
        assert server.http.delete(f"/api/alerts/{alert['AlertId']}").is_success


@pytest.mark.parametrize("server", [{"log_mib_per_hour": 0.05}], indirect=True)
def test_a_request_over_the_limit_is_told_when_to_come_back(server):
    spots = [spot(n, (10, 1))["SpotV1"] for n in range(100, 200)]
    server.post("/api/places/import", {"SpotV1": spots})
    refused = server.post("/api/places", spot(12, (10, 1)), expect=(503,))
    assert "limit of 0.05 MiB of log an hour. Repeat this in" in json.dumps(refused)
    assert server.http.get("/api/places/12").status_code == 404


@pytest.mark.parametrize("server", [{"log_mib_per_hour": 100}], indirect=True)
def test_a_sender_that_is_slowed_down_loses_no_report(server, monkeypatch):
    bucket_of = LogLimit._bucket

    def nearly_spent(self, client):
        is_new, bucket = client not in self._buckets, bucket_of(self, client)
        if is_new:
            bucket.spend(100 * 2**20)
        return bucket

    monkeypatch.setattr(LogLimit, "_bucket", nearly_spent)
    ahs = server.connect().fleet(T1)
    for last_mile in range(1, 5):
        ahs.approach(T1, last_mile, 10)
        ahs.leave(T1, last_mile, 11)
    assert ahs.grants() == [(T1, 1, None, 11)] * 4
    assert [alert["Kind"] for alert in server.items("/api/alerts")] == ["LogLimit"]
