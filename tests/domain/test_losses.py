"""Which reports of lost commits unconfirm the site."""

import pytest

from domain.site.commands import ConfirmSite, NoteClockStep, NoteLosses
from domain.site.events import Loss
from tests.support.ahs import primary
from tests.support.pit import Pit


def unconfirms(pit, mark, position, time_ms):
    loss = Loss(mark=mark, position=position, time_ms=time_ms, node="a", text="Lost.", spots={})
    pit.do(NoteLosses((loss,)))
    unconfirmed = not pit.site.confirmed
    pit.do(ConfirmSite())
    return unconfirmed


@pytest.fixture
def pit():
    pit = Pit(primary(1, 10))
    assert unconfirms(pit, "first", 9, pit.now_ms)
    return pit


def test_a_loss_counts_once_and_only_if_it_may_be_later_than_the_confirmation(pit):
    assert not unconfirms(pit, "older", 90, pit.now_ms - 1000)
    assert unconfirms(pit, "undated", 1, None)
    assert [unconfirms(pit, "ahead", 1, pit.now_ms + 10**9) for _ in range(2)] == [True, False]


def test_a_confirmation_under_a_clock_far_ahead_hides_no_later_loss(pit):
    pit.now_ms += 10**9
    assert unconfirms(pit, "second", 9, None)
    pit.now_ms -= 10**9
    pit.do(NoteClockStep(pit.now_ms, -(10**9), measured=True))
    assert unconfirms(pit, "later", pit.site.position + 1, pit.site.latest_ms)
    assert not unconfirms(pit, "away", 2, pit.site.latest_ms)
