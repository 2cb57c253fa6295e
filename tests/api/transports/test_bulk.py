"""Orders pass bulk traffic, and take with them what they must not pass."""

import json
import threading

import pytest

from tests.api.transports.driver import QUEUE, SPOT, Driver, gist, lay_out
from tests.support.ahs import KINDS, T1, T2, primary, spot, uid, zone
from tests.support.service import ThreadServer, eventually
from tests.support.transports import RestAhs

PLACES = 600
NEW_WAY = NEW_QUEUE = 1000 + PLACES - 2
NEW_SPOT = 5000


@pytest.fixture
def server(tmp_path):
    with ThreadServer(tmp_path / "site") as running:
        lay_out(running)
        yield running


def import_places(server):
    queues = [primary(n, n)[KINDS[1]] for n in range(1000, NEW_QUEUE + 1)]
    far = spot(NEW_SPOT, (NEW_WAY, NEW_QUEUE), (NEW_WAY - 1, NEW_QUEUE - 1), OwnerWayId=901)
    server.post("/api/places/import", {KINDS[1]: queues, KINDS[0]: [far[KINDS[0]]]})


def approach_both(server, ahs):
    """T1 goes to the old spot and T2 to the new. Returns once both are granted."""
    Driver(ahs).approach(T1)
    ahs.approach(T2, 1, NEW_WAY, ToType="Area", AreaId=901)
    eventually(lambda: len(server.items("/api/events", type="OccupyGranted")) == 2)


def check_grants_come_first(server, ahs):
    heard = []
    while not heard or heard[-1].truck != T2:
        heard.append(ahs.hear())
    grants = [gist(each) for each in heard if each.truck]
    assert grants == [("Grant", T1, [QUEUE, SPOT]), ("Grant", T2, [NEW_QUEUE, NEW_SPOT])]
    assert len(heard) < 100
    assert {NEW_QUEUE - 1, NEW_QUEUE, NEW_SPOT} <= ahs.places.keys()
    ahs.drain()
    served = [next(iter(each.values())) for each in server.items("/api/places")]
    assert ahs.places == {place["PlaceId"]: place for place in served}


def test_on_a_websocket_grants_pass_an_import_that_is_not_being_read(server):
    ahs = server.connect().fleet(T1, T2)
    import_places(server)
    approach_both(server, ahs)
    check_grants_come_first(server, ahs)


def test_by_webhook_grants_pass_an_import(server, receiver):
    ahs, gate = RestAhs(server, receiver).fleet(T1, T2), threading.Event()
    receiver.answer = lambda _: gate.wait(20) and 202
    import_places(server)
    approach_both(server, ahs)
    gate.set()
    check_grants_come_first(server, ahs)


def import_zones(server, count):
    features = [zone(f"Blast {n}", 50_000 + n) for n in range(count)]
    collection = json.dumps({"type": "FeatureCollection", "features": features})
    assert server.http.post("/api/zones/import", content=collection).is_success


def test_a_grant_passes_its_own_trucks_zone_requests_if_they_are_a_bulk(server):
    ahs = server.connect().fleet(T1)
    import_zones(server, 150)
    Driver(ahs).approach(T1)
    eventually(lambda: server.items("/api/events", type="OccupyGranted"))
    kinds = [each.kind for each in ahs.drain()]
    assert kinds.index("OccupyPlaceV1") < 100
    assert kinds.count("ActivateZoneRequestV1") == 150


def test_a_grant_passes_the_zone_requests_of_other_trucks_but_not_its_own(server):
    others = [uid(0x1000 + n) for n in range(200)]
    ahs = server.connect().fleet(*others, T1)
    import_zones(server, 2)
    Driver(ahs).approach(T1)
    eventually(lambda: server.items("/api/events", type="OccupyGranted"))

    heard = Driver(ahs).heard()
    at = heard.index(("Grant", T1, [QUEUE, SPOT]))
    assert at < 100
    assert heard[at - 2 : at] == [("ActivateZone", T1)] * 2
    assert len(heard) == 2 * 201 + 1
