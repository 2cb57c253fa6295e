"""Clearance by the trucks' own length and width. They are 15 m by 9 m, and face east."""

import pytest

from domain.errors import Conflict
from domain.site.commands import TakeCharge
from tests.support.ahs import T1, T2, T3, equipment, pose, primary, spot
from tests.support.pit import Pit, grant, to_place


def east_of_5(east_m, north_m=0):
    at = pose(5)
    return {
        "Latitude": at["Latitude"] + north_m / 111_195,
        "Longitude": at["Longitude"] + east_m / 102_355,
    }


def two_spots(first=None, **second):
    pit = Pit(primary(1, 10), spot(5, (10, 1), **(first or {})), spot(6, (10, 1), **second))
    pit.approach(T1)
    return pit


@pytest.mark.parametrize(
    ("first", "second", "fits"),
    [
        ({}, east_of_5(11), False),
        ({}, east_of_5(14.5), False),
        ({}, east_of_5(15.5), True),
        ({}, east_of_5(0, 10.5), True),
        ({}, {**east_of_5(11), "Heading": 270}, True),
        ({}, {**east_of_5(-29), "Heading": 270}, False),
        ({}, {**east_of_5(-10, 12), "Heading": 0}, False),
        ({}, {**east_of_5(-10, 12), "Heading": 180}, True),
        ({"Origin": "Rear"}, east_of_5(29), False),
        ({"Origin": "Rear"}, east_of_5(31), True),
        ({"Origin": "Pile"}, east_of_5(31), False),
    ],
)
def test_two_spots_are_both_granted_only_if_the_trucks_do_not_overlap(first, second, fits):
    pit = two_spots(first, **second)
    assert pit.approach(T2) == [grant(T2, 1, 6) if fits else grant(T2, 1)]


def test_a_held_spot_cannot_be_turned_into_another_truck():
    pit = two_spots(**east_of_5(20))
    pit.approach(T2)
    with pytest.raises(Conflict, match="overlap its outline"):
        pit.patch(5, Heading=270)


def test_a_truck_that_is_declared_larger_gives_way_and_one_declared_smaller_makes_room():
    pit = two_spots(**east_of_5(20))
    pit.occupy(T1, 5)
    pit.approach(T2)
    assert pit.fleet(T1, {**equipment(T2), "Length": 25.0}) == [grant(T2, 1)]
    assert pit.fleet(T1, T2) == [grant(T2, 1, 6)]


@pytest.mark.parametrize(("action", "granted"), [("Load", (3,)), ("Park", (3, 7))])
def test_later_trucks_leave_a_gap_for_one_between_them_unless_one_is_parked(action, granted):
    queues = [primary(n, n) for n in (1, 2, 3)]
    spots = [spot(4 + n, (n, n), Action=action, **east_of_5(12 * n)) for n in (1, 2, 3)]
    pit = Pit(*queues, *spots)
    pit.patch(6, PlaceState="Closed")
    pit.approach(T1, 2, to_place(6))
    pit.approach(T2, 1, to_place(5))
    pit.patch(6, PlaceState="Open")
    assert pit.approach(T3, 3, to_place(7)) == [grant(T3, *granted)]
    assert pit.stuck(T2) == ([grant(T3, 3, 7)] if action == "Load" else [])


def test_a_larger_clearance_stops_trucks_that_are_not_there_yet():
    pit = two_spots(**east_of_5(25))
    pit.occupy(T1, 5)
    pit.approach(T2)
    assert pit.do(TakeCharge(clearance_m=30, silence_s=1800)) == [grant(T2, 1)]
