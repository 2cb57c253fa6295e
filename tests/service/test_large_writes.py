"""Imports large enough to be drafted, and zones too many to send with one command."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from eventstore.location import Location
from projections.verify import verify
from service import drafting
from tests.support.ahs import AHS, KINDS, T1, T2, equipment, primary, spot, uid, zone
from tests.support.service import ThreadServer

SPOTS = range(1000, 1000 + drafting.MANY_PLACES)
FILE = {
    KINDS[1]: [primary(2, 20)[KINDS[1]]],
    KINDS[0]: [spot(n, (20, 2), OwnerGUID=None, OwnerWayId=7)[KINDS[0]] for n in SPOTS],
}


@pytest.fixture
def server(tmp_path):
    with ThreadServer(tmp_path / "site") as server:
        server.post("/api/places", primary(1, 10))
        server.post("/api/places", spot(11, (10, 1)))
        yield server


@pytest.fixture
def half_way(server, monkeypatch):
    """Begins an import and holds it half drafted. Call the result to let it go on."""
    reached, released, build = threading.Event(), threading.Event(), drafting.Draft.build

    def held(draft, at_a_time):
        steps = build(draft, at_a_time)
        yield next(steps)
        reached.set()
        while not released.wait(0.001):
            yield []
        yield from steps

    def finish():
        released.set()
        return importing.result()

    monkeypatch.setattr(drafting.Draft, "build", held)
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(send_file, server)
        try:
            assert reached.wait(30)
            yield finish
        finally:
            released.set()


def send_file(server):
    return server.http.post("/api/places/import", json=FILE, headers={"Idempotency-Key": "one"})


def test_trucks_are_served_during_an_import_of_which_nothing_shows_until_all_does(server, half_way):
    ahs = server.connect().fleet(T1, T2)
    ahs.approach(T1, 1, 10)
    assert ahs.grants() == [(T1, 1, None, 11)]
    ahs.approach(T2, 2, 20, ToType="Area", AreaId=7)
    assert "no primary queue" in ahs.one("VehicleDismissedV1")["Description"]
    assert len(ahs.places) == len(server.items("/api/places")) == 2

    imported = half_way()
    assert imported.status_code == 201
    ahs.approach(T2, 3, 20, ToType="Place", PlaceId=SPOTS[-1])
    while (heard := ahs.hear()).kind != "OccupyPlaceV1":
        pass
    assert heard.body["SpotId"] == SPOTS[-1]
    assert {2, SPOTS[-1]} <= ahs.places.keys()
    ahs.settle()
    assert ahs.places == server.connect().places
    assert len(ahs.places) == len(server.items("/api/places")) == len(SPOTS) + 3

    repeated = send_file(server)
    assert (repeated.text, repeated.headers["Idempotent-Replayed"]) == (imported.text, "true")
    location = Location(server.folder)
    with location.open_log() as log:
        assert verify(location, log).faults == []


def test_an_import_that_is_refused_after_it_was_drafted_leaves_nothing(server, half_way):
    server.post("/api/places", primary(3, 20))
    refused = half_way()
    assert refused.status_code == 409
    assert "way 20 already has a primary queue" in refused.text
    assert len(server.items("/api/places")) == 3


def test_zone_requests_that_one_command_has_no_room_for_follow_once_each(server, monkeypatch):
    monkeypatch.setattr("domain.rules.zones.rollout.MOST_NOTICES", 10)
    trucks = [uid(0x100 + n) for n in range(5)]
    ahs = server.connect(2).fleet(*trucks)
    features = [zone(f"Blast {n}", 100 + n) for n in range(8)]
    file = json.dumps({"type": "FeatureCollection", "features": features})
    items = server.http.post("/api/zones/import", content=file).json()["Items"]
    assert items == sorted(
        server.items("/api/zones"), key=lambda z: z["Zone"]["properties"]["name"]
    )
    owed = {(truck, item["Zone"]["id"]) for truck in trucks for item in items}

    def hear_all(ahs):
        heard = [ahs.hear() for _ in owed]
        assert {(each.truck, each.body["Zone"]["id"]) for each in heard} == owed
        assert ahs.drain() == []

    hear_all(ahs)
    again = server.connect(2)
    again.send("FleetDefinitionV2", {"AHSId": AHS, "Equipment": [equipment(t) for t in trucks]})
    hear_all(again)


def test_a_very_long_answer_is_kept_without_its_lists(server, monkeypatch):
    monkeypatch.setattr("service.writes.WHOLE_ANSWER", 1000)
    file = {"type": "FeatureCollection", "features": [zone(around=100 + n) for n in range(5)]}
    first, repeat = (
        server.http.post("/api/zones/import", json=file, headers={"Idempotency-Key": "one"})
        for _ in range(2)
    )
    assert (len(first.json()["Items"]), first.headers.get("Haulspot-Abridged")) == (5, None)
    assert (repeat.status_code, repeat.headers["Haulspot-Abridged"]) == (201, "true")
    assert repeat.json() == first.json() | {"Items": [], "Warnings": []}
    described = server.get("/openapi.json")["paths"]["/api/zones/import"]["post"]["responses"]
    assert {"Haulspot-Abridged", "Idempotent-Replayed"} <= described["201"]["headers"].keys()
