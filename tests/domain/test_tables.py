"""The literal tables name every command and event, and the lifecycles are whole."""

from typing import get_args

import pytest

from domain.base import Command, Event
from domain.decide import DECIDERS
from domain.lastmile.last_mile import LAST_MILE, State
from domain.places.place import PLACE
from domain.places.queue import QUEUE
from domain.places.specs import PlaceState, QueueState, SpotState
from domain.places.spot import SPOT
from domain.site.evolve import EVENT_TYPES, EVOLVERS
from domain.zones.zone import POLICY_ZONE, ZoneState


def leaves(base):
    """By name, since a dataclass with slots leaves its first draft behind as a subclass."""
    subclasses = [each for each in base.__subclasses__() if each.__module__.startswith("domain")]
    return set().union(*map(leaves, subclasses)) if subclasses else {base}


def test_every_command_has_a_decider():
    bases = {"Report", "TruckCommand", "FleetReport", "PlaceCommand"}
    assert {each.__name__ for each in leaves(Command)} - bases == {c.__name__ for c in DECIDERS}


def test_every_event_has_an_evolver_and_a_name_of_its_own():
    assert leaves(Event) == set(EVOLVERS) == set(EVENT_TYPES.values())


@pytest.mark.parametrize(
    ("lifecycle", "states"),
    [
        (LAST_MILE, get_args(State)),
        (PLACE, (*get_args(PlaceState), "Deleted")),
        (SPOT, get_args(SpotState)),
        (QUEUE, get_args(QueueState)),
        (POLICY_ZONE, get_args(ZoneState)),
    ],
)
def test_a_lifecycle_reaches_every_state_and_gives_each_trigger_one_outcome(lifecycle, states):
    assert {lifecycle.first, *(after for _, _, after in lifecycle.rows)} == set(states)
    assert len({row[:2] for row in lifecycle.rows}) == len(lifecycle.rows)
