"""Policy zones laid over a graph: which edges they close, and how long each edge takes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from domain.zones.specs import ZoneSpec
from formats.local_plane import LocalPlane
from formats.map.curves import TOLERANCE_M, polyline
from formats.map.model import Graph
from formats.map.transform import MapTransform

_STRAIGHT_M = 200
"""Over this length a straight line on the map is straight in degrees too, to a few millimetres."""


def edge_lines(graph: Graph) -> NDArray[Any]:
    """A LineString for each edge, in the map's metres, fit to be projected point by point."""
    lines = [np.array(polyline(graph, edge)) for edge in graph.edges]
    if not lines:
        return np.empty(0, dtype=object)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = np.asarray(shapely.linestrings(np.concatenate(lines), indices=owners))
    lengths = shapely.length(shapes)
    long = lengths > _STRAIGHT_M
    shapes[long] = shapely.segmentize(shapes[long], np.maximum(lengths[long] / 64, _STRAIGHT_M))
    return shapes


class Limit(NamedTuple):
    shape: BaseGeometry
    percent: bool
    value: float

    def on(self, speed: float) -> float:
        """The speed allowed on a road whose operating speed is `speed`. A limit never raises it."""
        return min(speed, speed * self.value / 100 if self.percent else self.value)


class Overlay:
    """A graph's edges on a `LocalPlane`, where a zone's sides are straight."""

    def __init__(self, graph: Graph, transform: MapTransform) -> None:
        first = next(iter(graph.nodes.values()))
        self._plane = LocalPlane(*transform.to_wgs84([first[:2]])[0])
        self._lines = shapely.transform(
            edge_lines(graph), lambda points: self._plane.points(transform.to_wgs84(points))
        )
        self._tree = shapely.STRtree(self._lines)

    def _shape(self, zone: ZoneSpec) -> BaseGeometry:
        shape = shapely.make_valid(self._plane.polygon(zone.rings))
        shapely.prepare(shape)
        return shape

    def excluded(self, zones: Iterable[ZoneSpec]) -> set[int]:
        """The edges that touch an exclusion anywhere, allowing for the chords that draw an arc."""
        closed: set[int] = set()
        for zone in zones:
            if zone.excludes:
                closed.update(self._tree.query(self._shape(zone), "dwithin", TOLERANCE_M).tolist())
        return closed

    def limits(self, zones: Iterable[ZoneSpec]) -> dict[int, list[Limit]]:
        """The speed limits that each edge meets."""
        met: dict[int, list[Limit]] = {}
        for zone in zones:
            if policy := zone.policies.get("speedLimit"):
                limit = Limit(self._shape(zone), policy["type"] == "percent", policy["value"])
                for index in self._tree.query(limit.shape, "intersects").tolist():
                    met.setdefault(index, []).append(limit)
        return met

    def pace(self, index: int, limits: Sequence[Limit], speed: float) -> float:
        """Mean seconds per metre on an edge, each stretch at the lowest limit that covers it."""
        rest: BaseGeometry = self._lines[index]
        share, pace = 1.0, 0.0
        for limit in sorted(limits, key=lambda limit: limit.on(speed)):
            slowed = 1 / limit.on(speed) if limit.on(speed) > 0 else math.inf
            if rest.length == 0 or limit.shape.covers(rest):
                return pace + share * slowed
            inside, rest = rest.intersection(limit.shape).length, rest.difference(limit.shape)
            if inside > 0:
                part = share * inside / (inside + rest.length)
                pace, share = pace + part * slowed, share - part
                if share <= 0:
                    return pace
        return pace + share / speed
