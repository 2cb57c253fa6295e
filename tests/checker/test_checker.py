"""The quick part of `make prove`."""

import pytest

from tests.checker.broken_rules import BROKEN, broken_code, is_caught, search_with_broken
from tests.checker.scenarios import QUICK
from tests.checker.search import search


@pytest.mark.parametrize("scenario", QUICK, ids=lambda scenario: scenario.name)
def test_there_is_no_counterexample(scenario):
    result = search(scenario)
    assert result.why is None, str(result)
    assert result.states > 100


@pytest.mark.parametrize(
    "rule",
    [
        "any arrival lifts every fence",
        "a dismissal frees the places at once, as the specification has it",
        "a V2 quit frees the spot that the truck is about to enter",
        "any LeftPlace frees the place",
        "a new approach frees what the last one held",
        "outlines are ignored",
        "a queue takes one truck too many",
        "an unreported use is no use",
        "a truck that may have finished raises no alert",
        "a ring that an exclusion closes is left to an operator",
    ],
)
def test_a_broken_rule_has_a_counterexample_in_readable_steps(rule):
    result = search_with_broken(rule)
    assert is_caught(rule, result), str(result)
    assert "  1. A approaches" in str(result) or "  1. The operator orders" in str(result)


@pytest.mark.parametrize("rule", BROKEN)
def test_each_break_still_changes_its_function(rule):
    function, broken = broken_code(rule)
    assert (
        broken.co_code != function.__code__.co_code
        or broken.co_consts != function.__code__.co_consts
    )
