"""Random sites: ways in, staging queues that merge and split, and spots on chains."""

from hypothesis import strategies as st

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
