"""The scenarios that are searched: `QUICK` by `make test`, and all of them by `make prove`."""

from tests.checker import sites
from tests.checker.faults import EVERY_FAULT, HALTS, LOST_REPORT, OF_LINKS
from tests.checker.sites import Driver, Scenario

V1, V2 = Driver(1), Driver(2)
OTHER_V2 = Driver(2, ahs=1)
OTHER_V1 = Driver(1, ahs=1)

ORDINARY = OF_LINKS | {"quit"}
"""What happens on any shift, and must need no operator."""
CROSSINGS = frozenset({"divert", "exclusion", "repeat", "link drop", "truck restart"})


def _by(way, driver):
    return driver._replace(way=way)


def _to(spot, driver):
    return driver._replace(to=spot)


def _faults(*names):
    return frozenset(names)


def _pairs(name, layout, faults=EVERY_FAULT, most=1, second_way=1, **more):
    """Two trucks: in V1 and in V2 with one AHS, and mixed with an AHS each."""
    fleets = {"V1": (V1, V1), "V2": (V2, V2), "mixed, two AHSs": (V1, OTHER_V2)}
    return [
        Scenario(f"{name}, {fleet}", layout, (one, _by(second_way, other)), faults, most, **more)
        for fleet, (one, other) in fleets.items()
    ]


def _alone(name, layout, faults, most):
    fleets = {"V1": V1._replace(gives_up=True), "V2": V2}
    return [
        Scenario(f"alone, {name}, {fleet}", layout, (driver,), faults, most)
        for fleet, driver in fleets.items()
    ]


QUICK = [
    Scenario("quick: any fault", sites.ONE_SPOT, (V1,), EVERY_FAULT),
    Scenario("quick: ordinary", sites.ONE_SPOT, (V1, V2), ORDINARY, 1, 1, unattended=True),
    Scenario("quick: diverted", sites.TWO_SPOTS, (V1,), _faults("divert", "repeat"), 3),
    Scenario("quick: moved and excluded", sites.ONE_SPOT, (V1,), _faults("move", "exclusion"), 2),
    Scenario("quick: excluded", sites.ONE_SPOT, (V1, V1), _faults("exclusion")),
    Scenario("quick: withdrawn", sites.ONE_SPOT, (V2, V2), _faults("withdraw"), 1, 1),
    Scenario("quick: two AHSs", sites.ONE_SPOT, (V1, OTHER_V1)),
    Scenario("quick: nose to tail", sites.NOSE_TO_TAIL, (V1, V1), unattended=True),
    Scenario("quick: halted", sites.ONE_SPOT, (V2,), HALTS, 1, 1, unattended=True),
    Scenario("quick: one use", sites.ONE_USE, (V1, V1), LOST_REPORT),
]

EVERY_SITE = [
    *_pairs("one spot", sites.ONE_SPOT),
    *_pairs("a queue of one", sites.SHORT_QUEUE),
    *_pairs("two spots", sites.TWO_SPOTS),
    *_pairs("a staging queue", sites.STAGED, most_unheard=1),
    *_pairs("a fork", sites.FORK, ORDINARY | {"divert", "exclusion of a spot"}, most_unheard=1),
    *_pairs("a merge", sites.MERGE, second_way=2, most_unheard=1),
    *_pairs("two ways in", sites.TWO_WAYS, second_way=2, most_unheard=1),
    *_pairs("spots within clearance", sites.WITHIN_CLEARANCE, most_unheard=1),
    *_pairs("spots nose to tail", sites.NOSE_TO_TAIL, most_unheard=1),
    *_pairs("a one-use spot", sites.ONE_USE),
]

MANY_FAULTS = [
    *_alone("any two faults", sites.TWO_SPOTS, EVERY_FAULT, 2),
    *_alone("three crossings", sites.ONE_SPOT, CROSSINGS, 3),
    *_alone("any fault at a fork", sites.FORK, EVERY_FAULT, 1),
    *_alone("two crossings by two ways", sites.TWO_WAYS_ONE_SPOT, CROSSINGS, 2),
    Scenario("two crossings", sites.ONE_SPOT, (V1, V1), CROSSINGS, 2, 1),
    Scenario("two swaps", sites.TWO_SPOTS, (_to(10, V2), _to(11, V2)), _faults("redispatch"), 2),
    Scenario(
        "a change of mind", sites.TWO_SPOTS, (_to(10, V1), _to(10, V2)), _faults("change of mind")
    ),
    Scenario("two lost reports", sites.TWO_SPOTS, (V1, V1), LOST_REPORT, 2),
]

HALTED = [
    *_pairs("halted, two spots", sites.TWO_SPOTS, HALTS, most_unheard=1),
    *_pairs("halted, a staging queue", sites.STAGED, HALTS, most_unheard=1),
    Scenario("halted, unattended", sites.STAGED, (V1, V2), HALTS, 1, 1, unattended=True),
    Scenario(
        "halted, and excluded", sites.ONE_SPOT, (V1, V2), _faults("all-stop", "exclusion"), 2, 1
    ),
    *_alone("halted, and a crossing", sites.TWO_SPOTS, HALTS | CROSSINGS, 2),
]

THREE_TRUCKS = [
    Scenario("three, a crossing", sites.ONE_SPOT, (V1, V1, V1), CROSSINGS, 1, 1),
    Scenario("three, diverted", sites.TWO_SPOTS, (V1, V2, V1), _faults("divert"), 1, 1),
    Scenario("three, an AHS each", sites.SHORT_QUEUE, (V1, OTHER_V2, Driver(ahs=2))),
]

UNATTENDED = [
    Scenario(f"unattended: {name}", layout, drivers, ORDINARY, unattended=True)
    for name, layout, drivers in [
        ("three trucks, mixed", sites.TWO_SPOTS, (V1, V2, V1)),
        ("three trucks in V2", sites.ONE_SPOT, (V2, V2, V2)),
        ("three trucks and a staging queue", sites.STAGED, (V1, V2, V1)),
        ("two trips in V1", sites.TWO_SPOTS, (V1._replace(trips=2),) * 2),
        ("two trips in V2", sites.STAGED, (V2._replace(trips=2), V2)),
        ("a merge", sites.MERGE, (V1, _by(2, OTHER_V2))),
    ]
] + [
    Scenario(f"unattended: {name}", layout, drivers, _faults("exclusion"), unattended=True)
    for name, layout, drivers in [
        ("an exclusion comes and goes in V1", sites.STAGED, (V1, V1)),
        ("an exclusion comes and goes in V2", sites.ONE_SPOT, (V2, V2)),
    ]
]

FAIRNESS = [
    Scenario(f"passing: {name}", layout, drivers, most_unheard=1, most_passes=2, unattended=True)
    for name, layout, drivers in [
        ("a merge", sites.MERGE, (*[V1._replace(trips=3)] * 2, _by(2, V1))),
        ("two ways in", sites.TWO_WAYS_ONE_SPOT, (*[V1._replace(trips=3)] * 2, _by(2, V1))),
        (
            "between two spots",
            sites.THREE_IN_A_ROW,
            (Driver(to=10, trips=4), Driver(way=2, to=11), Driver(way=3, to=12, trips=4)),
        ),
    ]
]

SCENARIOS = [*MANY_FAULTS, *EVERY_SITE, *HALTED, *THREE_TRUCKS, *UNATTENDED, *FAIRNESS, *QUICK]
