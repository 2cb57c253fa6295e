"""How far each primary queue stands from its way."""

from collections import defaultdict
from collections.abc import Mapping

import shapely

from domain.map.commands import StrayQueue
from formats.map.curves import polyline
from formats.map.model import Point, SiteMap
from formats.map.transform import MapTransform

Queues = Mapping[int, Point]
"""The longitude and latitude of each way's primary queue."""

OFF_THE_ROAD_M = 50.0
"""More than the width of a haul road with a queue beside it."""


def gaps(site_map: SiteMap, transform: MapTransform, queues: Queues) -> dict[int, float]:
    """The metres by way, for those queues that are off their road."""
    lines = defaultdict(list)
    for graph in site_map.graphs.values():
        for edge in graph.edges:
            if edge.way_id is not None and edge.way_id in queues:
                lines[edge.way_id].append(polyline(graph, edge))
    found = {
        way: shapely.MultiLineString(each).distance(
            shapely.Point(transform.from_wgs84(queues[way])[0])
        )
        for way, each in lines.items()
    }
    return {way: metres for way, metres in found.items() if metres > OFF_THE_ROAD_M}


def strays(before: Mapping[int, float], after: Mapping[int, float]) -> tuple[StrayQueue, ...]:
    return tuple(
        StrayQueue(way, metres, is_news=metres > before.get(way, 0) + 1)
        for way, metres in after.items()
    )
