"""Ways that lead to no other, and the primary queue that belongs near the end of each."""

from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

from pydantic import ValidationError

from domain.errors import Conflict
from domain.map.georeference import Georeference
from domain.places.specs import PrimaryQueueSpec
from formats.map.curves import before_end, length_of, polyline
from formats.map.model import Edge, Graph, Point, SiteMap
from formats.map.transform import MapTransform

SETBACK_M = 10.0
QUEUE_CAPACITY = 3


class WayEnd(NamedTuple):
    point: Point
    elevation: float
    direction_radians: float


def survey(
    site_map: SiteMap, georeference: Georeference | None, warnings: list[str]
) -> tuple[set[int], tuple[PrimaryQueueSpec, ...]]:
    """The terminal ways, and their queues if the map has a place on the Earth."""
    ends = terminal_ways(site_map)
    if georeference is None:
        return set(ends), ()
    transform = MapTransform(georeference)
    transform.check(site_map, warnings)
    return set(ends), queues_for(ends, transform)


def terminal_ways(site_map: SiteMap) -> dict[int, WayEnd]:
    """The ways that lead to no other in any graph, and where each one's queue would stand."""
    ends: dict[int, WayEnd] = {}
    through: set[int] = set()
    for graph in site_map.graphs.values():
        ways: defaultdict[int, list[Edge]] = defaultdict(list)
        leaving: defaultdict[str, set[int]] = defaultdict(set)
        arriving: defaultdict[str, set[int]] = defaultdict(set)
        for edge in graph.edges:
            if edge.way_id is not None:
                ways[edge.way_id].append(edge)
                leaving[edge.source].add(edge.way_id)
                arriving[edge.dest].add(edge.way_id)
        for way_id, edges in ways.items():
            last = next((edge for edge in edges if not leaving[edge.dest]), None)
            if last is None and all(leaving[edge.dest] == {way_id} for edge in edges):
                entries = (e.source for e in edges if not arriving[e.source] <= {way_id})
                last = _farthest(edges, next(entries, edges[0].source))
            if last is None:
                through.add(way_id)
            elif way_id not in ends:
                ends[way_id] = _near_end(graph, last)
    return {way_id: ends[way_id] for way_id in sorted(ends.keys() - through)}


def _farthest(edges: list[Edge], entry: str) -> Edge:
    """The end of a two-way road or a loop: the last node met when driving in from `entry`."""
    onward = defaultdict(list)
    for edge in edges:
        onward[edge.source].append(edge)
    last, seen, waiting = edges[0], {entry}, deque([entry])
    while waiting:
        for edge in onward[waiting.popleft()]:
            if edge.dest not in seen:
                seen.add(edge.dest)
                waiting.append(edge.dest)
                last = edge
    return last


def _near_end(graph: Graph, edge: Edge) -> WayEnd:
    points = polyline(graph, edge)
    length = length_of(points)
    back = min(SETBACK_M, length / 2)
    source, dest = graph.nodes[edge.source], graph.nodes[edge.dest]
    point, direction = before_end(points, back) or (dest[:2], 0.0)
    return WayEnd(point, dest.z + (source.z - dest.z) * back / (length or 1), direction)


def queues_for(ends: Mapping[int, WayEnd], transform: MapTransform) -> tuple[PrimaryQueueSpec, ...]:
    return tuple(_queue(way_id, end, transform) for way_id, end in ends.items())


def _queue(way_id: int, end: WayEnd, transform: MapTransform) -> PrimaryQueueSpec:
    longitude, latitude, heading = transform.pose(end.point, end.direction_radians)
    try:
        return PrimaryQueueSpec(
            latitude=round(latitude, 8),
            longitude=round(longitude, 8),
            elevation=round(end.elevation, 2),
            heading=heading,
            place_io="PullThrough",
            origin="Front",
            capacity=QUEUE_CAPACITY,
            link_way_id=way_id,
        )
    except ValidationError as error:
        detail = f"Way {way_id} ends at a z of {end.elevation:g} m, where no queue can stand."
        raise Conflict("MapOffTheEarth", detail) from error
