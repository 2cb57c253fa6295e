"""A token that is limited to one machine's spots."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from domain.errors import Forbidden
from domain.lastmile.commands import Dismiss
from domain.site.site import Site
from eventstore.location import Location
from service.machine_limits import check_machine_may
from service.writes import Write
from tests.support.ahs import SHOVEL, T1, T2, equipment, message, primary, spot, uid, zone

OTHER = uid(0x51)


@pytest.fixture
def ahs(site):
    """HT001 stands on spot 2 of the token's machine, and HT002 on spot 4 of another."""
    machines = [equipment(SHOVEL) | {"HID": "EX01"}, equipment(OTHER) | {"HID": "EX02"}]
    site.http.put("/api/equipment", json={"Equipment": machines}).raise_for_status()
    unowned = spot(5, (30, 3), OwnerGUID=None)
    for place in (primary(1, 10), spot(2, (10, 1)), primary(3, 30), unowned):
        site.post("/api/places", place)
    site.post("/api/places", spot(4, (30, 3), OwnerGUID=OTHER))
    ahs = site.ahs("north").fleet(T1, T2)
    for truck, way, place_id in ((T1, 10, 2), (T2, 30, 4)):
        ahs.approach(truck, 1, way, ToType="Place", PlaceId=place_id)
        ahs.leave(truck, 1, place_id - 1)
        ahs.occupy(truck, 1, place_id)
    ahs.drain()
    return ahs


def from_cab(site, method, path, body=None):
    answer = site.http.request(method, f"/api/{path}", json=body, headers=site.as_("cab"))
    return answer.status_code, answer.json().get("Reason")


def orders_about(place_id, truck):
    return [
        ("PATCH", f"places/{place_id}", {"Heading": 95}),
        ("POST", f"places/{place_id}/reset"),
        ("POST", f"trucks/{truck}/start-task"),
        ("POST", f"trucks/{truck}/kickout"),
        ("POST", f"places/{place_id}/withdraw"),
    ]


def test_it_works_its_own_spot_and_is_refused_on_any_other_place(site, ahs):
    before = site.items("/api/places")
    for place_id in (4, 5, 1, 99):
        for order in orders_about(place_id, "HT002"):
            assert from_cab(site, *order) == (403, "NotYourSpot"), order
    chain = {"ServiceChain": [{"LinkWayId": 30, "LinkQueuePrimary": 3, "LinkQueueStage": []}]}
    assert from_cab(site, "PATCH", "places/2", chain) == (403, "WrongRole")
    assert (site.items("/api/places"), ahs.drain()) == (before, [])
    refusal = site.items("/api/events", type="InputRefused")[0]
    assert (refusal["Actor"], "not a spot of EX01" in refusal["Sentence"]) == ("cab", True)

    for order in orders_about(2, "HT001"):
        assert from_cab(site, *order) == (200, None), order
    assert {"TaskStartV1", "LeavePlaceV1"} <= {each.kind for each in ahs.drain()}
    identity = site.http.get("/api/whoami", headers=site.as_("cab")).json()
    assert identity == {"Name": "cab", "Role": "machine", "Open": False, "Machine": SHOVEL}


def test_no_other_write_reaches_a_spot_of_its_own_or_of_another(site, ahs):
    before = site.items("/api/places")
    for place_id, truck in ((2, T1), (4, T2)):
        moved = spot(place_id, (30, 3), Heading=5)
        left = {"VehicleId": truck, "LastMileId": uid(1), "PlaceId": place_id}
        for order in (
            ("POST", "messages", message("LeftPlaceV1", left)),
            ("POST", "import?update=true", {"SpotV1": [moved["SpotV1"]]}),
            ("POST", "places/import?update=true", {"SpotV1": [moved["SpotV1"]]}),
            ("POST", "places", spot(9, (10, 1))),
            ("POST", "zones", zone(around=place_id)),
            ("DELETE", f"places/{place_id}"),
            ("POST", f"places/{place_id}/release?force=true"),
            ("PUT", f"places/{place_id - 1}/line", {"Vehicles": []}),
            ("POST", f"trucks/{truck}/dismiss"),
            ("POST", f"trucks/{truck}/reissue", {"ToType": "Place", "PlaceId": 5}),
            ("PUT", "equipment", {"Equipment": []}),
        ):
            assert from_cab(site, *order) == (403, "WrongRole"), order
        for key in ("OwnerGUID", "ownerguid", "owner_guid"):
            owner = {key: OTHER if place_id == 2 else SHOVEL}
            assert from_cab(site, "PATCH", f"places/{place_id}", owner) == (422, "BadField")
    assert (site.items("/api/places"), ahs.drain()) == (before, [])


def test_a_truck_is_judged_where_it_stands_when_the_order_has_its_turn(site, ahs, monkeypatch):
    arrived, moved, admit = Event(), Event(), Write.admit

    async def held_up(write, *args):
        if write.caller.machine:
            arrived.set()
            await asyncio.to_thread(moved.wait, 20)
        await admit(write, *args)

    monkeypatch.setattr(Write, "admit", held_up)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(from_cab, site, "POST", f"trucks/{T1}/kickout")
        assert arrived.wait(20)
        ahs.leave(T1, 1, 2)
        ahs.approach(T1, 2, 30, ToType="Place", PlaceId=5)
        ahs.leave(T1, 2, 3)
        ahs.occupy(T1, 2, 5)
        ahs.settle()
        moved.set()
        assert answer.result() == (403, "NotYourSpot")


def test_a_command_that_is_not_listed_is_refused_whatever_route_brings_it():
    with pytest.raises(Forbidden, match="needs the role operator"):
        check_machine_may(Site(), SHOVEL, Dismiss(T1))


def test_it_is_made_by_name_and_stored_so_that_an_older_release_gives_it_no_route(site, ahs, cli):
    def create(*options, status=0):
        command = ("token", "create", "--data", site.folder, "--name", "EX02 cab")
        return cli(*command, *options, status=status)

    for options, fault in (
        (("--role", "machine"), "--machine"),
        (("--role", "operator", "--machine", "EX02"), "--role machine"),
        (("--role", "machine", "--machine", "EX20"), "none called EX20"),
    ):
        assert fault in create(*options, status=1).err
    site.tokens["cab"] = create("--role", "machine", "--machine", "ex02").out.strip()
    twin = create("--role", "machine", "--machine", SHOVEL, "--another", status=1)
    assert "another role, fleet or machine" in twin.err
    assert from_cab(site, "POST", "places/4/reset") == (200, None)
    assert from_cab(site, "POST", "places/2/reset") == (403, "NotYourSpot")
    assert OTHER in cli("token", "list", "--data", site.folder).out

    with Location(site.folder).open_log() as log:
        stored = [json.loads(text) for key, text in log.meta().items() if key.startswith("token:")]
    # An older release trusts no token if one has another key, and matches a role as a whole.
    released = {"id", "name", "role", "fleet", "sha256", "created", "revoked"}
    assert all(each.keys() == released for each in stored)
    roles = {each["name"]: each["role"] for each in stored}
    assert (roles["EX02 cab"], roles["control"]) == (f"machine:{OTHER}", "operator")
