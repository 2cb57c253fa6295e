"""The order of a line, and trucks that wait for each other."""

import pytest

from domain.alerts.commands import AcknowledgeAlert
from domain.errors import Conflict, Malformed
from domain.lastmile.commands import Reissue
from domain.places.commands import LiftFences, ReorderLine
from tests.domain.sites import on_spot, shovel
from tests.support.ahs import T1, T2, T3, T4, primary, spot, staging
from tests.support.pit import Pit, grant, to_place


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


def test_a_truck_beyond_a_queues_capacity_is_neither_counted_nor_granted_it():
    pit = shovel(capacity=1)
    pit.approach(T1)
    pit.approach(T2)
    assert pit.occupy(T2, 1) == []
    assert (pit.status(1).capacity_used, pit.waiting(T2)) == (1, "QueueFull")
    assert pit.through(T1, 1) == [grant(T2, 1, 6)]


def test_a_truck_that_arrived_at_a_full_queue_can_be_put_first():
    pit = shovel(capacity=1)
    pit.approach(T1)
    pit.approach(T2)
    pit.occupy(T2, 1)
    assert pit.do(ReorderLine(1, (T2, T1))) == [grant(T1)]
    pit.told(T1)
    assert pit.do(LiftFences(1, T1)) == [grant(T2, 1, 6)]


def test_a_v1_truck_that_begins_again_on_its_spot_can_be_reissued_to_it():
    pit = on_spot(shovel(capacity=1))
    pit.approach(T2, to=to_place(5))
    assert pit.approach(T1, to=to_place(5), trip=2) == [grant(T1)]
    pit.stuck(T2)
    assert ("Deadlock", T1) in pit.alerts()
    assert pit.do(Reissue(T1, to_place(5))) == [grant(T1, 5)]
    assert pit.alerts() == [("Exception", T2)]
