"""Orders that cross reports, and what it takes to free a place."""

import pytest

from domain.errors import Conflict
from domain.fleet.commands import RetireFleet
from domain.lastmile.commands import ConfirmDelivery, Dismiss, Reissue, ReleaseDismissed, StartTask
from domain.places.commands import DeletePlace, LiftFences, WithdrawPlace
from domain.zones.commands import Resync
from tests.domain.sites import on_spot, readmit, shovel
from tests.support.ahs import AHS, T1, T2, T3, pose, primary, spot, staging, uid, zone
from tests.support.pit import Pit, grant, to_place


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


def test_in_v2_only_the_trucks_own_acceptance_shows_that_it_has_been_told():
    pit = on_spot(shovel(edition=2))
    pit.do(Reissue(T1, to_place(6)))
    pit.told(T1)
    assert pit.respond(T1, accepted=False) == [grant(T1)]
    with pytest.raises(Conflict, match="may not have been told"):
        pit.do(LiftFences(5))
    pit.respond(T1)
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


def test_a_truck_that_gives_its_spot_up_when_it_is_stopped_has_not_finished():
    pit = shovel()
    pit.approach(T1)
    pit.stuck(T1)
    assert pit.approach(T1) == [grant(T1)]
    pit.leave(T1, 5)
    assert pit.site.last_miles[T1].held == (1, 5)


def test_an_arrival_at_a_spot_that_was_moved_far_is_no_repeat():
    pit = on_spot(shovel())
    pit.approach(T2, to=to_place(5))
    pit.patch(5, **pose(9))
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]
    assert pit.occupy(T1, 5) == [grant(T2, 1)]


def test_a_dismissed_approach_that_is_repeated_does_not_end_a_later_last_mile():
    pit = Pit(primary(1, 10), spot(5, (10, 1)), trucks=())
    assert pit.approach(T1) == [("Dismissal", T1, 1)]
    pit.fleet(T1)
    pit.approach(T1, trip=2)
    assert pit.approach(T1) == [grant(T1, 1, 5)]
    assert pit.site.last_miles[T1].last_mile_id == uid(2)


def test_leaving_a_spot_that_has_since_been_deleted_raises_an_alert():
    pit = shovel()
    pit.approach(T1)
    pit.do(WithdrawPlace(5))
    pit.do(LiftFences(5, force=True))
    pit.do(DeletePlace(5))
    pit.through(T1, 5)
    assert pit.alerts() == [("MayHaveFinished", T1)]


def test_withdrawing_a_queue_that_is_fenced_already_needs_no_second_answer():
    pit = shovel(edition=2)
    pit.approach(T1)
    pit.zone(1, zone(around=1))
    pit.do(WithdrawPlace(1))
    pit.respond(T1)
    pit.do(LiftFences(1))
    assert pit.status(1).place_state == "Closed"


def test_no_task_starts_on_a_spot_that_the_truck_has_reported_leaving():
    pit = on_spot(shovel())
    for place_id in (6, 5):
        pit.do(Reissue(T1, to_place(place_id)))
    pit.leave(T1, 5)
    with pytest.raises(Conflict, match="has reported leaving"):
        pit.do(StartTask(T1))


def test_a_truck_sent_round_to_its_own_spot_keeps_it_when_it_leaves():
    pit = on_spot(shovel())
    pit.approach(T2, to=to_place(5))
    assert pit.do(Reissue(T1, from_way_id=20)) == [grant(T1, 2, 5)]
    assert pit.leave(T1, 5) == []
    assert pit.site.last_miles[T1].held == (2, 5)


def test_leaving_under_an_unknown_id_frees_no_fence_of_another_last_mile():
    pit = on_spot(shovel(edition=2))
    pit.quit(T1)
    pit.leave(T1, 5, trip=99)
    assert pit.fenced(5) == [T1]


def test_a_v2_truck_that_is_stopped_on_its_old_spot_may_finish_there():
    pit = on_spot(shovel(edition=2))
    pit.do(Reissue(T1, to_place(6)))
    pit.do(Resync(T1))
    pit.respond(T1)
    pit.leave(T1, 5)
    assert pit.alerts() == [("MayHaveFinished", T1)]
