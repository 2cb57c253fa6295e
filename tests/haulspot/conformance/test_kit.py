"""The kit against the simulator's trucks, sound and faulty, over real sockets."""

import asyncio

import pytest

from haulspot.conformance.judge.findings import Terms
from haulspot.conformance.judge.rules import RULES
from haulspot.conformance.kit import Options, run_kit
from haulspot.conformance.scenarios.catalogue import SCENARIOS, choose
from haulspot.simulator.cued import CuedAhs, CuedTruck
from haulspot.simulator.messages import opened
from haulspot.simulator.mine import TRUCK_LENGTH_M, TRUCK_WIDTH_M


def play(edition, names=(), truck_type=CuedTruck, say=lambda line: None):
    options = Options(
        scenarios=choose(names, ()),
        terms=Terms(sizes=((TRUCK_LENGTH_M, TRUCK_WIDTH_M),)),
        port=0,
        simulated=CuedAhs(edition, truck_type),
    )
    return asyncio.run(run_kit(options, say))


def having(outcome, run):
    return {result.rule.name for result in run.judgement.results if result.outcome == outcome}


@pytest.mark.parametrize("edition", [1, 2])
def test_the_simulator_plays_every_scenario_and_passes_every_rule_of_its_edition(edition):
    run = play(edition)
    own = (None, edition)
    assert {each.name for each in run.played if each.status == "played"} == {
        name for name, scenario in SCENARIOS.items() if scenario.edition in own
    }
    assert having("passed", run) == {name for name, rule in RULES.items() if rule.edition in own}
    assert (having("failed", run), run.status) == (set(), 0)
    assert [each.text for each in run.entries if each.kind == "MessageRejectedV1"] == []


class IgnoresRevocation(CuedTruck):
    def hear(self, message):
        grant = message.get("OccupyPlaceV1")
        if not grant or grant["SpotId"] or not self.last_mile.grant:
            super().hear(message)


class IgnoresDismissal(CuedTruck):
    def hear(self, message):
        if not opened(message)[0].startswith("VehicleDismissed"):
            super().hear(message)


def never_sending(kind, **fields):
    class Silent(CuedTruck):
        def send(self, message, **options):
            found, body = opened(message)
            if found != kind or any(body[key] != value for key, value in fields.items()):
                super().send(message, **options)

    return Silent


class LeavesOnceLoaded(CuedTruck):
    def step(self):
        super().step()
        if self.last_mile and self.last_mile.body.ground and self.last_mile.body.reached:
            self.world.clock.after(30, lambda: self.last_mile and self.last_mile.end("done"))


class DrivesOutOfSync(CuedTruck):
    can_move = True


class DrivesOnceItHasAnsweredItsSync(CuedTruck):
    @property
    def can_move(self):
        return self.zones._sync_answer is not None and not self.zones._event_ids


class KeepsOneLastMileId(CuedTruck):
    """Its AHS has one id for it on the wire, whatever the truck calls its last mile."""

    wire_id = None

    def hear(self, message):
        body = opened(message)[1]
        if "LastMileId" in body and self.last_mile:
            body["LastMileId"] = self.last_mile.id
        super().hear(message)

    def send(self, message, **options):
        body = opened(message)[1]
        if "LastMileId" in body:
            body["LastMileId"] = self.wire_id = self.wire_id or body["LastMileId"]
        super().send(message, **options)


class ForgetsWhatWasInDoubt(CuedTruck):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        link, cut = self.link, self.link.cut
        link.cut = lambda: (link.unacknowledged.clear(), cut())


class MakesUpResponseIds(CuedTruck):
    def send(self, message, **options):
        if body := message.get("SyncActiveZonesResponseV1"):
            body["ResponseId"] = self.id
        super().send(message, **options)


FAULTY = {
    "stops-when-revoked": (1, "revocation", IgnoresRevocation),
    "stops-when-dismissed": (2, "dismissal", IgnoresDismissal),
    "reports-leaving": (1, "last-mile-v1", never_sending("LeftPlaceV1", PlaceId=11)),
    "reports-arrival": (1, "last-mile-v1", never_sending("OccupyingPlaceV1", PlaceId=3)),
    "accepts-before-driving": (2, "task-start", never_sending("OccupyPlaceResponseV1")),
    "waits-for-kick-out": (2, "kick-out", LeavesOnceLoaded),
    "fresh-last-mile-id": (1, "last-mile-v1", KeepsOneLastMileId),
    "repeats-after-reconnect": (1, "reconnect", ForgetsWhatWasInDoubt),
    "still-until-synced": (1, "sync", DrivesOutOfSync),
    "reports-by-hand": (1, "manual-mode", never_sending("LeftPlaceV1", PlaceId=11)),
    "answers-deletion": (2, "zone-deletion", never_sending("DeactivateZoneResponseV1")),
    "answers-sync": (1, "zone-rejection", MakesUpResponseIds),
}


@pytest.mark.parametrize("rule", FAULTY)
def test_a_faulty_ahs_fails_the_rule_that_it_breaks_and_no_other(rule):
    edition, scenario, truck_type = FAULTY[rule]
    run = play(edition, [scenario], truck_type)
    assert (having("failed", run), run.status) == ({rule}, 1)


def test_a_truck_that_drives_after_it_has_rejected_its_sync_fails():
    run = play(2, ["sync-rejection"], DrivesOnceItHasAnsweredItsSync)
    assert having("failed", run) == {"still-until-synced"}


class AlwaysStuck(CuedTruck):
    def go(self, area):
        super().go(area)
        self.obstacle_after_m = 10


def test_a_truck_that_rightly_never_arrives_fails_nothing_and_leaves_its_scenario_incomplete():
    said = []
    run = play(1, ["kick-out"], AlwaysStuck, said.append)
    assert run.played == [("kick-out", "incomplete", "waited 300 s for HT001 to reach spot 11")]
    assert any("! Haulspot has an alert" in line and "Obstacle" in line for line in said)
    assert "waits-for-kick-out" in having("not exercised", run)
    assert (having("failed", run), run.status) == (set(), 3)
