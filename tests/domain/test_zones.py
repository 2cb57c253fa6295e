"""Rollouts, updates and syncs."""

import pytest

from domain.errors import Conflict, Unknown
from domain.fleet.commands import RetireFleet
from domain.times import iso
from domain.zones.commands import AnswerSync, DeleteZone, Excuse, Resync
from tests.domain.zoning import activate, deactivate, make_active, out_of_sync, sync
from tests.support.ahs import T1, T2, T3, equipment, primary, spot, uid, zone
from tests.support.pit import Pit


@pytest.fixture
def pit():
    return Pit(primary(1, 10), spot(5, (10, 1)), spot(6, (10, 1)), trucks=(T1, T2))


def test_a_zone_is_active_only_when_every_autonomous_truck_has_activated_it(pit):
    pit.fleet(T1, T2, equipment(T3, autonomous=False))
    assert pit.zone(1, zone()) == [activate(T1, 1), activate(T2, 1)]
    pit.answer(T1, 1)
    pit.answer(T2, 1, "Accepted")
    assert pit.zone_state(1) == "Pending"
    pit.answer(T2, 1)
    assert pit.zone_state(1) == "Active"
    assert pit.may_operate(T3)


def test_with_no_truck_a_zone_stays_pending_and_is_deleted_at_once():
    pit = Pit(trucks=())
    pit.zone(1, zone())
    assert pit.zone_state(1) == "Pending"
    pit.do(DeleteZone(uid(1)))
    assert pit.zone_state(1) == "Deleted"
    with pytest.raises(Conflict, match="never used again"):
        pit.zone(1, zone())


def test_a_zone_waits_for_every_fleet_until_one_is_retired(pit):
    pit.fleet(T3, ahs=uid(0xB0))
    pit.zone(1, zone())
    pit.answer(T1, 1)
    pit.answer(T2, 1)
    assert pit.zone_state(1) == "Pending"
    pit.do(RetireFleet(uid(0xB0)))
    assert pit.zone_state(1) == "Active"


def test_joining_and_leaving_change_who_is_waited_for(pit):
    pit.zone(1, zone())
    pit.answer(T1, 1)
    assert pit.fleet(T1, T3) == [activate(T3, 1)]
    assert pit.zone_state(1) == "Pending"
    pit.fleet(T1)
    assert pit.zone_state(1) == "Active"


def test_an_excused_truck_is_not_waited_for_and_may_not_operate_until_it_has_synced(pit):
    pit.zone(1, zone())
    pit.answer(T1, 1)
    pit.do(Excuse(T2))
    assert (pit.zone_state(1), pit.wait(600)) == ("Active", [])
    pit.answer(T2, 1)
    assert not pit.may_operate(T2)
    assert out_of_sync(pit, T2) == [sync(T2, 1)]
    pit.synced(T2)
    assert pit.may_operate(T2)


def test_a_rejection_raises_an_alert_with_its_reason_and_is_retried(pit):
    pit.zone(1, zone())
    pit.answer(T1, 1, "Accepted")
    pit.answer(T2, 1, "Rejected", "UnexpectedOffline")
    (alert,) = pit.site.alerts.values()
    assert "UnexpectedOffline" in alert.text
    assert (pit.zone_state(1), pit.wait(6)) == ("Pending", [activate(T2, 1)])
    pit.answer(T2, 1)
    assert pit.alerts() == []


def test_a_truck_parked_for_a_week_does_not_fill_the_log(pit):
    pit.zone(1, zone())
    pit.answer(T1, 1)
    position = pit.site.position
    for hour in range(7 * 24):
        assert pit.wait(3600) == [activate(T2, 1)]
        pit.answer(T2, 1, "Rejected", f"offline for {hour} hours")
    assert pit.site.position - position == 4


def test_a_missed_deadline_raises_one_alert_and_nothing_else(pit):
    pit.zone(1, zone(activationDeadline=iso(pit.now_ms + 3000)))
    pit.all_answer(1, "Accepted")
    pit.wait(2)
    assert pit.alerts() == []
    assert pit.wait(2) + pit.wait(2) == []
    assert (pit.alerts(), pit.may_operate(T1)) == ([("DeadlineMissed", None)], True)
    pit.all_answer(1)
    assert pit.alerts() == []


def test_in_an_update_each_truck_drops_the_old_zone_only_after_it_has_the_new(pit):
    make_active(pit, 1)
    assert pit.zone(2, zone(), replacing=1) == [activate(T1, 2), activate(T2, 2)]
    assert (pit.zone_state(1), pit.zone_state(2)) == ("PendingDelete", "Pending")
    assert pit.answer(T1, 2, "Accepted") == []
    assert pit.answer(T1, 2) == [deactivate(T1, 1)]
    assert pit.may_operate(T1)
    assert pit.may_operate(T2)


def test_a_second_update_keeps_the_first_zone_until_the_third_is_activated(pit):
    make_active(pit, 1)
    pit.zone(2, zone(), replacing=1)
    pit.zone(3, zone(), replacing=2)
    assert pit.answer(T1, 2) == []
    assert pit.answer(T1, 3) == [deactivate(T1, 1), deactivate(T1, 2)]
    with pytest.raises(Conflict, match="being deleted"):
        pit.zone(4, zone(), replacing=1)


def test_deleting_the_new_zone_of_an_update_drops_the_old_too(pit):
    make_active(pit, 1)
    pit.zone(2, zone(), replacing=1)
    assert set(pit.do(DeleteZone(uid(2)))) == {deactivate(t, n) for t in (T1, T2) for n in (1, 2)}


def test_a_truck_that_loses_the_old_zone_in_a_sync_may_not_operate_until_it_has_the_new(pit):
    make_active(pit, 1)
    pit.zone(2, zone(), replacing=1)
    assert out_of_sync(pit, T1) == [sync(T1), activate(T1, 2)]
    pit.synced(T1)
    assert not pit.may_operate(T1)
    assert pit.answer(T1, 2) == [deactivate(T1, 1)]
    assert pit.may_operate(T1)


def test_out_of_sync_gets_the_active_zones_then_each_open_request(pit):
    make_active(pit, 1)
    make_active(pit, 2)
    pit.do(DeleteZone(uid(2)))
    pit.zone(3, zone())
    pit.answer(T1, 3)
    assert out_of_sync(pit, T1) == [sync(T1, 1), activate(T1, 3), deactivate(T1, 2)]
    assert pit.site.trucks[T1].sync.request_id == uid(70)
    pit.answer(T2, 3)
    assert pit.zone_state(3) == "Pending"


def test_a_repeated_event_id_starts_nothing_and_none_gets_a_fresh_id(pit):
    out_of_sync(pit, T1)
    pit.synced(T1)
    assert out_of_sync(pit, T1) == []
    ids = set()
    for _ in range(2):
        assert out_of_sync(pit, T1, event=None) == [sync(T1)]
        ids.add(pit.site.trucks[T1].sync.request_id)
    assert len(ids) == 2


def test_an_unanswered_sync_is_redelivered_or_replaced_at_a_reconnect(pit):
    make_active(pit, 1)
    out_of_sync(pit, T1)
    assert pit.reconnect() == [sync(T1, 1)]
    assert pit.site.trucks[T1].sync.request_id == uid(70)
    pit.do(DeleteZone(uid(1)))
    assert pit.reconnect()[0] == sync(T1)
    pit.do(AnswerSync(T1, uid(70), activated=True))
    assert not pit.may_operate(T1)


def test_an_unanswered_sync_with_no_event_id_is_redelivered_slowly_and_logged_once(pit):
    out_of_sync(pit, T1, event=None)
    assert pit.wait(29) == []
    assert pit.wait(2) == [sync(T1)]
    position = pit.site.position
    assert pit.wait(86_400) == [sync(T1)]
    assert pit.site.position == position


def test_a_redelivered_sync_may_wipe_what_was_answered_meanwhile_so_that_is_asked_again(pit):
    pit.zone(1, zone())
    out_of_sync(pit, T1)
    pit.reconnect()
    pit.all_answer(1)
    assert pit.synced(T1) == [activate(T1, 1)]
    assert not pit.may_operate(T1)


@pytest.mark.parametrize(("second", "operates"), [("Accepted", False), ("Activated", True)])
def test_an_activation_that_may_have_crossed_a_sync_gives_way_to_the_next_answer(
    pit, second, operates
):
    pit.zone(1, zone())
    out_of_sync(pit, T1)
    pit.all_answer(1)
    pit.synced(T1)
    pit.answer(T1, 1, second)
    pit.answer(T1, 1, "Accepted")
    assert (pit.zone_state(1), pit.may_operate(T1)) == ("Active", operates)


def test_a_sync_confirms_only_the_zones_in_it(pit):
    out_of_sync(pit, T1)
    pit.do(Excuse(T1))
    pit.zone(1, zone())
    pit.answer(T2, 1)
    pit.synced(T1)
    assert (pit.zone_state(1), pit.may_operate(T1)) == ("Active", False)


@pytest.mark.parametrize("as_zone_answer", [False, True])
def test_a_rejected_sync_keeps_the_truck_from_operating(pit, as_zone_answer):
    make_active(pit, 1)
    out_of_sync(pit, T1)
    pit.answer(T1, 1, "Rejected") if as_zone_answer else pit.synced(T1, activated=False)
    pit.answer(T1, 1)
    assert (pit.may_operate(T1), pit.alerts()) == (False, [("SyncRejected", T1)])
    assert pit.do(Resync(T1)) == [sync(T1, 1)]
    pit.synced(T1)
    assert (pit.may_operate(T1), pit.alerts()) == (True, [])


def test_late_answers_neither_move_a_truck_back_nor_revive_a_zone(pit):
    make_active(pit, 1)
    position = pit.site.position
    pit.answer(T1, 1, "Accepted")
    pit.answer(T1, 1, "Rejected", "DuplicateZoneId")
    assert pit.site.position == position
    pit.do(DeleteZone(uid(1)))
    pit.all_answer(1, "Deactivated")
    position = pit.site.position
    assert pit.all_answer(1) + pit.all_answer(1, "Deactivated") == []
    assert (pit.zone_state(1), pit.site.position) == ("Deleted", position)


@pytest.mark.parametrize("status", ["Rejected", "Deactivated"])
def test_a_truck_that_disowns_an_active_zone_may_not_operate(pit, status):
    make_active(pit, 1)
    pit.answer(T1, 1, status)
    assert not pit.may_operate(T1)
    assert pit.wait(6) == [activate(T1, 1)]


def test_an_answer_about_an_unknown_zone_or_from_an_unknown_truck_is_refused(pit):
    pit.zone(1, zone())
    for truck, number in ((T1, 9), (T3, 1)):
        with pytest.raises(Unknown):
            pit.answer(truck, number)


def test_a_truck_that_rejects_the_old_zone_of_an_update_may_not_operate(pit):
    make_active(pit, 1)
    pit.zone(2, zone(), replacing=1)
    pit.answer(T1, 1, "Rejected", "RobotFailure")
    assert (pit.may_operate(T1), pit.alerts()) == (False, [("ZoneRejected", T1)])
    pit.all_answer(2)
    pit.all_answer(1, "Deactivated")
    assert (pit.may_operate(T1), pit.alerts()) == (True, [])


def test_a_spell_under_a_driver_voids_a_trucks_answers(pit):
    make_active(pit, 1)
    pit.fleet(equipment(T1, autonomous=False), T2)
    assert pit.fleet(T1, T2) == [activate(T1, 1)]
    assert not pit.may_operate(T1)
