"""The roads and areas of any map, traced from its edges and zones."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import shapely

from formats.map.curves import polyline
from formats.map.model import Edge, Graph, SiteMap
from formats.roads.building import AGENT, PROFILE, is_built
from formats.roads.road import Road, Vertex, vertices

Line = tuple[Vertex, ...]


def trace_roads(document: Mapping[str, Any], site_map: SiteMap) -> list[Road]:
    """Edges that are alike are run together, and a pair of opposite ones is a two-way road."""
    built = is_built(document)
    alike: defaultdict[Road, dict[Line, None]] = defaultdict(dict)
    for graph in site_map.graphs.values():
        for edge in graph.edges:
            kind = Road("", (), edge.way_id, edge.name, speed=edge.speed, auto_join=True)
            if built:
                node = document["graphs"][AGENT][PROFILE][edge.source]
                metadata = node["edges"][edge.edge_id]["metadata"]
                kind = replace(kind, auto_join="autoJoin" not in metadata)
                line = _raised(polyline(graph, edge), metadata)
            else:
                line = _sloped(graph, edge)
            if len(line) > 1:
                alike[kind][line] = None
    roads = [road for kind, lines in alike.items() for road in _merged(kind, lines)]
    for index, area in enumerate(site_map.areas):
        metadata = document["zones"][index]["metadata"] if built else {}
        corners = _raised(list(area.polygon), metadata)
        if len(outline := vertices([*corners, *corners[:1]])) > 3:
            task = metadata.get("task")
            roads.append(Road("", outline, area.way_id, area.name, is_area=True, task=task))
    return sorted(roads, key=lambda road: (road.way_id is None, road.way_id or 0))


def _raised(points: list[tuple[float, float]], metadata: Mapping[str, str]) -> Line:
    heights = [float(z) for z in metadata.get("elevations", "").split()] or [0.0] * len(points)
    return vertices((x, y, z) for (x, y), z in zip(points, heights, strict=True))


def _sloped(graph: Graph, edge: Edge) -> Line:
    """Only its nodes have heights, so it climbs evenly between them."""
    points = polyline(graph, edge)
    run = [0.0, *accumulate(math.dist(a, b) for a, b in pairwise(points))]
    start, end = graph.nodes[edge.source].z, graph.nodes[edge.dest].z
    heights = (start + (end - start) * metres / (run[-1] or 1) for metres in run)
    return vertices((x, y, z) for (x, y), z in zip(points, heights, strict=True))


def _merged(kind: Road, lines: Mapping[Line, None]) -> Iterator[Road]:
    one_way = [line for line in lines if line[::-1] not in lines]
    two_way = [line for line in lines if line[::-1] in lines and line <= line[::-1]]
    for directed, found in (True, one_way), (False, two_way):
        merged = shapely.line_merge(shapely.MultiLineString(found), directed=directed)
        for part in shapely.get_parts(merged):
            yield replace(kind, points=vertices(part.coords), one_way=directed)
