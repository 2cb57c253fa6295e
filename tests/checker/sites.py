"""The small sites that the checker searches, and the words in which a scenario is written.

Everything lies along one line. A `ground` is a position on it, in steps of about 51 m, and a
place starts on the ground that has its own number. The way into primary queue N is way N.
"""

from typing import NamedTuple

STEP_M = 51.18
TRUCK_LENGTH_M = 15.0
EXCLUSION_RADIUS_M = 10.2
ANY_SPOT = 0
"""As a destination: whichever of the shovel's spots is free."""


class Queue(NamedTuple):
    id: int
    capacity: int = 3
    parents: tuple = ()
    """Empty for a primary queue."""


class Spot(NamedTuple):
    id: int
    chains: tuple
    ground: float | None = None
    one_use: bool = False


class Layout(NamedTuple):
    queues: tuple
    spots: tuple

    def queue(self, place_id):
        return next((queue for queue in self.queues if queue.id == place_id), None)

    def is_primary(self, place_id):
        queue = self.queue(place_id)
        return queue is not None and not queue.parents

    def is_one_use(self, place_id):
        return any(spot.id == place_id and spot.one_use for spot in self.spots)


class Driver(NamedTuple):
    """One truck, and the work that it is given."""

    edition: int = 1
    ahs: int = 0
    way: int = 1
    to: int = ANY_SPOT
    trips: int = 1
    gives_up: bool = False
    """It sends a `LeftPlace` for a spot that is taken from it before it gets there."""


class Scenario(NamedTuple):
    name: str
    layout: Layout
    drivers: tuple
    faults: frozenset = frozenset()
    most_faults: int = 1
    most_unheard: int = 2
    """A truck waits while this many of its reports are on their way."""
    unattended: bool = False
    """Every truck has to finish although the operator answers no alert."""
    lasting: bool = False
    """The operator undoes nothing, and answers only alerts about trucks that have gone."""
    most_passes: int | None = None
    """How many later trucks may be granted a spot while one waits at the front of a queue."""


def overlap(ground, other):
    return abs(ground - other) * STEP_M < TRUCK_LENGTH_M


def inside(ground, exclusion):
    return abs(ground - exclusion) * STEP_M <= EXCLUSION_RADIUS_M


_DIRECT = ((1,),)

ONE_SPOT = Layout((Queue(1),), (Spot(10, _DIRECT),))
SHORT_QUEUE = Layout((Queue(1, 1),), (Spot(10, _DIRECT),))
TWO_SPOTS = Layout((Queue(1),), (Spot(10, _DIRECT), Spot(11, _DIRECT)))
STAGED = Layout((Queue(1), Queue(2, 1, (1,))), (Spot(10, ((1, 2),)),))
FORK = Layout(
    (Queue(1), Queue(2, 2, (1,)), Queue(3, 1, (2,)), Queue(4, 1, (2,))),
    (Spot(10, ((1, 2, 3),)), Spot(11, ((1, 2, 4),))),
)
MERGE = Layout((Queue(1), Queue(2), Queue(3, 2, (1, 2))), (Spot(10, ((1, 3), (2, 3))),))
TWO_WAYS = Layout((Queue(1, 2), Queue(2, 1)), (Spot(10, ((1,), (2,))), Spot(11, ((1,), (2,)))))
TWO_WAYS_ONE_SPOT = Layout((Queue(1), Queue(2)), (Spot(10, ((1,), (2,))),))
WITHIN_CLEARANCE = Layout((Queue(1),), (Spot(10, _DIRECT), Spot(11, _DIRECT, 10.1)))
NOSE_TO_TAIL = Layout((Queue(1),), (Spot(10, _DIRECT), Spot(11, _DIRECT, 10.25)))
THREE_IN_A_ROW = Layout(
    (Queue(1), Queue(2), Queue(3)),
    (Spot(10, ((1,),)), Spot(11, ((2,),), 10.25), Spot(12, ((3,),), 10.5)),
)
ONE_USE = Layout((Queue(1),), (Spot(10, _DIRECT, one_use=True),))
