"""What zones mean for grants: trucks that may not operate, and exclusions."""

import pytest

from domain.errors import Conflict
from domain.lastmile.commands import KickOut, StartTask
from domain.zones.commands import DeleteZone, Excuse
from tests.domain.zoning import activate, make_active, out_of_sync, sync
from tests.support.ahs import T1, T2, T3, pose, primary, spot, uid, zone
from tests.support.pit import Pit, grant, to_place


@pytest.fixture
def pit():
    return Pit(primary(1, 10), spot(5, (10, 1)), spot(6, (10, 1)), trucks=(T1, T2))


def test_a_truck_that_joins_may_not_operate_until_it_has_the_active_zones(pit):
    make_active(pit, 1)
    assert pit.fleet(T1, T2, T3) == [activate(T3, 1)]
    assert (pit.zone_state(1), pit.approach(T3)) == ("Active", [grant(T3)])
    assert pit.answer(T3, 1) == [grant(T3, 1, 5)]


def test_a_truck_that_may_not_operate_keeps_its_places_and_is_served_the_moment_it_may(pit):
    pit.approach(T1, to=to_place(5))
    pit.approach(T2, to=to_place(5))
    out_of_sync(pit, T2)
    assert pit.through(T1, 1, 5) == []
    assert pit.reconnect() == [sync(T2)]
    assert pit.synced(T2) == [grant(T2, 1, 5)]


def test_a_kick_out_waits_while_the_truck_may_not_operate(pit):
    pit.approach(T1)
    pit.through(T1, 1)
    pit.occupy(T1, 5)
    pit.do(KickOut(T1))
    out_of_sync(pit, T1)
    with pytest.raises(Conflict, match="may not operate"):
        pit.do(KickOut(T1))
    assert pit.synced(T1) == [grant(T1, 5), ("KickOut", T1, None)]


def test_a_place_in_an_exclusion_is_not_granted_until_the_zone_is_deleted(pit):
    pit.zone(1, zone(around=5))
    assert pit.status(6).use == "Next"
    assert pit.approach(T1, to=to_place(5)) == [grant(T1, 1)]
    pit.do(DeleteZone(uid(1)))
    assert pit.answer(T1, 1, "Deactivated") == []
    assert pit.answer(T2, 1, "Deactivated") == [grant(T1, 1, 5)]


def test_other_policies_and_holes_exclude_nothing(pit):
    pit.zone(1, zone(around=5, policies={"lowTraction": {}}))
    ringed = zone(around=5)
    hole = ringed["geometry"]["coordinates"][0]
    x, y = pose(5)["Longitude"], pose(5)["Latitude"]
    ringed["geometry"]["coordinates"] = [[[2 * a - x, 2 * b - y] for a, b, _ in hole], hole]
    pit.zone(2, ringed)
    assert pit.approach(T1) == [grant(T1, 1, 5)]


def test_an_exclusion_withdraws_a_grant_not_yet_reached(pit):
    pit.approach(T1)
    assert pit.zone(1, zone(around=5))[-1] == grant(T1, 1, 6)
    assert pit.fenced(5) == [T1]


def test_a_truck_standing_in_a_new_exclusion_keeps_its_place_and_raises_an_alert(pit):
    pit.approach(T1)
    pit.occupy(T1, 5)
    assert pit.zone(1, zone(around=5)) == [activate(T1, 1), activate(T2, 1)]
    assert pit.alerts() == [("InExclusion", T1)]


def test_an_excluded_queue_keeps_its_line_in_order(pit):
    pit.approach(T2)
    pit.approach(T1)
    assert pit.zone(1, zone(around=1))[2:] == [grant(T2), grant(T1)]
    pit.do(DeleteZone(uid(1)))
    assert pit.all_answer(1, "Deactivated") == [grant(T2, 1, 5), grant(T1, 1, 6)]


def test_places_created_or_moved_into_an_exclusion_are_excluded(pit):
    pit.zone(1, zone(around=7))
    pit.create(spot(7, (10, 1)))
    assert pit.site.places[7].excluded_by == (uid(1),)
    pit.approach(T1, to=to_place(5))
    assert pit.patch(5, **pose(7)) == [grant(T1, 1)]
    assert pit.patch(5, **pose(5)) == [grant(T1, 1, 5)]


def test_a_truck_that_may_have_missed_a_withdrawal_is_stopped_when_it_is_halted(pit):
    pit.approach(T1, to=to_place(5))
    pit.zone(1, zone(around=5))
    assert pit.do(Excuse(T1)) == [grant(T1)]
    assert grant(T1) in pit.reconnect()


@pytest.mark.parametrize("moved_first", [False, True])
def test_moving_a_spot_does_not_move_its_truck_out_of_an_exclusion(pit, moved_first):
    pit.approach(T1)
    pit.occupy(T1, 5)
    steps = [lambda: pit.zone(1, zone(around=5)), lambda: pit.patch(5, **pose(9))]
    for step in reversed(steps) if moved_first else steps:
        step()
    assert pit.alerts() == [("InExclusion", T1)]
    pit.do(DeleteZone(uid(1)))
    pit.all_answer(1, "Deactivated")
    assert pit.alerts() == []


def test_no_task_starts_inside_an_exclusion(pit):
    pit.approach(T1)
    pit.occupy(T1, 5)
    pit.zone(1, zone(around=5))
    with pytest.raises(Conflict, match="exclusion"):
        pit.do(StartTask(T1))


def test_a_truck_at_the_front_of_an_excluded_queue_is_granted_a_way_out(pit):
    pit.approach(T1, to=to_place(5))
    pit.approach(T2, to=to_place(5))
    pit.through(T1, 1)
    pit.occupy(T2, 1)
    pit.zone(1, zone(around=1))
    assert pit.through(T1, 5) == [grant(T2, 1, 5)]


def test_a_barred_truck_that_holds_up_an_entrance_raises_an_alert(pit):
    out_of_sync(pit, T1)
    pit.approach(T1)
    pit.wait(1)
    assert pit.alerts() == []
    pit.approach(T2)
    pit.wait(1)
    assert pit.alerts() == [("EntranceBlocked", T1)]
    pit.synced(T1)
    pit.wait(1)
    assert pit.alerts() == []
