"""The map document that roads and areas make."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from formats.map.lines import digest, to_lines
from formats.roads.junctions import At, join
from formats.roads.road import Road, Vertex, vertices
from formats.wording import abridged

AGENT, PROFILE = "Truck", "Default"
_SEAL = "builtFromRoads"
"""The key of the digest of all else, which shows whether the map has since been edited by hand."""


def build_map(roads: Sequence[Road], warnings: list[str]) -> dict[str, Any]:
    """Each road must have its way id. The order of the ways makes no difference."""
    ordered = sorted(roads, key=lambda road: road.way_id or 0)
    notes: list[str] = []
    lines, junctions = join([road for road in ordered if not road.is_area], notes)
    warnings += abridged(notes)
    graph = _Graph()
    for r, road in enumerate(lines):
        last = len(road.points) - 1
        stops = [n for n in range(last + 1) if n in (0, last) or (r, n) in junctions]
        for start, end in pairwise(stops):
            nodes = [graph.node(junctions.get((r, n), (r, n)), road, n) for n in (start, end)]
            graph.add(road, vertices(road.points[start : end + 1]), *nodes)
    document: dict[str, Any] = {
        "agents": [{"agentId": AGENT, "version": "1.0.0"}],
        "nodes": [{"nodeId": node_id, "type": "node"} for node_id in graph.nodes],
        "zones": list(_zones([road for road in ordered if road.is_area])),
        "graphs": {AGENT: {PROFILE: graph.nodes}},
    }
    return document | {_SEAL: digest(to_lines(document))}


def is_built(document: Mapping[str, Any]) -> bool:
    """Whether the map is as `build_map` left it, and so holds nothing but its roads."""
    rest = {key: value for key, value in document.items() if key != _SEAL}
    return _SEAL in document and document[_SEAL] == digest(to_lines(rest))


class _Graph:
    """Nodes and edges are numbered along their way, so that a correction renames few."""

    def __init__(self) -> None:
        self.nodes: dict[str, Any] = {}
        self._ids: dict[At, str] = {}
        self._node_count: Counter[int | None] = Counter()
        self._edge_count: Counter[int | None] = Counter()

    def node(self, junction: At, road: Road, vertex: int) -> str:
        x, y, z = road.points[vertex]
        if junction not in self._ids:
            self._ids[junction] = node_id = f"{road.way_id}-{self._node_count[road.way_id]}"
            self._node_count[road.way_id] += 1
            self.nodes[node_id] = {"location": {"x": x, "y": y, "z": z}, "edges": {}}
        location = self.nodes[self._ids[junction]]["location"]
        location["z"] = location["z"] or z
        return self._ids[junction]

    def add(self, road: Road, points: Sequence[Vertex], source: str, dest: str) -> None:
        if len(points) < 2:
            return
        self._edge_count[road.way_id] += 1
        edge_id = f"{road.way_id}/{self._edge_count[road.way_id]}"
        self.nodes[source]["edges"][edge_id] = _edge(road, points, dest)
        if not road.one_way:
            self.nodes[dest]["edges"][f"{edge_id}/back"] = _edge(road, points[::-1], source)


def _edge(road: Road, points: Sequence[Vertex], dest: str) -> dict[str, Any]:
    steps = list(pairwise(points))
    return {
        "destNode": dest,
        "distEstimate": round(sum(math.dist(a, b) for a, b in steps), 3),
        "curves": [{"entryPoint": _xy(a), "exitPoint": _xy(b), "radius": 0} for a, b in steps],
        "metadata": _metadata(road, points),
    }


def _zones(areas: Sequence[Road]) -> Iterator[dict[str, Any]]:
    for index, area in enumerate(areas):
        parts = sum(each.way_id == area.way_id for each in areas[:index])
        yield {
            "id": f"{area.way_id}/{parts + 1}",
            "metadata": _metadata(area, area.points[:-1]),
            "polygonPoints": [_xy(point) for point in area.points[:-1]],
        }


def _metadata(road: Road, points: Sequence[Vertex]) -> dict[str, str]:
    metadata = {
        "wayId": road.way_id,
        "name": road.name,
        "operatingSpeed": road.speed,
        "task": road.task,
        "autoJoin": "no" if road.auto_join is False else None,
        # The format's curves and polygons are flat.
        "elevations": " ".join(str(z) for _, _, z in points),
    }
    return {key: str(value) for key, value in metadata.items() if value is not None}


def _xy(point: Vertex) -> dict[str, float]:
    return {"x": point[0], "y": point[1]}
