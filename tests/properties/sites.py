"""Random sites: ways in, staging queues that merge and split, and spots on chains."""

from hypothesis import strategies as st

from tests.checker.faults import EVERY_FAULT, HALTS
from tests.checker.sites import ANY_SPOT, Driver, Layout, Queue, Scenario, Spot
from tests.support.ahs import pose, primary, spot, staging, uid

OWNERS = (uid(0x50), uid(0x51))
FIRST_STAGE, FIRST_SPOT = 11, 21


@st.composite
def sites(draw):
    """A list of places in the wire's form. Primary queue N is on way 100 + N."""
    capacity = st.integers(1, 3)
    primaries = range(1, draw(st.integers(1, 3)) + 1)
    places = [primary(n, 100 + n, draw(capacity)) for n in primaries]
    chains = [(100 + n, n) for n in primaries]
    may_feed = list(primaries)
    for stage in range(FIRST_STAGE, FIRST_STAGE + draw(st.integers(0, 3))):
        parents = draw(st.lists(st.sampled_from(may_feed), min_size=1, max_size=2, unique=True))
        places.append(staging(stage, parents, draw(capacity)))
        chains += [(*chain, stage) for chain in chains if chain[-1] in parents]
        may_feed = [n for n in may_feed if n not in parents or n >= FIRST_STAGE] + [stage]
    for number in range(FIRST_SPOT, FIRST_SPOT + draw(st.integers(1, 4))):
        own = draw(st.lists(st.sampled_from(chains[::-1]), min_size=1, max_size=3, unique=True))
        more = {
            "OwnerGUID": draw(st.sampled_from(OWNERS)),
            "ServiceMaxUtilization": draw(st.sampled_from([None, None, 1, 2])),
            **pose(draw(st.sampled_from([number, number, FIRST_SPOT]))),
        }
        places.append(spot(number, *own, **more))
    return places


@st.composite
def scenarios(draw):
    """For the physical model: a site, up to eight trucks of up to three AHSs, and any fault."""
    capacity = st.integers(1, 4)
    ways = range(1, draw(st.integers(1, 3)) + 1)
    queues = [Queue(way, draw(capacity)) for way in ways]
    chains, may_feed = [(way,) for way in ways], list(ways)
    for stage in range(4, 4 + draw(st.integers(0, 4))):
        parents = draw(st.lists(st.sampled_from(may_feed), min_size=1, max_size=2, unique=True))
        queues.append(Queue(stage, draw(capacity), tuple(parents)))
        chains += [(*chain, stage) for chain in chains if chain[-1] in parents]
        may_feed = [n for n in may_feed if n not in parents or n not in ways] + [stage]
    spots, ground = [], 9
    for number in range(10, 10 + draw(st.integers(1, 5))):
        own = draw(st.lists(st.sampled_from(chains[::-1]), min_size=1, max_size=3, unique=True))
        # Clear of the one before, nose to tail with it, or within its clearance.
        ground = round(ground + draw(st.sampled_from([1, 1, 0.25, 0.1] if spots else [1])), 2)
        one_use = draw(st.sampled_from([False, False, False, True]))
        spots.append(Spot(number, tuple(own), ground, one_use))
    journeys = [
        (chain[0], to) for each in spots for chain in each.chains for to in (ANY_SPOT, each.id)
    ]
    if draw(st.booleans()):
        journeys = [(way, ANY_SPOT) for way, _ in journeys]
    editions = draw(st.lists(st.sampled_from([1, 2]), min_size=1, max_size=3))
    drivers = []
    for _ in range(draw(st.integers(2, 8))):
        ahs, (way, to) = draw(st.integers(0, len(editions) - 1)), draw(st.sampled_from(journeys))
        gives_up = editions[ahs] == 1 and draw(st.booleans())
        drivers.append(Driver(editions[ahs], ahs, way, to, draw(st.integers(1, 3)), gives_up))
    # The first spot is the one deleted. A truck whose way has no other is turned away for ever.
    served = {chain[0] for each in spots[1:] for chain in each.chains}
    unsuited = set() if all(driver.way in served for driver in drivers) else {"delete"}
    layout = Layout(tuple(queues), tuple(spots))
    return Scenario(
        "random", layout, tuple(drivers), (EVERY_FAULT | HALTS) - unsuited, most_unheard=6
    )
