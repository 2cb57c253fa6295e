"""Exceptions, fences, repeats, reconnects and restores."""

import pytest

from domain.alerts.commands import AcknowledgeAlert
from domain.errors import Conflict, Forbidden, Unknown
from domain.fleet.commands import RetireFleet
from domain.fleet.fleet import REMEMBERED
from domain.lastmile.commands import Dismiss, KickOut, NoteUndeliveredTaskStart, Reissue, StartTask
from domain.places.commands import LiftFences, SetPath
from domain.site.commands import ConfirmSite, TakeCharge
from tests.support.ahs import AHS, T1, T2, T3, T4, pose, primary, spot, staging, uid
from tests.support.pit import TO_SHOVEL, Pit, grant, to_place

RESTART = TakeCharge(clearance_m=10, silence_s=1800)


def two_bays():
    """Way 10 leads to spots 5 and 6, way 20 to spot 7."""
    return Pit(primary(1, 10), primary(2, 20), spot(5, (10, 1)), spot(6, (10, 1)), spot(7, (20, 2)))


def at_spot(pit, truck=T1):
    pit.approach(truck, to=to_place(5))
    pit.through(truck, 1)
    pit.occupy(truck, 5)
    return pit


def test_a_truck_in_exception_keeps_its_places_until_it_is_reissued():
    pit = two_bays()
    pit.approach(T1)
    pit.through(T1, 1)
    assert pit.stuck(T1) == []
    assert (pit.alerts(), pit.status(5).servicing_vehicle) == ([("Exception", T1)], T1)
    assert pit.do(Reissue(T1)) == [grant(T1, 5)]
    assert pit.alerts() == []


def test_nothing_tells_a_truck_in_exception_to_drive_on():
    pit = two_bays()
    pit.approach(T1, to=to_place(5))
    pit.approach(T2, to=to_place(5))
    pit.stuck(T2)
    assert pit.through(T1, 1, 5) == []
    assert pit.patch(1, Heading=5) == []
    assert pit.reconnect() == []
    assert pit.approach(T2, to=to_place(5)) == [grant(T2)]
    assert pit.do(Reissue(T2)) == [grant(T2, 1, 5)]


def test_a_new_exception_is_recorded_and_a_repeated_one_is_not():
    pit = two_bays()
    pit.approach(T1)
    pit.stuck(T1)
    pit.stuck(T1)
    assert pit.happened == []
    pit.stuck(T1, code="28")
    assert "ExceptionReported" in pit.happened
    assert pit.alerts() == [("Exception", T1)]


def test_a_truck_stuck_in_the_queue_holds_back_those_behind_it():
    pit = two_bays()
    pit.approach(T1)
    pit.stuck(T1)
    assert pit.approach(T2) == [grant(T2, 1)]
    assert pit.do(Reissue(T1)) == [grant(T1, 1, 5), grant(T2, 1, 6)]


def test_a_reissue_elsewhere_fences_the_old_spot_until_the_new_one_is_reached():
    pit = two_bays()
    pit.approach(T1)
    pit.through(T1, 1)
    pit.approach(T2, to=to_place(5))
    assert pit.do(Reissue(T1, to_place(6))) == [grant(T1, 6)]
    assert (pit.fenced(5), pit.waiting(T2)) == ([T1], "SpotFenced")
    assert pit.occupy(T1, 6) == [grant(T2, 1, 5)]


def test_reaching_a_place_of_the_earlier_grant_lifts_no_fence():
    pit = two_bays()
    pit.approach(T1)
    pit.do(Reissue(T1, to_place(6)))
    pit.occupy(T1, 1)
    assert pit.fenced(5) == [T1]


def test_a_reissue_by_another_way_starts_at_its_queue():
    pit = two_bays()
    pit.approach(T1)
    with pytest.raises(Conflict, match="chain"):
        pit.do(Reissue(T1, to_place(7)))
    assert pit.do(Reissue(T1, to_place(7), from_way_id=20)) == [grant(T1, 2, 7)]
    assert pit.fenced(1) == pit.fenced(5) == [T1]


def test_a_reissue_drops_a_spot_that_has_since_been_called_unreachable():
    pit = two_bays()
    pit.approach(T1)
    pit.do(SetPath(1, 5, 0))
    pit.stuck(T1)
    assert pit.do(Reissue(T1)) == [grant(T1, 1, 6)]


def test_those_behind_a_truck_that_loses_its_way_forward_lose_theirs():
    pit = two_bays()
    pit.approach(T1, to=to_place(5))
    pit.approach(T2, to=to_place(6))
    assert pit.do(Reissue(T1, to_place(6))) == [grant(T1, 1), grant(T2, 1)]
    assert pit.alerts() == [("Fence", T1), ("Fence", T2), ("Deadlock", T2)]
    pit.told(T2)
    assert pit.do(LiftFences(6)) == [grant(T1, 1, 6)]


def test_arriving_without_a_grant_fences_the_spot_and_stops_the_truck_heading_for_it():
    pit = two_bays()
    pit.approach(T1)
    pit.approach(T2, way=20)
    assert pit.occupy(T2, 5) == [grant(T1, 1, 6)]
    assert (pit.fenced(5), pit.status(5).use) == ([T1, T2], "Full")
    pit.leave(T2, 5)
    assert pit.site.last_miles[T2].held == (2, 7)


def test_arriving_without_a_grant_stops_a_truck_heading_for_the_same_ground():
    pit = Pit(primary(1, 10), spot(5, (10, 1)), spot(6, (10, 1), **pose(5)))
    pit.approach(T1)
    assert pit.occupy(T2, 6, trip=9) == [("Dismissal", T2, 5), grant(T1, 1)]


def test_the_fenced_truck_itself_may_be_granted_the_place_again():
    pit = two_bays()
    pit.approach(T1, to=to_place(6))
    assert pit.approach(T1, trip=2) == [grant(T1, 1, 6)]
    assert pit.alerts() == []


def test_a_new_approach_fences_what_the_last_one_had_not_left():
    pit = two_bays()
    pit.approach(T1)
    pit.approach(T2, to=to_place(5))
    assert pit.approach(T1, way=20, trip=2) == [grant(T1, 2, 7)]
    assert pit.fenced(1) == pit.fenced(5) == [T1]
    assert (pit.status(1).capacity_used, pit.waiting(T2)) == (2, "BehindFence")
    assert pit.occupy(T1, 2, trip=2) == [grant(T2, 1, 5)]


def test_a_late_left_place_still_lifts_a_fence():
    pit = at_spot(two_bays())
    pit.approach(T2, to=to_place(5))
    pit.approach(T1, way=20, trip=2)
    assert pit.leave(T1, 5, trip=1) == [grant(T2, 1, 5)]


def test_a_repeat_from_an_earlier_visit_lifts_no_later_fence():
    pit = at_spot(two_bays())
    pit.leave(T1, 5)
    pit.approach(T1, to=to_place(5), trip=2)
    pit.approach(T1, way=20, trip=3)
    pit.leave(T1, 5, trip=1)
    assert pit.fenced(5) == [T1]


def test_a_repeat_from_an_earlier_visit_frees_no_later_grant():
    pit = two_bays()
    pit.approach(T1)
    pit.do(Reissue(T1, to_place(6)))
    pit.leave(T1, 5)
    assert pit.do(Reissue(T1, to_place(5))) == [grant(T1, 1, 5)]
    pit.leave(T1, 5)
    assert pit.site.last_miles[T1].held == (1, 5)
    assert ("MayHaveFinished", T1) in pit.alerts()


def test_a_v1_quit_lifts_only_the_fences_of_its_own_last_mile():
    pit = at_spot(two_bays())
    pit.approach(T1, way=20, trip=2)
    pit.occupy(T1, 6, trip=2)
    pit.quit(T1, trip=2)
    assert (pit.fenced(5), pit.fenced(6)) == ([T1], [])


def test_a_dismissal_by_the_service_lifts_no_fence_and_an_operators_lifts_all():
    pit = at_spot(two_bays())
    assert pit.approach(T1, way=99, trip=2) == [("Dismissal", T1, 2)]
    assert pit.fenced(5) == [T1]
    pit.do(Dismiss(T1))
    assert pit.fenced(5) == []


def test_a_truck_that_drives_on_after_its_dismissal_is_fenced():
    pit = two_bays()
    pit.approach(T1)
    pit.occupy(T1, 1)
    pit.approach(T2, to=to_place(5))
    pit.dismiss(T1)
    assert pit.occupy(T1, 1) == []
    assert pit.occupy(T1, 5) == [grant(T2, 1)]


def test_a_truck_on_a_withdrawn_spot_is_sent_to_no_other():
    pit = at_spot(two_bays())
    pit.do(Reissue(T1, TO_SHOVEL))
    assert pit.occupy(T2, 5, trip=9)[-1] == grant(T1)
    assert pit.waiting(T1) == "OnFencedSpot"
    pit.leave(T1, 5)
    assert T1 not in pit.site.last_miles


def test_a_repeated_approach_resends_the_current_grant():
    pit = two_bays()
    pit.approach(T1)
    pit.through(T1, 1)
    assert pit.approach(T1) == [grant(T1, 5)]
    assert pit.happened == []


def test_late_messages_change_nothing():
    pit = at_spot(two_bays())
    position = pit.site.position
    assert pit.through(T1, 1) + pit.occupy(T1, 5) == []
    assert pit.site.position == position
    pit.leave(T1, 5)
    pit.approach(T1, way=20, trip=2)
    position = pit.site.position
    assert pit.approach(T1) == [grant(T1, 2, 7)]
    assert pit.through(T1, 1, 5) + pit.stuck(T1) + pit.quit(T1) == []
    assert pit.site.position == position


def test_two_trucks_may_use_one_last_mile_id():
    pit = two_bays()
    assert pit.approach(T1) + pit.approach(T2) == [grant(T1, 1, 5), grant(T2, 1, 6)]


def test_a_truck_remembers_a_bounded_number_of_last_miles():
    pit = two_bays()
    for trip in range(1, REMEMBERED + 5):
        pit.approach(T1, trip=trip)
        pit.quit(T1, trip=trip)
    assert len(pit.site.trucks[T1].ended) == REMEMBERED


def test_a_report_under_an_unknown_id_is_dismissed_or_else_refused_with_an_alert():
    pit = two_bays()
    assert pit.leave(T1, 1, trip=9) == [("Dismissal", T1, 5)]
    pit.approach(T1)
    assert pit.leave(T1, 5, trip=8) == []
    assert pit.decision.refusal.reason == "UnknownLastMile"
    assert (pit.alerts(), pit.site.last_miles[T1].held) == ([("UnknownLastMile", T1)], (1, 5))


def test_a_report_of_a_place_that_never_was_is_refused():
    pit = two_bays()
    pit.approach(T1)
    with pytest.raises(Unknown, match="PlaceId 99"):
        pit.occupy(T1, 99)


def test_only_an_alert_about_the_past_can_be_acknowledged():
    pit = two_bays()
    pit.approach(T1)
    pit.quit(T1, trip=9)
    pit.stuck(T1)
    past, standing = pit.site.alerts
    pit.do(AcknowledgeAlert(past))
    with pytest.raises(Conflict, match="only with its cause"):
        pit.do(AcknowledgeAlert(standing))


def test_a_reconnect_resends_grants_and_kick_outs_but_never_a_task_start():
    pit = at_spot(two_bays())
    pit.approach(T2, to=to_place(5))
    pit.do(StartTask(T1))
    pit.do(KickOut(T1))
    assert pit.reconnect() == [grant(T1, 5), ("KickOut", T1, None), grant(T2, 1)]
    assert pit.happened == []


def test_a_reconnect_resends_an_order_to_stop_and_an_operators_dismissal():
    pit = two_bays()
    pit.approach(T1)
    pit.stuck(T1)
    pit.approach(T2, way=20)
    pit.occupy(T2, 5)
    pit.do(Dismiss(T2))
    assert pit.reconnect() == [grant(T1), ("Dismissal", T2, 6)]


@pytest.mark.parametrize("command", [NoteUndeliveredTaskStart(T1), RESTART])
def test_a_task_start_that_may_not_have_arrived_raises_an_alert(command):
    pit = at_spot(two_bays())
    pit.do(StartTask(T1))
    assert pit.do(command) == []
    assert pit.alerts() == [("TaskStartUndelivered", T1)]


def test_no_task_starts_in_exception_though_an_operator_may_kick_out():
    pit = at_spot(two_bays())
    pit.stuck(T1)
    with pytest.raises(Conflict, match="in exception"):
        pit.do(StartTask(T1))
    assert pit.do(KickOut(T1)) == [("KickOut", T1, None)]


def test_a_truck_dropped_from_its_fleet_keeps_its_places_fenced_and_is_told_on_its_return():
    pit = at_spot(two_bays())
    pit.approach(T2, to=to_place(5))
    pit.fleet(T2, T3, T4)
    assert (pit.fenced(5), pit.waiting(T2)) == ([T1], "SpotFenced")
    assert pit.fleet(T1, T2, T3, T4) == [("Dismissal", T1, 7)]
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]


def test_a_truck_is_in_one_fleet_at_a_time():
    pit = two_bays()
    with pytest.raises(Conflict, match="must drop it"):
        pit.fleet(T1, ahs=uid(0xB0))
    pit.do(RetireFleet(AHS))
    pit.fleet(T1, ahs=uid(0xB0))
    assert pit.approach(T1) == [grant(T1, 1, 5)]


def test_a_fleet_belongs_to_the_first_token_that_defines_it():
    pit = two_bays()
    pit.fleet(T1, owner="north")
    with pytest.raises(Forbidden, match="another token"):
        pit.fleet(T1, owner="south")
    with pytest.raises(Forbidden, match="speaks for"):
        pit.fleet(T2, ahs=uid(0xB0), owner="north")


def test_another_token_cannot_take_over_a_truck_that_is_still_fenced():
    pit = at_spot(two_bays())
    pit.fleet(T2, owner="north")
    with pytest.raises(Conflict, match="must lift first"):
        pit.fleet(T1, ahs=uid(0xB0), owner="south")
    pit.do(LiftFences(5))
    pit.fleet(T1, ahs=uid(0xB0), owner="south")


def test_a_restored_site_grants_and_resends_nothing_until_it_is_confirmed():
    pit = Pit(primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2)), trucks=(T1, T2))
    pit.approach(T1)
    sent = pit.do(TakeCharge(clearance_m=10, silence_s=1800, restored=True))
    assert sent == [("Sync", T1, ()), ("Sync", T2, ())]
    assert pit.synced(T1) + pit.synced(T2) + pit.reconnect() == []
    assert pit.approach(T2) + pit.do(Reissue(T1)) == [grant(T2), grant(T1)]
    assert pit.do(ConfirmSite()) == [grant(T1, 1, 2, 5), grant(T2, 1)]
    assert pit.alerts() == []


def test_commit_times_never_run_backwards():
    pit = two_bays()
    pit.approach(T1)
    before_ms = pit.site.time_ms
    pit.now_ms -= 3_600_000
    pit.approach(T2)
    assert pit.site.time_ms == before_ms


def test_leaving_one_spot_frees_no_other_that_the_truck_stands_on():
    pit = two_bays()
    pit.approach(T1, to=to_place(5))
    pit.through(T1, 1)
    pit.occupy(T1, 6)
    pit.approach(T2, to=to_place(6))
    assert pit.leave(T1, 5) == []
    assert pit.alerts() == [("Fence", T1)]


def test_a_refused_report_fills_and_frees_nothing():
    pit = two_bays()
    pit.approach(T1, to=to_place(5))
    pit.occupy(T1, 6)
    pit.occupy(T1, 5, trip=99)
    pit.leave(T1, 6, trip=99)
    assert (pit.status(5).use, pit.fenced(6)) == ("Reserved", [T1])


def test_a_stray_report_does_not_displace_a_dismissal_that_is_owed():
    pit = two_bays()
    pit.approach(T1)
    pit.do(Dismiss(T1))
    pit.quit(T1, trip=99)
    assert pit.reconnect() == [("Dismissal", T1, 6)]


def test_a_kick_out_is_resent_to_a_truck_in_exception():
    pit = at_spot(two_bays())
    pit.stuck(T1)
    pit.do(KickOut(T1))
    assert pit.reconnect() == [("KickOut", T1, None)]
