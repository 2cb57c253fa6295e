"""Orders that cross reports, and what it takes to free a place."""

import pytest

from domain.alerts.commands import AcknowledgeAlert
from domain.errors import Conflict, Malformed
from domain.fleet.commands import RetireFleet
from domain.lastmile.commands import ConfirmDelivery, Dismiss, Reissue, ReleaseDismissed
from domain.places.commands import LiftFences, ReorderLine, WithdrawPlace
from domain.zones.commands import DeleteZone
from tests.support.ahs import AHS, T1, T2, T3, T4, pose, primary, spot, staging, uid, zone
from tests.support.pit import Pit, grant, to_place


def shovel(capacity=3, edition=1):
    """Way 10 leads through queue 1 to spots 5 and 6, and way 20 through queue 2 to the same."""
    chains = ((10, 1), (20, 2))
    pit = Pit(primary(1, 10, capacity), primary(2, 20), spot(5, *chains), spot(6, *chains))
    pit.edition = edition
    return pit


def on_spot(pit, truck=T1, place_id=5):
    pit.approach(truck, to=to_place(place_id))
    pit.through(truck, 1)
    pit.occupy(truck, place_id)
    return pit


def readmit(pit):
    pit.do(DeleteZone(uid(1)))
    return pit.all_answer(1, "Deactivated")


def test_a_truck_sent_there_and_back_keeps_both_spots_from_others():
    pit = on_spot(shovel())
    pit.do(Reissue(T1, to_place(6)))
    pit.do(Reissue(T1, to_place(5)))
    pit.leave(T1, 5)
    pit.occupy(T1, 6)
    assert pit.approach(T2) + pit.approach(T3, way=20) == [grant(T2, 1), grant(T3, 2)]
    assert pit.leave(T1, 6) == [grant(T2, 1, 6)]
    assert pit.through(T1, 5) == []
    assert ("MayHaveFinished", T1) in pit.alerts()
    assert pit.dismiss(T1)[-1] == grant(T3, 2, 5)


def test_a_spot_that_is_withdrawn_and_granted_again_completes_as_usual():
    pit = shovel()
    pit.approach(T1, to=to_place(5))
    pit.zone(1, zone(around=5))
    readmit(pit)
    pit.through(T1, 1, 5)
    assert (pit.site.last_miles, pit.alerts()) == ({}, [])


def test_a_repeated_arrival_frees_nothing():
    pit = Pit(primary(1, 10), spot(5, (10, 1)))
    pit.approach(T1)
    pit.approach(T2)
    pit.zone(1, zone(around=1))
    pit.through(T1, 1)
    pit.occupy(T1, 5)
    assert readmit(pit) == [grant(T2, 1)]
    assert pit.occupy(T1, 1) == []
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]


def test_a_first_arrival_under_an_ended_last_mile_counts():
    pit = shovel()
    pit.approach(T1, to=to_place(5))
    pit.quit(T1)
    pit.approach(T2, to=to_place(5))
    assert pit.occupy(T1, 5) == [grant(T2, 1)]


def test_a_release_waits_until_the_truck_has_been_told():
    pit = shovel()
    pit.approach(T1, to=to_place(5))
    before_withdrawal = pit.site.event_number
    pit.do(Reissue(T1, to_place(6)))
    pit.do(ConfirmDelivery(T1, before_withdrawal))
    with pytest.raises(Conflict, match="may not have been told"):
        pit.do(LiftFences(5))
    pit.told(T1)
    pit.do(LiftFences(5))
    assert pit.fenced(5) == []


def test_in_v2_only_the_trucks_own_answer_shows_that_it_has_been_told():
    pit = on_spot(shovel(edition=2))
    pit.do(Reissue(T1, to_place(6)))
    pit.told(T1)
    with pytest.raises(Conflict, match="may not have been told"):
        pit.do(LiftFences(5))
    pit.respond(T1, accepted=False)
    pit.do(LiftFences(5))
    assert pit.fenced(5) == []


@pytest.mark.parametrize("order", [LiftFences(5, force=True), Dismiss(T1, force=True)])
def test_force_frees_a_place_at_once(order):
    pit = shovel()
    pit.approach(T1, to=to_place(5))
    pit.do(Reissue(T1, to_place(6)))
    pit.do(order)
    assert pit.fenced(5) == []


def test_a_truck_that_comes_back_after_a_forced_release_is_fenced_again():
    pit = on_spot(shovel())
    for place_id in (6, 5, 6):
        pit.do(Reissue(T1, to_place(place_id)))
    pit.do(LiftFences(5, force=True))
    pit.approach(T2, to=to_place(5))
    assert pit.occupy(T1, 5) == [grant(T2, 1)]


def test_a_dismissal_frees_nothing_that_the_truck_reaches_before_it_is_told():
    pit = shovel()
    pit.approach(T1, to=to_place(5))
    pit.do(Dismiss(T1))
    dismissed_at = pit.site.event_number
    pit.do(ReleaseDismissed(T1, dismissed_at))
    assert pit.fenced(1) == pit.fenced(5) == [T1]
    pit.occupy(T1, 5)
    pit.told(T1)
    pit.do(ReleaseDismissed(T1, dismissed_at))
    assert (pit.fenced(1), pit.fenced(5)) == ([], [T1])


def test_a_truck_of_a_retired_fleet_has_not_been_told():
    pit = shovel()
    pit.approach(T1)
    pit.do(RetireFleet(AHS))
    with pytest.raises(Conflict, match="may not have been told"):
        pit.do(Dismiss(T1))


def test_a_truck_is_not_sent_after_its_spot_into_an_exclusion():
    pit = on_spot(shovel())
    pit.stuck(T1)
    pit.patch(5, **pose(9))
    pit.zone(1, zone(around=9))
    assert pit.do(Reissue(T1)) == [grant(T1)]


def test_a_truck_that_passed_a_queue_while_it_was_withdrawn_drives_on():
    pit = Pit(primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2)))
    pit.approach(T1)
    pit.approach(T2)
    pit.zone(1, zone(around=1))
    pit.through(T1, 1)
    pit.occupy(T1, 2)
    assert pit.site.last_miles[T1].held == (2, 5)
    assert readmit(pit) == [grant(T2, 1)]
    assert pit.through(T1, 2, 5) == [grant(T2, 1, 2), grant(T2, 1, 2, 5)]
    assert pit.alerts() == []


def test_a_truck_that_may_have_finished_before_its_diversion_raises_an_alert():
    pit = shovel()
    pit.approach(T1)
    pit.through(T1, 1)
    pit.zone(1, zone(around=5))
    pit.through(T1, 5)
    assert pit.alerts() == [("MayHaveFinished", T1)]
    pit.occupy(T1, 6)
    assert pit.alerts() == []


def test_an_exclusion_over_one_side_leaves_the_other_working_in_v1():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    assert pit.zone(1, zone(around=5))[-1] == ("Dismissal", T2, 8)
    assert pit.approach(T2, trip=2) == [grant(T1, 1, 6), grant(T2, 1)]
    assert pit.through(T1, 1, 6) == [grant(T2, 1, 6)]
    assert pit.alerts() == []


def test_beginning_again_frees_no_spot_that_the_truck_had_set_off_for():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    pit.zone(1, zone(around=5))
    pit.through(T2, 1)
    pit.approach(T2, trip=2)
    assert pit.fenced(6) == [T2]


def test_trucks_that_want_each_others_spots_are_named_in_one_alert():
    pit = on_spot(on_spot(shovel(edition=2)), T2, 6)
    for truck, place_id in ((T1, 6), (T2, 5)):
        pit.approach(truck, None, to_place(place_id), trip=2)
        pit.respond(truck)
    (alert,) = (each for each in pit.site.alerts.values() if each.kind == "Deadlock")
    assert (alert.vehicle_ids, alert.place_id) == ((T1, T2), None)
    assert "HT001 for HT002; HT002 for HT001" in alert.text
    assert pit.do(Reissue(T1, to_place(5))) == [grant(T1, 5)]
    assert pit.alerts() == [("Fence", T2)]


def test_a_truck_at_a_merge_is_not_passed_by_later_ones():
    pit = Pit(
        primary(1, 10), primary(2, 20), staging(3, [1, 2], 3), spot(5, (10, 1, 3), (20, 2, 3))
    )
    pit.approach(T1)
    pit.approach(T2, way=20)
    assert pit.approach(T3) == [grant(T3, 1)]
    assert pit.through(T1, 1) == [grant(T2, 2, 3)]


def test_an_operator_puts_a_line_right():
    pit = Pit(primary(1, 10), spot(5, (10, 1)))
    pit.approach(T2)
    pit.approach(T1)
    pit.occupy(T1, 1)
    pit.do(AcknowledgeAlert(*pit.site.alerts))
    assert pit.alerts() == [("OutOfOrder", T1)]
    assert pit.do(ReorderLine(1, (T1, T2))) == [grant(T2, 1)]
    pit.told(T2)
    assert pit.do(LiftFences(5)) == [grant(T1, 1, 5)]
    assert pit.alerts() == []


def test_a_truck_outside_a_full_queue_can_be_put_first():
    pit = shovel(capacity=1)
    pit.approach(T2, to=to_place(5))
    pit.approach(T1, to=to_place(6))
    assert pit.do(ReorderLine(1, (T1, T2))) == [grant(T2)]
    assert pit.status(1).capacity_used == 1
    pit.told(T2)
    assert pit.do(LiftFences(1, T2)) == [grant(T1, 1, 6)]


@pytest.mark.parametrize(
    ("order", "refusal", "words"),
    [
        (ReorderLine(1, (T1,)), Conflict, "also has HT002"),
        (ReorderLine(1, (T1, T2, T1)), Malformed, "listed twice"),
        (ReorderLine(1, (T4, T1, T2)), Conflict, "neither in queue 1"),
        (ReorderLine(5, (T1,)), Conflict, "has no line"),
    ],
)
def test_a_line_that_is_not_the_queues_is_refused(order, refusal, words):
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    with pytest.raises(refusal, match=words):
        pit.do(order)


def test_withdrawing_a_spot_closes_it_and_turns_away_only_a_truck_that_is_not_there():
    pit = shovel()
    pit.approach(T1)
    assert pit.do(WithdrawPlace(5)) == [grant(T1, 1, 6)]
    pit.through(T1, 1)
    pit.occupy(T1, 6)
    assert pit.do(WithdrawPlace(6)) == []
    assert (pit.status(5).place_state, pit.status(6).place_state) == ("Closed", "PendingClosed")


def test_a_withdrawn_queue_is_not_granted_again_until_it_is_opened():
    pit = shovel()
    pit.approach(T1)
    assert pit.do(WithdrawPlace(1)) == [grant(T1)]
    assert pit.patch(1, PlaceState="Open") == [grant(T1, 1, 5)]


def test_a_reissue_drops_a_spot_that_has_been_closed():
    pit = shovel()
    pit.approach(T1)
    pit.patch(5, PlaceState="Closed")
    assert pit.do(Reissue(T1)) == [grant(T1, 1, 6)]


def test_a_v2_quit_on_the_road_frees_everything():
    pit = shovel(edition=2)
    pit.approach(T1, to=to_place(5))
    pit.approach(T2, to=to_place(5))
    assert pit.quit(T1) == [grant(T2, 1, 5)]
    assert pit.alerts() == []


def test_a_v2_quit_after_the_last_queue_keeps_the_spot_until_the_truck_releases_it():
    pit = shovel(edition=2)
    pit.approach(T1, to=to_place(5))
    pit.through(T1, 1)
    pit.approach(T2, to=to_place(5))
    assert pit.quit(T1) == []
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]


def test_a_truck_beyond_a_queues_capacity_is_neither_counted_nor_granted_it():
    pit = shovel(capacity=1)
    pit.approach(T1)
    pit.approach(T2)
    assert pit.occupy(T2, 1) == []
    assert (pit.status(1).capacity_used, pit.waiting(T2)) == (1, "QueueFull")
    assert pit.through(T1, 1) == [grant(T2, 1, 6)]


def test_a_spot_that_was_never_full_counts_no_use():
    pit = shovel()
    pit.approach(T1)
    pit.leave(T1, 5)
    assert (pit.status(5).service_count, pit.alerts()) == (0, [])


@pytest.mark.parametrize("remedy", ["reset", "acknowledge"])
def test_a_spot_that_may_have_had_its_last_use_is_held_back(remedy):
    pit = Pit(primary(1, 10), spot(5, (10, 1), ServiceMaxUtilization=1))
    pit.approach(T1)
    pit.approach(T2)
    assert pit.leave(T1, 5) == []
    assert (pit.status(5).use, pit.alerts()) == ("Available", [("MayBeExhausted", None)])
    if remedy == "reset":
        assert pit.patch(5, ServiceCount=0) == [grant(T2, 1, 5)]
    else:
        assert pit.do(AcknowledgeAlert(*pit.site.alerts)) == [grant(T2, 1, 5)]
    assert pit.alerts() == []


def test_a_truck_that_gives_its_spot_up_when_it_is_stopped_has_not_finished():
    pit = shovel()
    pit.approach(T1)
    pit.stuck(T1)
    assert pit.approach(T1) == [grant(T1)]
    pit.leave(T1, 5)
    assert pit.site.last_miles[T1].held == (1, 5)


def test_a_truck_that_begins_again_on_a_one_use_spot_needs_an_operators_word():
    pit = on_spot(Pit(primary(1, 10), spot(5, (10, 1), ServiceMaxUtilization=1)))
    pit.edition = 2
    assert pit.approach(T1, None, trip=2) == [grant(T1)]
    assert pit.alerts() == [("Fence", T1), ("MayBeExhausted", T1)]
    assert pit.do(AcknowledgeAlert(max(pit.site.alerts))) == [grant(T1, 5)]
    assert pit.alerts() == []
