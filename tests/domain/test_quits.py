"""What a quit frees."""

import pytest

from domain.lastmile.commands import Dismiss
from tests.domain.sites import shovel
from tests.support.ahs import T1, T2, T3, primary, spot, staging
from tests.support.pit import Pit, grant, to_place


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


@pytest.mark.parametrize(("answered", "fenced"), [(False, []), (True, [T1])])
def test_a_v2_quit_from_inside_keeps_only_a_spot_that_the_truck_knew_of(answered, fenced):
    pit = shovel(edition=2)
    pit.approach(T1, None, to_place(5))
    if answered:
        pit.respond(T1)
    pit.quit(T1)
    assert pit.fenced(5) == fenced


def test_a_v2_quit_from_the_line_of_a_staging_queue_gives_up_its_turn():
    pit = Pit(primary(1, 10), staging(2, [1], 3), spot(5, (10, 1, 2)))
    pit.edition = 2
    for truck in (T1, T2, T3):
        pit.approach(truck)
        pit.through(truck, 1)
    pit.quit(T2)
    assert pit.through(T1, 2, 5) == [grant(T3, 2, 5)]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_quit_that_crosses_a_dismissal_frees_its_places(edition):
    pit = shovel(edition=edition)
    pit.approach(T1)
    pit.do(Dismiss(T1))
    pit.quit(T1)
    assert pit.alerts() == []
