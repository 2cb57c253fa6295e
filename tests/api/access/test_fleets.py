"""An ahs token speaks only for its own fleet."""

import pytest
from websockets.exceptions import ConnectionClosed

from tests.api.transports.driver import QUEUE, SPOT, Driver, lay_out
from tests.support.ahs import AHS, T1, T2, T3, equipment, message, uid
from tests.support.service import eventually
from tests.support.transports import Receiver, RestAhs, bearer, new_token, revoke

OTHER = uid(0xB0)
PATH = {"StartPlaceId": QUEUE, "EndPlaceId": SPOT, "DynamicPathId": 0}
POSITION = {"Latitude": 1.0, "Longitude": 1.0, "Elevation": 1.0, "Heading": 1, "Speed": 1.0}


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def refusal(ahs):
    return ahs.one("MessageRejectedV1")["Reason"]


def test_a_token_cannot_speak_for_or_take_anothers_trucks(site):
    lay_out(site)
    north, south = site.ahs("north").fleet(T1), site.ahs("south")
    Driver(north).approach(T1)
    north.drain()
    assert refusal(south.fleet(T1)) == "NotYourFleet"
    assert refusal(south.fleet(T1, ahs=OTHER)) == "VehicleInAnotherFleet"
    assert refusal(north.fleet(T2, ahs=OTHER)) == "NotYourFleet"
    south.fleet(T2, ahs=OTHER)
    for edition in (1, 2):
        driver = Driver(south, edition)
        for say in (
            driver.approach,
            driver.stuck,
            driver.quit,
            lambda t, d=driver: d.leave(t, SPOT),
        ):
            say(T1)
            assert refusal(south) == "NotYourVehicle"
    for kind, body in (("OutOfSyncV1", {}), ("MachinePositionV1", POSITION)):
        south.send(kind, body, T1)
        assert refusal(south) == "NotYourVehicle"
        sent = message(kind, body, T1)
        assert (
            site.http.post("/api/messages", json=sent, headers=site.as_("south")).status_code == 403
        )
    assert north.drain() == []
    assert site.items("/api/events", type="OccupyGranted")[0]["Actor"] == "north"


def test_a_path_may_be_set_only_by_a_token_that_has_a_fleet(site):
    lay_out(site)
    south = site.ahs("south")
    south.send("SetDynamicPathIdV1", PATH)
    assert refusal(south) == "NoFleet"
    south.fleet(T2).send("SetDynamicPathIdV1", PATH)
    assert south.drain() == []
    assert len(site.items("/api/events", type="PathSet")) == 1


def test_an_unlisted_vehicle_is_dismissed_to_its_sender_and_can_do_nothing_else(site, receiver):
    lay_out(site)
    north = site.ahs("north").fleet(T1, T3).fleet(T1)
    south = RestAhs(site, receiver, ahs=OTHER, token=site.tokens["south"]).fleet(T2, ahs=OTHER)
    Driver(south).approach(T3)
    assert Driver(south).heard() == [("VehicleDismissed", T3)]
    Driver(south).occupy(T3, SPOT)
    assert refusal(south) == "NotYourVehicle"
    south.send("MachinePositionV1", POSITION, T3)
    assert site.get("/api/positions")["Items"] == []
    assert north.drain() == []


def test_a_token_tied_to_a_fleet_defines_no_other(site):
    tied = site.connect(additional_headers=bearer(new_token(site.folder, "east", "ahs", fleet=AHS)))
    assert refusal(tied.fleet(T1, ahs=OTHER)) == "NotYourFleet"
    assert tied.fleet(T1).drain() == []


def test_a_retired_fleets_connection_hears_nothing_of_its_next_owner(site):
    north = site.ahs("north").fleet(T1)
    site.http.delete(f"/api/fleets/{AHS}")
    assert site.ahs("south").fleet(T2).drain() == []
    with pytest.raises(ConnectionClosed, match="another token"):
        north.read()


def test_a_token_reaches_only_its_own_webhook(site, receiver):
    site.ahs("north").fleet(T1)
    RestAhs(site, receiver, 2, OTHER, site.tokens["south"])
    for name, ahs_id in (("south", AHS), ("south", uid(0xC0)), ("north", OTHER)):
        for method in ("GET", "PUT", "DELETE"):
            path, body = f"/api/fleets/{ahs_id}/webhook", {"Url": receiver.url}
            response = site.http.request(method, path, json=body, headers=site.as_(name))
            assert response.status_code == 403


def test_a_webhook_set_ahead_of_anothers_fleet_gets_none_of_its_messages(site, receiver):
    lay_out(site)
    early = RestAhs(site, receiver, 2, AHS, site.tokens["south"])
    fleet = message("FleetDefinitionV2", {"AHSId": AHS, "Equipment": [equipment(T1)]})
    assert site.http.post("/api/messages", json=fleet, headers=site.as_("north")).is_success
    site.post(f"/api/trucks/{T1}/resync")
    eventually(lambda: not site.get(early.path)["Running"])
    greeting = ["SpotServiceV1", "FleetDefinitionV2"]
    assert [received.kind for _, _, received in receiver.attempts] == greeting


def test_revoking_a_token_stops_its_webhook(site, receiver):
    north = RestAhs(site, receiver, token=site.tokens["north"]).fleet(T1)
    assert site.get(north.path)["Running"]
    revoke(site.folder, "north")
    eventually(lambda: not site.get(north.path)["Running"])


def test_a_token_that_posts_a_new_ahs_id_speaks_for_no_truck_until_its_fleet_is_accepted(site):
    def post(kind, body, truck=None):
        sent = message(kind, body, truck)
        return site.http.post("/api/messages", json=sent, headers=site.as_("north")).status_code

    site.ahs("north").fleet(T1)
    for ahs_id, fleet_status, report_status in ((OTHER, 403, 409), (AHS, 202, 202)):
        fleet = {"AHSId": ahs_id, "Equipment": [equipment(T1)]}
        assert post("FleetDefinitionV2", fleet) == fleet_status
        assert post("OutOfSyncV1", {}, T1) == report_status
        assert len(site.items("/api/alerts", kind="FleetRefused")) == (ahs_id == OTHER)
