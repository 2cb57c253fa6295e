from itertools import accumulate

import pytest

from domain.backoff import Backoff


def test_each_pause_is_twice_the_last_up_to_the_cap():
    assert [Backoff(100, 500).pause_s(n) for n in (0, 1, 2, 3, 10**9)] == [0.1, 0.2, 0.4, 0.5, 0.5]


@pytest.mark.parametrize("backoff", [Backoff(), Backoff(1, 64), Backoff(30, 30), Backoff(9, 5)])
def test_retries_are_counted_when_their_pauses_end(backoff):
    assert backoff.retries_within(-1) == 0
    for made, due_ms in enumerate(accumulate(map(backoff.pause_ms, range(12)))):
        assert backoff.retries_within(due_ms - 1) == made
        assert backoff.retries_within(due_ms) == made + 1
