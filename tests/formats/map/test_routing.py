import math
from itertools import pairwise

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.errors import Conflict, Unknown
from formats.map.model import RouteQuery
from formats.map.overlay import Overlay
from formats.map.routing import Router
from tests.support.maps import ORIGIN, arc, build, nodes_of, pit, read, transform, zone

EXCLUSION = {"exclusion": {}}


def limit(kind, value):
    return {"speedLimit": {"type": kind, "value": value}}


def route(document, start, end, zones=(), georeference=ORIGIN, **options):
    graph = read(document)[0].graphs["Truck", "Laden"]
    overlay = Overlay(graph, transform(georeference)) if zones else None
    query = RouteQuery("Truck", "Laden", start, end, **{"speed": 10} | options)
    return Router(graph).route(query, overlay, zones)


NAMES = st.sampled_from("ABCDEF")
EDGES = st.tuples(NAMES, NAMES, st.integers(0, 9) | st.floats(0, 99), st.lists(NAMES, max_size=1))


@given(st.lists(EDGES, min_size=6, max_size=24), st.sets(NAMES, max_size=2))
def test_routes_cost_what_networkx_finds(edges, occupied):
    roads = [
        (a, b, {"id": str(i), "distEstimate": metres, "blockedNodes": blocked})
        for i, (a, b, metres, blocked) in enumerate(edges)
    ]
    router = Router(read(build(dict.fromkeys("ABCDEF", (0, 0)), roads))[0].graphs["Truck", "Laden"])
    for start in "ABCDEF":
        others = occupied - {start}
        oracle = networkx.MultiDiGraph()
        oracle.add_nodes_from("ABCDEF")
        oracle.add_weighted_edges_from(e[:3] for e in edges if not others & {e[1], *e[3]})
        costs = networkx.single_source_dijkstra_path_length(oracle, start)
        for end in "ABCDEF":
            query = RouteQuery("Truck", "Laden", start, end, tuple(occupied))
            if end not in costs:
                with pytest.raises(Conflict):
                    router.route(query)
                continue
            found = router.route(query)
            taken = [edges[int(name)] for name in found["Edges"]]
            assert found["Distance"] == pytest.approx(costs[end])
            assert sum(edge[2] for edge in taken) == pytest.approx(costs[end])
            assert [edge[:2] for edge in taken] == list(pairwise(found["Nodes"]))
            assert (found["Nodes"][0], found["Nodes"][-1]) == (start, end)
            assert set(found["BlockedNodes"]) == {n for edge in taken for n in edge[3]}


@pytest.mark.parametrize(("clockwise", "turns"), [(False, 0.25), (True, 0.75)])
def test_the_geometry_follows_the_arc_in_its_direction(clockwise, turns):
    document = pit()
    curve = arc((1000, 0), (1100, 100), (1000, 100), clockwise)
    nodes_of(document)["B"]["edges"]["B-C"]["curves"] = [curve]
    points = route(document, "B", "C")["Geometry"]
    assert (points[0], points[-1]) == ((1000, 0), (1100, 100))
    for a, b in pairwise(points):
        assert math.dist(a, (1000, 100)) == pytest.approx(100)
        assert math.dist(((a[0] + b[0]) / 2, (a[1] + b[1]) / 2), (1000, 100)) >= 99.95
    assert sum(map(math.dist, points, points[1:])) == pytest.approx(turns * math.tau * 100, 1e-3)


def test_no_route_says_why():
    with pytest.raises(Conflict, match="no edges lead there"):
        route(pit(), "C", "A")
    with pytest.raises(Conflict, match="avoids the occupied nodes"):
        route(pit(), "A", "C", occupied=("B",))
    with pytest.raises(Unknown, match='no node "Q"'):
        route(pit(), "A", "Q")


@pytest.mark.parametrize(
    "georeference",
    [
        ORIGIN,
        ORIGIN | {"RotationDegrees": 117},
        {"Origin": {"Latitude": 67, "Longitude": 179.995}},
    ],
)
def test_an_exclusion_closes_an_edge_between_its_nodes(georeference):
    zones = [zone((700, -5, 710, 5), EXCLUSION, georeference=georeference)]
    assert route(pit(), "A", "B", zones, georeference)["Nodes"] == ["A", "N", "B"]


def test_an_exclusion_counts_on_the_arc_and_not_on_its_chord():
    assert route(pit(), "B", "C", [zone((1045, 45, 1055, 55), EXCLUSION)])["Edges"] == ["B-C"]
    with pytest.raises(Conflict, match="avoids the exclusion zones"):
        route(pit(), "B", "C", [zone((1068, 27, 1073, 32), EXCLUSION)])


def test_a_road_in_the_hole_of_an_exclusion_or_in_another_kind_of_zone_is_open():
    zones = [
        zone((-900, -900, 2000, 900), EXCLUSION, hole=(-50, -50, 1200, 500)),
        zone((400, -5, 600, 5), {"roughRoad": {}}),
    ]
    assert route(pit(), "A", "B", zones)["Nodes"] == ["A", "B"]


@pytest.mark.parametrize(
    ("limits", "seconds"),
    [
        ([(-9, 1009, "absolute", 5)], 200),
        ([(-9, 1009, "absolute", 50)], 100),
        ([(-9, 1009, "percent", 25)], 400),
        ([(400, 500, "absolute", 2)], 90 + 50),
        ([(200, 600, "absolute", 5), (500, 700, "percent", 20)], 50 + 60 + 100),
        ([(200, 600, "absolute", 5), (200, 600, "absolute", 4)], 60 + 100),
    ],
)
def test_each_stretch_takes_its_lowest_limit(limits, seconds):
    zones = [zone((west, -9, east, 9), limit(kind, value)) for west, east, kind, value in limits]
    assert route(pit(), "A", "B", zones)["Seconds"] == pytest.approx(seconds, 1e-3)


@pytest.mark.parametrize(("value", "nodes"), [(5, "AB"), (2, "ANB"), (0, "ANB")])
def test_the_fastest_route_goes_round_a_limit_only_when_that_pays(value, nodes):
    zones = [zone((400, -9, 500, 9), limit("absolute", value))]
    assert route(pit(), "A", "B", zones, fastest=True)["Nodes"] == list(nodes)
    assert route(pit(), "A", "B", zones)["Nodes"] == ["A", "B"]


def test_a_percentage_is_of_the_road_s_operating_speed():
    document = pit()
    nodes_of(document)["A"]["edges"]["A-B"]["metadata"]["operatingSpeed"] = "4"
    zones = [zone((-9, -9, 1009, 9), limit("percent", 50))]
    assert route(document, "A", "B", zones)["Seconds"] == pytest.approx(500)
