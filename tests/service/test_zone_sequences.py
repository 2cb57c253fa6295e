"""Each diagram and scenario of the Policy Zone specification, over a real WebSocket."""

import pytest

from domain.backoff import Backoff
from tests.support.ahs import T1, T2, message, primary, spot, uid, zone
from tests.support.service import ProcessServer, ThreadServer, eventually

ACTIVATE, DEACTIVATE = "ActivateZoneRequestV1", "DeactivateZoneRequestV1"
SYNC = "SyncActiveZonesRequestV1"


class Site:
    def __init__(self, server):
        self.server = server
        self.ahs = server.connect().fleet(T1, T2)

    def create(self, **properties):
        created = self.server.post("/api/zones", zone(**properties))
        assert created["State"] == "Pending"
        return created["Zone"]["id"]

    def active(self):
        zone_id = self.create()
        self.answer(T1, zone_id)
        self.answer(T2, zone_id)
        self.ahs.drain()
        return zone_id

    def asked(self):
        """The requests waiting, as (type, truck, zone id or the ids in a sync)."""
        found = []
        for each in self.ahs.drain():
            if each.kind == SYNC:
                self.sync_id = each.body["RequestId"]
                about = [feature["id"] for feature in each.body["Zones"]]
            else:
                about = each.body.get("ZoneId") or each.body["Zone"]["id"]
            found.append((each.kind, each.truck, about))
        return found

    def answer(self, truck, zone_id, status="Activated", **more):
        self.say("ActivateZoneResponseV1", truck, ZoneId=zone_id, Status=status, **more)

    def drop(self, truck, zone_id):
        self.say("DeactivateZoneResponseV1", truck, ZoneId=zone_id)

    def synced(self, truck, **more):
        self.say("SyncActiveZonesResponseV1", truck, Status="Activated", **more)

    def say(self, kind, truck, **body):
        """As the specification's own examples: the truck in the body, and no Version."""
        self.ahs.send(kind, {"EquipmentId": truck, **body}, Version=None)
        self.ahs.settle()

    def state(self, zone_id):
        return self.server.get(f"/api/zones/{zone_id}")["State"]

    def may_operate(self, truck):
        return self.server.get(f"/api/trucks/{truck}")["MayOperate"]

    def alerts(self):
        return [(alert["Kind"], alert["Text"]) for alert in self.server.items("/api/alerts")]


@pytest.fixture
def site(tmp_path):
    with ThreadServer(tmp_path, backoff=Backoff(60_000, 60_000)) as server:
        yield Site(server)


@pytest.fixture
def hasty(tmp_path):
    with ThreadServer(tmp_path, backoff=Backoff(20, 40)) as server:
        yield Site(server)


def test_policy_zone_activation(site):
    zone_id = site.create()
    assert site.asked() == [(ACTIVATE, T1, zone_id), (ACTIVATE, T2, zone_id)]
    site.answer(T1, zone_id)
    site.answer(T2, zone_id, "Accepted")
    shown = site.server.get(f"/api/zones/{zone_id}")
    assert (shown["State"], shown["Trucks"]) == ("Pending", {T1: "Activated", T2: "Accepted"})
    assert [(each["HID"], "accepted" in each["Why"]) for each in shown["WaitingFor"]] == [
        ("HT002", True)
    ]
    site.answer(T2, zone_id)
    assert site.state(zone_id) == "Active"


def test_policy_zone_activation_with_rest_communication(site):
    """The webhook's side of it is in tests/api/transports."""
    zone_id = site.create()
    assert len(site.asked()) == 2
    for truck, status in ((T1, "Activated"), (T2, "Accepted"), (T2, "Activated")):
        assert site.state(zone_id) == "Pending"
        answer = message("ActivateZoneResponseV1", {"ZoneId": zone_id, "Status": status}, truck)
        site.server.post("/api/messages", answer, expect=[202])
    assert site.state(zone_id) == "Active"


def test_policy_zone_activation_deadline_exceed(hasty):
    zone_id = hasty.create(activationDeadline="2020-01-01T00:00:00Z")
    sent = hasty.ahs.drain()[0].body["Zone"]["properties"]
    assert sent["activationDeadline"] == "2020-01-01T00:00:00.000Z"
    hasty.answer(T1, zone_id, "Accepted")
    assert [kind for kind, _ in eventually(hasty.alerts)] == ["DeadlineMissed"]
    assert (hasty.state(zone_id), hasty.may_operate(T1)) == ("Pending", True)
    hasty.answer(T1, zone_id)
    hasty.answer(T2, zone_id)
    assert (hasty.state(zone_id), hasty.alerts()) == ("Active", [])


def test_policy_zone_rejection(site):
    zone_id = site.create()
    site.answer(T2, zone_id)
    site.answer(T1, zone_id, "Rejected", Reason="RobotFailure")
    assert site.state(zone_id) == "Pending"
    assert site.alerts() == [("ZoneRejected", "HT001 rejected the zone Blast: RobotFailure")]


def test_policy_zone_delete(site):
    zone_id = site.active()
    assert site.server.http.delete(f"/api/zones/{zone_id}").json()["State"] == "PendingDelete"
    assert site.asked() == [(DEACTIVATE, T1, zone_id), (DEACTIVATE, T2, zone_id)]
    site.drop(T1, zone_id)
    assert site.state(zone_id) == "PendingDelete"
    site.drop(T2, zone_id)
    assert site.state(zone_id) == "Deleted"
    assert site.server.get("/api/zones.geojson")["features"] == []


def test_policy_zone_update(site):
    old = site.active()
    edited = site.server.get(f"/api/zones/{old}")["Zone"]
    edited["properties"]["policies"] = {"speedLimit": {"type": "absolute", "value": 5}}
    new = site.server.http.put(f"/api/zones/{old}", json=edited).json()["Zone"]["id"]
    assert (site.state(old), site.state(new)) == ("PendingDelete", "Pending")
    assert site.asked() == [(ACTIVATE, T1, new), (ACTIVATE, T2, new)]
    for truck in (T1, T2):
        site.answer(truck, new)
        assert site.asked() == [(DEACTIVATE, truck, old)]
        site.drop(truck, old)
    assert (site.state(old), site.state(new)) == ("Deleted", "Active")


def test_typical_equipment_reconnects(site):
    zone_id = site.active()
    site.ahs.fleet(T1).fleet(T1, T2).drain()
    site.say("OutOfSyncV1", T2, EventId=uid(70))
    assert (site.asked(), site.sync_id) == ([(SYNC, T2, [zone_id])], uid(70))
    assert not site.may_operate(T2)
    site.synced(T2, ResponseId=uid(70))
    assert site.may_operate(T2)


@pytest.mark.parametrize("sync_answer", ["activated first", "activated last", "rejected"])
def test_equipment_reconnects_with_new_pending_zone(site, sync_answer):
    active = site.active()
    site.ahs.fleet(T1)
    pending = site.create()
    assert site.asked() == [(ACTIVATE, T1, pending)]
    site.answer(T1, pending, "Accepted")
    site.ahs.fleet(T1, T2).drain()
    site.say("OutOfSyncV1", T2)
    assert site.asked() == [(SYNC, T2, [active]), (ACTIVATE, T2, pending)]
    if sync_answer == "activated first":
        site.synced(T2)
    site.answer(T2, pending)
    if sync_answer == "activated last":
        site.synced(T2)
    elif sync_answer == "rejected":
        site.answer(T2, active, "Rejected")
        assert [kind for kind, _ in site.alerts()] == ["SyncRejected"]
    site.answer(T1, pending)
    assert (site.state(pending), site.may_operate(T2)) == ("Active", sync_answer != "rejected")


def comes_back(site, active, pending):
    assert site.state(pending) == "Pending"
    site.ahs.drain()
    site.say("OutOfSyncV1", T2)
    asked = site.asked()
    assert asked[asked.index((SYNC, T2, [active])) + 1] == (ACTIVATE, T2, pending)
    site.synced(T2, ResponseId=site.sync_id)
    site.answer(T2, pending)
    assert (site.state(pending), site.may_operate(T2), site.alerts()) == ("Active", True, [])


def test_expected_offline_scenario(site):
    active, pending = site.active(), site.create()
    site.answer(T1, pending)
    site.answer(T2, pending, "Accepted")
    comes_back(site, active, pending)


def test_loss_of_comms_scenario_1_truck_cannot_be_guaranteed_to_have_come_to_a_stop(hasty):
    active, pending = hasty.active(), hasty.create()
    hasty.answer(T1, pending)
    for _ in range(3):
        hasty.answer(T2, pending, "Rejected", Reason="UnexpectedOffline")
        hasty.ahs.drain()
        assert set(eventually(hasty.asked)) == {(ACTIVATE, T2, pending)}
    assert len(hasty.server.items("/api/events", type="ZoneRejected")) == 1
    comes_back(hasty, active, pending)


def test_loss_of_comms_scenario_2_truck_comes_to_stop_after_comms_loss_timeout(hasty):
    active, pending = hasty.active(), hasty.create()
    hasty.answer(T1, pending)
    hasty.ahs.drain()
    assert (ACTIVATE, T2, pending) in eventually(hasty.asked)
    hasty.answer(T2, pending, "Accepted")
    comes_back(hasty, active, pending)


def test_a_late_answer_after_deletion_revives_nothing(site):
    zone_id = site.create()
    site.server.http.delete(f"/api/zones/{zone_id}")
    site.drop(T1, zone_id)
    site.drop(T2, zone_id)
    site.ahs.drain()
    site.answer(T1, zone_id)
    assert (site.asked(), site.state(zone_id)) == ([], "Deleted")


def test_a_lost_answer_and_its_retry_have_one_effect_across_a_restart(hasty):
    zone_id = hasty.create()
    again = Site(hasty.server.restart())
    again.ahs.drain()
    assert (ACTIVATE, T1, zone_id) in eventually(again.asked)
    again.answer(T1, zone_id)
    again.answer(T1, zone_id)
    assert len(again.server.items("/api/events", type="ZoneActivated")) == 1


def test_answers_without_an_id_are_matched_to_requests_in_order(site):
    for event in (70, 71):
        site.say("OutOfSyncV1", T1, EventId=uid(event))
    site.synced(T1)
    assert not site.may_operate(T1)
    site.synced(T1)
    assert site.may_operate(T1)


def test_a_sync_rejected_by_zone_leaves_later_answers_in_step(site):
    zone_id = site.active()
    site.say("OutOfSyncV1", T1)
    site.answer(T1, zone_id, "Rejected")
    site.say("OutOfSyncV1", T1)
    site.synced(T1)
    assert site.may_operate(T1)


def test_a_truck_that_forgot_everything_is_resynchronised_from_the_log(site):
    site.server.post("/api/places", primary(1, 10))
    site.server.post("/api/places", spot(5, (10, 1)))
    active, pending = site.active(), site.create()
    site.ahs.approach(T1, 1, 10)
    site.ahs.drain()
    site.server.post(f"/api/trucks/{T1}/resync")
    assert site.asked() == [(SYNC, T1, [active]), (ACTIVATE, T1, pending)]
    site.synced(T1)
    assert site.ahs.grants() == [(T1, 1, None, 5)]


def rollout_and_sync(server, between_steps):
    """An AHS that answers one request at a time, and after a break only what it is asked anew."""
    old, new = uid(1), uid(2)
    site = Site(server)
    script = [
        lambda: server.post("/api/zones", {**zone(), "id": old}),
        lambda: server.http.put(f"/api/zones/{old}", json={**zone(), "id": new}),
        lambda: site.say("OutOfSyncV1", T1, EventId=uid(70)),
    ]
    for act in script:
        act()
        asked = []
        while True:
            if between_steps():
                site, asked = Site(server), []
            if not (asked := asked + site.asked()):
                break
            kind, truck, about = asked.pop(0)
            if kind == SYNC:
                site.synced(truck, ResponseId=site.sync_id)
            else:
                (site.answer if kind == ACTIVATE else site.drop)(truck, about)
    zones = [(z["Zone"], z["State"], z["Trucks"]) for z in server.items("/api/zones")]
    return zones, server.items("/api/trucks"), server.items("/api/alerts")


def test_kill_9_at_every_step_of_a_rollout_and_a_sync_ends_as_no_crash_does(site, tmp_path):
    with ProcessServer(tmp_path / "crashing", "--retry", 60) as crashing:

        def crash():
            crashing.kill()
            return crashing.start()

        crashed = rollout_and_sync(crashing, crash)
    assert crashed == rollout_and_sync(site.server, lambda: False)
    assert [state for _, state, _ in crashed[0]] == ["Deleted", "Active"]
