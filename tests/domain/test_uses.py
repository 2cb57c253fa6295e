"""Counting the uses of a spot when a report may be missing."""

import pytest

from domain.alerts.commands import AcknowledgeAlert
from tests.domain.sites import on_spot, readmit, shovel
from tests.support.ahs import T1, T2, primary, spot, zone
from tests.support.pit import Pit, grant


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


def test_a_truck_that_begins_again_on_a_one_use_spot_needs_an_operators_word():
    pit = on_spot(Pit(primary(1, 10), spot(5, (10, 1), ServiceMaxUtilization=1)))
    pit.edition = 2
    assert pit.approach(T1, None, trip=2) == [grant(T1)]
    assert pit.alerts() == [("Fence", T1), ("MayBeExhausted", T1)]
    assert pit.do(AcknowledgeAlert(max(pit.site.alerts))) == [grant(T1, 5)]
    assert pit.alerts() == []


def test_a_one_use_spot_left_after_its_withdrawal_is_held_back():
    pit = Pit(primary(1, 10), spot(5, (10, 1), ServiceMaxUtilization=1))
    pit.approach(T1)
    pit.zone(1, zone(around=5))
    pit.leave(T1, 5)
    assert readmit(pit) == []
    assert pit.alerts() == [("MayHaveFinished", T1), ("MayBeExhausted", None)]


def test_a_truck_on_a_used_spot_and_one_that_fills_its_way_in_wait_for_each_other():
    pit = on_spot(Pit(primary(1, 10, 1), spot(5, (10, 1), ServiceMaxUtilization=1)))
    pit.approach(T2)
    pit.approach(T1, trip=2)
    assert ("Deadlock", T1) in pit.alerts()
