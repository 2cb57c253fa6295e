import pytest

from domain.backoff import Backoff
from domain.lastmile.commands import KickOut, Reissue, ReportTaskComplete, StartTask
from domain.zones.commands import DeleteZone
from tests.support.ahs import T1, T2, primary, spot, staging, uid, zone
from tests.support.pit import Pit, grant, to_place


@pytest.fixture
def pit():
    pit = Pit(primary(1, 10), staging(2, [1], 2), spot(5, (10, 1, 2)), spot(6, (10, 1, 2)))
    pit.edition = 2
    pit.approach(T1, to=to_place(5))
    return pit


def test_back_off_doubles_up_to_its_cap():
    retries = Backoff().retries_within
    moments = [s for s in range(1, 300) if retries(s * 1000) > retries(s * 1000 - 1000)]
    assert moments == [5, 15, 35, 75, 135, 195, 255]


def test_a_grant_is_retried_until_answered_and_retries_are_not_logged(pit):
    assert pit.wait(4) == []
    assert pit.wait(2) == [grant(T1, 1, 2, 5)]
    assert pit.happened == []
    pit.respond(T1)
    assert pit.wait(600) == []


def test_a_retry_carries_only_the_current_grant(pit):
    outdated = pit.site.last_miles[T1].grant.request_id
    pit.do(Reissue(T1, to_place(6)))
    pit.through(T1, 1)
    pit.respond(T1, request_id=outdated)
    assert pit.happened == []
    assert pit.wait(6) == [grant(T1, 2, 6)]


@pytest.mark.parametrize("cancel", ["stuck", "quit"])
def test_an_exception_or_the_end_cancels_retries(pit, cancel):
    getattr(pit, cancel)(T1)
    assert pit.wait(600) == []


def test_a_rejected_grant_raises_an_alert_and_waits_for_an_operator(pit):
    pit.respond(T1, accepted=False)
    assert (pit.alerts(), pit.wait(600), pit.reconnect()) == ([("GrantRejected", T1)], [], [])
    assert pit.status(5).servicing_vehicle == T1
    assert pit.do(Reissue(T1)) == [grant(T1, 1, 2, 5)]
    assert pit.alerts() == []


@pytest.mark.parametrize(("accepted", "fenced"), [(True, []), (False, [T1])])
def test_only_an_accepted_withdrawal_lifts_the_fence(pit, accepted, fenced):
    pit.do(Reissue(T1, to_place(6)))
    pit.respond(T1, accepted)
    assert pit.fenced(5) == fenced


def test_accepting_the_withdrawal_of_a_spot_it_has_reached_lifts_nothing(pit):
    pit.through(T1, 1, 2)
    pit.occupy(T1, 5)
    pit.do(Reissue(T1, to_place(6)))
    pit.respond(T1)
    assert pit.fenced(5) == [T1]


def test_a_truck_that_may_be_in_a_withdrawn_staging_line_keeps_its_turn(pit):
    pit.through(T1, 1)
    pit.zone(1, zone(around=2))
    pit.respond(T1)
    assert (pit.fenced(2), pit.fenced(5)) == ([T1], [])
    pit.do(DeleteZone(uid(1)))
    assert pit.all_answer(1, "Deactivated") == [grant(T1, 2, 5)]


def test_accepting_the_withdrawal_of_a_queue_never_loses_a_turn_to_the_truck_behind(pit):
    pit.edition = 1
    pit.approach(T2)
    pit.zone(1, zone(around=1))
    pit.respond(T1)
    assert pit.fenced(1) == [T1, T2]


def test_a_quit_keeps_only_the_place_that_the_truck_is_at_until_it_leaves(pit):
    pit.approach(T2, to=to_place(5))
    pit.occupy(T1, 1)
    assert pit.quit(T1) == []
    assert (pit.fenced(1), pit.fenced(2), pit.fenced(5)) == ([T1], [], [])
    assert pit.leave(T1, 1) == [grant(T2, 1, 2, 5)]


def test_after_a_quit_a_late_report_frees_no_place_that_the_truck_had_reached(pit):
    pit.occupy(T1, 5)
    pit.quit(T1)
    pit.leave(T1, 1)
    assert pit.fenced(5) == [T1]
    pit.leave(T1, 5)
    assert pit.alerts() == []


def test_a_kick_out_is_retried_and_a_task_start_never_is(pit):
    pit.respond(T1)
    pit.occupy(T1, 5)
    pit.do(StartTask(T1))
    assert pit.wait(6) == []
    assert pit.alerts() == [("TaskStartUndelivered", T1)]
    pit.respond(T1, kind="TaskStart")
    pit.do(KickOut(T1))
    assert pit.wait(6) == [("KickOut", T1, None)]
    pit.respond(T1, accepted=False, kind="LeavePlace")
    assert (pit.wait(600), pit.alerts()) == ([], [("RequestRejected", T1)])


def test_task_complete_proves_arrival_and_counts_once(pit):
    for _ in range(2):
        pit.do(ReportTaskComplete(T1, uid(1), 2, 5))
    assert pit.happened == []
    assert (pit.status(5).use, pit.status(5).service_count) == ("Full", 1)


def test_an_order_to_stop_has_a_request_id_of_its_own(pit):
    driving = pit.site.last_miles[T1].grant.request_id
    pit.stuck(T1)
    assert pit.approach(T1, to=to_place(5)) == [grant(T1)]
    assert pit.site.last_miles[T1].grant.request_id != driving


def test_an_arrival_counts_at_a_place_that_was_once_given_up(pit):
    pit.do(Reissue(T1, to_place(6)))
    pit.leave(T1, 5)
    pit.do(Reissue(T1, to_place(5)))
    pit.do(Reissue(T1, to_place(6)))
    pit.occupy(T1, 5)
    pit.respond(T1)
    assert pit.fenced(5) == [T1]


def test_a_new_last_mile_does_not_forget_that_the_truck_may_stand_on_the_spot(pit):
    pit.through(T1, 1, 2)
    pit.occupy(T1, 5)
    pit.do(Reissue(T1, to_place(6)))
    pit.approach(T1, None, to_place(5), trip=2)
    pit.do(Reissue(T1, to_place(6)))
    pit.respond(T1)
    assert pit.fenced(5) == [T1]


def test_an_arrival_just_after_a_quit_keeps_the_spot_fenced(pit):
    pit.quit(T1)
    pit.occupy(T1, 5)
    pit.leave(T1, 1)
    assert pit.fenced(5) == [T1]


def test_task_complete_at_another_spot_fences_it_even_after_the_first(pit):
    for spot_id in (5, 6):
        pit.do(ReportTaskComplete(T1, uid(1), 2, spot_id))
    assert pit.fenced(6) == [T1]
