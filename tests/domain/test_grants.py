"""Destinations, dismissals, grants, the line, and release."""

import pytest

from domain.errors import Conflict, Unknown
from domain.lastmile.commands import KickOut, Reissue, StartTask
from domain.places.commands import DeletePlace
from tests.support.ahs import T1, T2, T3, T4, primary, spot, staging, uid
from tests.support.pit import Pit, grant, to_area, to_place


def shovel(*more, capacity=3):
    return Pit(primary(1, 10, capacity), spot(5, (10, 1)), *more)


def crusher(capacity=2):
    """Two entrances merge in staging queue 3, which feeds spot 5."""
    return Pit(
        primary(1, 10),
        primary(2, 20),
        staging(3, [1, 2], capacity),
        spot(5, (10, 1, 3), (20, 2, 3)),
    )


def fork():
    """Staging queue 2 splits into 3, for spot 5, and 4, for spot 6."""
    return Pit(
        primary(1, 10),
        staging(2, [1], 2),
        staging(3, [2]),
        staging(4, [2]),
        spot(5, (10, 1, 2, 3)),
        spot(6, (10, 1, 2, 4)),
    )


def test_a_destination_is_a_machines_spots_an_areas_spots_or_one_spot():
    pit = shovel(spot(6, (10, 1), OwnerGUID=None, OwnerWayId=901), spot(7, (10, 1)))
    assert pit.approach(T1, to=to_place(7)) == [grant(T1, 1, 7)]
    assert pit.approach(T2, to=to_area(901)) == [grant(T2, 1, 6)]
    assert pit.approach(T3) == [grant(T3, 1, 5)]


@pytest.mark.parametrize(
    ("truck", "way", "to", "code"),
    [
        (uid(0x999), 10, to_place(5), 1),
        (T1, 99, to_place(5), 2),
        (T1, 10, to_place(1), 3),
        (T1, 10, to_place(99), 3),
        (T1, 20, to_place(5), 4),
        (T1, 20, to_area(900), 4),
    ],
)
def test_an_approach_that_cannot_be_served_is_dismissed(truck, way, to, code):
    pit = shovel(primary(2, 20))
    assert pit.approach(truck, way, to) == [("Dismissal", truck, code)]
    assert pit.site.last_miles == {}
    assert pit.approach(truck, way, to) == [("Dismissal", truck, code)]


def test_a_vehicle_dismissed_for_having_no_fleet_is_served_once_it_has_one():
    pit = Pit(primary(1, 10), spot(5, (10, 1)), trucks=())
    pit.approach(T1)
    pit.fleet(T1)
    assert pit.approach(T1) == [grant(T1, 1, 5)]


def test_a_destination_with_no_spot_yet_is_no_error():
    pit = Pit(primary(1, 10))
    assert pit.approach(T1) == [grant(T1, 1)]
    assert pit.waiting(T1) == "NoSpot"
    assert pit.create(spot(5, (10, 1))) == [grant(T1, 1, 5)]


def test_a_truck_whose_destination_turns_out_to_have_no_chain_raises_an_alert():
    pit = Pit(primary(1, 10), primary(2, 20))
    pit.approach(T1)
    pit.create(spot(5, (20, 2)))
    assert pit.alerts() == [("NoChain", T1)]
    chains = [{"LinkWayId": 10, "LinkQueuePrimary": 1, "LinkQueueStage": []}]
    assert pit.patch(5, ServiceChain=chains) == [grant(T1, 1, 5)]
    assert pit.alerts() == []


def test_trucks_outside_a_deleted_queue_are_dismissed():
    pit = Pit(primary(1, 10, PlaceState="Closed"))
    pit.approach(T1)
    pit.approach(T2)
    assert pit.do(DeletePlace(1)) == [("Dismissal", T1, 2), ("Dismissal", T2, 2)]


def test_a_grant_is_the_longest_unbroken_stretch():
    pit = Pit(primary(1, 10), staging(2, [1]), staging(3, [2]), spot(5, (10, 1, 2, 3)))
    assert pit.approach(T1) == [grant(T1, 1, 2, 3, 5)]
    assert pit.approach(T2) == [grant(T2, 1)]
    assert pit.site.last_miles[T2].chain == (1, 2, 3)
    assert pit.through(T1, 1, 2) == [grant(T2, 1, 2)]
    assert pit.through(T1, 3) == [grant(T2, 1, 2, 3)]


def test_trucks_outside_a_full_queue_are_admitted_in_order_of_approach():
    pit = shovel(capacity=1)
    pit.approach(T1)
    assert pit.approach(T3) + pit.approach(T2) == [grant(T3), grant(T2)]
    assert pit.status(1).capacity_used == 1
    assert pit.through(T1, 1) == [grant(T3, 1)]
    assert pit.waiting(T2) == "QueueFull"


def test_a_truck_halted_outside_keeps_its_turn_because_the_road_is_a_single_file():
    pit = shovel(capacity=1)
    for truck in (T1, T2, T3):
        pit.approach(truck)
    pit.stuck(T2)
    assert pit.through(T1, 1) == []
    assert pit.waiting(T3) == "EarlierApproach"
    assert pit.quit(T2) == [grant(T3, 1)]


def test_no_truck_overtakes_one_that_cannot_move_on():
    pit = shovel(spot(6, (10, 1)))
    pit.patch(5, PlaceState="Closed")
    pit.approach(T1, to=to_place(5))
    assert pit.approach(T2, to=to_place(6)) == [grant(T2, 1)]
    assert pit.waiting(T2) == "BehindInLine"
    assert pit.patch(5, PlaceState="Open") == [grant(T1, 1, 5), grant(T2, 1, 6)]


def test_where_queues_feed_one_spot_the_earliest_approach_goes_first():
    pit = Pit(primary(1, 10), primary(2, 20), spot(5, (10, 1), (20, 2)))
    pit.approach(T1)
    pit.approach(T3, way=20)
    pit.approach(T2)
    assert pit.through(T1, 1, 5) == [grant(T3, 2, 5)]
    assert pit.through(T3, 2, 5) == [grant(T2, 1, 5)]


def test_trucks_from_different_parents_merge_only_once_the_earlier_has_left_its_own():
    pit = crusher()
    pit.approach(T1)
    assert pit.approach(T2, way=20) == [grant(T2, 2)]
    assert pit.waiting(T2) == "Merging"
    assert pit.through(T1, 1) == [grant(T2, 2, 3)]


def test_trucks_from_one_parent_follow_each_other_into_a_staging_queue():
    pit = crusher()
    pit.approach(T1)
    assert pit.approach(T2) == [grant(T2, 1, 3)]


def test_a_split_sends_each_truck_down_the_branch_of_its_spot():
    pit = fork()
    assert pit.approach(T1) + pit.approach(T2) == [grant(T1, 1, 2, 3, 5), grant(T2, 1, 2, 4, 6)]


def test_with_every_spot_closed_a_truck_takes_no_branch():
    pit = fork()
    pit.patch(5, PlaceState="Closed")
    pit.patch(6, PlaceState="Closed")
    assert pit.approach(T1) == [grant(T1, 1, 2)]
    assert pit.patch(6, PlaceState="Open") == [grant(T1, 1, 2, 4, 6)]


def test_a_new_grant_lists_all_that_is_held_and_a_release_alone_sends_nothing():
    pit = crusher()
    pit.approach(T1)
    pit.approach(T2)
    assert pit.through(T1, 1, 3) + pit.through(T2, 1) == []
    assert pit.through(T1, 5) == [grant(T2, 3, 5)]


def test_leaving_the_spot_ends_the_last_mile_and_frees_what_it_still_held():
    pit = shovel(capacity=1)
    pit.approach(T1)
    pit.approach(T2)
    assert pit.occupy(T1, 5) == []
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]
    assert T1 not in pit.site.last_miles


def test_a_long_job_never_loses_its_spot_to_a_second_truck():
    pit = shovel()
    pit.approach(T1)
    pit.through(T1, 1)
    pit.occupy(T1, 5)
    pit.approach(T2)
    assert pit.wait(1799) == []
    assert pit.alerts() == []
    assert pit.wait(30 * 86_400) == []
    assert pit.alerts() == [("Silence", T1), ("Silence", T2)]
    assert pit.status(5).servicing_vehicle == T1
    assert pit.leave(T1, 5) == [grant(T2, 1, 5)]
    assert pit.alerts() == []


STEPS = [("occupy", 1), ("leave", 1), ("occupy", 3), ("leave", 3), ("occupy", 5)]


@pytest.mark.parametrize("cancel", ["quit", "dismiss"])
@pytest.mark.parametrize("trouble", [None, "exception", "closing", "withdrawn", "wrong place"])
@pytest.mark.parametrize("steps", range(len(STEPS) + 1))
def test_a_cancel_from_any_state_leaks_no_reservation(cancel, trouble, steps):
    pit = crusher()
    pit.create(spot(6, (10, 1, 3), OwnerGUID=None))
    pit.approach(T1)
    for action, place_id in STEPS[:steps]:
        getattr(pit, action)(T1, place_id)
    {
        None: lambda: None,
        "exception": lambda: pit.stuck(T1),
        "closing": lambda: pit.patch(5, PlaceState="Closed"),
        "withdrawn": lambda: pit.do(Reissue(T1, to_place(6))),
        "wrong place": lambda: pit.occupy(T1, 2),
    }[trouble]()
    pit.quit(T1) if cancel == "quit" else pit.dismiss(T1)
    assert [place.claims for place in pit.site.places.values()] == [[]] * 5
    assert (pit.site.last_miles, pit.alerts()) == ({}, [])


def test_a_quit_from_outside_the_queue_gives_up_its_turn():
    pit = shovel(capacity=1)
    for truck in (T1, T2, T3):
        pit.approach(truck)
    pit.quit(T2)
    assert pit.through(T1, 1) == [grant(T3, 1)]


def test_kick_out_and_task_start_need_a_truck_at_its_spot():
    pit = shovel()
    pit.approach(T1)
    for order in (KickOut, StartTask):
        with pytest.raises(Conflict, match="has not reported arriving"):
            pit.do(order(T1))
        with pytest.raises(Conflict, match="no live last mile"):
            pit.do(order(T2))
        with pytest.raises(Unknown):
            pit.do(order(uid(0x999)))
    pit.occupy(T1, 5)
    assert pit.do(StartTask(T1)) == [("TaskStart", T1, None)]
    assert pit.do(KickOut(T1)) == [("KickOut", T1, None)]
    assert pit.status(5).use == "Full"


def test_a_truck_at_the_front_out_of_turn_raises_an_alert_and_nothing_is_swapped():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    assert pit.occupy(T2, 1) == []
    assert pit.alerts() == [("OutOfOrder", T2)]
    assert pit.status(5).servicing_vehicle == T1


def test_a_truck_inside_needs_no_queue_and_competes_in_order_of_approach():
    pit = shovel()
    pit.edition = 2
    assert pit.approach(T1, way=None) == [grant(T1, 5)]
    pit.approach(T2)
    assert pit.approach(T3, way=None) == [grant(T3)]
    pit.approach(T4)
    assert pit.through(T1, 5) == [grant(T2, 1, 5)]
    assert pit.through(T2, 1, 5) == [grant(T3, 5)]


def test_a_truck_whose_own_spot_is_deleted_raises_an_alert():
    pit = shovel()
    pit.patch(5, PlaceState="Closed")
    pit.approach(T1, to=to_place(5))
    pit.do(DeletePlace(5))
    assert pit.alerts() == [("NoChain", T1)]
