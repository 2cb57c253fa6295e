"""Timers across a step of the clock."""

import pytest

from domain.site.commands import NoteClockStep
from domain.times import iso
from tests.support.ahs import T1, primary, spot, zone
from tests.support.pit import Pit

DAY = 86_400_000


def step(pit, by_ms, measured=True):
    pit.now_ms += by_ms
    pit.do(NoteClockStep(pit.now_ms + 1, by_ms, measured))


def kinds(pit):
    return {alert.kind for alert in pit.site.alerts.values()} - {"ClockSkew"}


@pytest.fixture
def pit():
    """A V2 truck that has not answered its grant."""
    pit = Pit(primary(1, 10), spot(5, (10, 1)), trucks=[T1])
    pit.edition = 2
    pit.approach(T1)
    return pit


@pytest.mark.parametrize(("by_ms", "measured"), [(DAY, True), (-DAY, True), (-DAY, False)])
def test_retries_and_silence_keep_their_age(pit, by_ms, measured):
    step(pit, by_ms, measured)
    assert [len(pit.wait(seconds)) for seconds in (4, 2, 8, 2)] == [0, 1, 0, 1]
    pit.wait(1780)
    assert kinds(pit) == set()
    pit.wait(5)
    assert kinds(pit) == {"Silence"}


def test_a_timer_from_before_a_commit_stamped_ahead_is_left_alone(pit):
    pit.now_ms += DAY
    pit.create(primary(2, 20))
    step(pit, -DAY, measured=False)
    pit.wait(1790)
    assert kinds(pit) == set()


def test_a_deadline_that_passed_only_by_a_wrong_clock_is_open_again(pit):
    pit.zone(1, zone(activationDeadline=iso(pit.now_ms + 60_000)))
    step(pit, DAY)
    pit.wait(1)
    assert kinds(pit) == {"DeadlineMissed"}
    step(pit, -DAY)
    pit.wait(50)
    assert kinds(pit) == set()
    pit.wait(10)
    assert kinds(pit) == {"DeadlineMissed"}
