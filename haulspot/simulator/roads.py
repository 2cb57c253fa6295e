"""Builds a road network, a lane for each direction, and writes it as a map document."""

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from haulspot.simulator.geometry import Curve, Path, rounded, shifted_left, unit
from haulspot.simulator.options import Json

AGENT = "HaulTruck"
PROFILE = "standard"
_LANE_OFFSET_M = 9
_JUNCTION_M = 32
_BEND_RADIUS_M = 110


@dataclass(frozen=True, slots=True)
class _Node:
    name: str
    point: complex
    direction: complex


@dataclass(frozen=True, slots=True)
class _Lane:
    way_id: int
    start: _Node
    end: _Node
    curves: Sequence[Curve]


@dataclass(frozen=True, slots=True)
class Spur:
    """A road that ends in an open area."""

    way_id: int
    lane: Path
    """The way in. Trucks line up along it."""
    mouth: str
    """The node where that lane begins."""
    exit: str
    """The node where the way out begins."""
    end: complex
    direction: complex

    def beyond(self, ahead: float, left: float) -> complex:
        """A point in the area, measured from the end of the road."""
        return self.end + self.direction * complex(ahead, left)


class Roads:
    def __init__(self, first_way_id: int) -> None:
        self._way_ids = itertools.count(first_way_id)
        self._lanes: list[_Lane] = []
        self._junctions: dict[complex, list[tuple[_Lane, _Lane]]] = defaultdict(list)
        """For each road at a junction, its lane in and its lane out."""
        self._turnarounds: list[tuple[_Lane, _Lane]] = []

    def new_way_id(self) -> int:
        return next(self._way_ids)

    def road(self, name: str, *points: complex) -> None:
        """A road between two junctions, which are its first and last points."""
        first, last = _set_back(points[0], points[1]), _set_back(points[-1], points[-2])
        out, back = self._both_lanes(name, [first, *points[1:-1], last])
        self._junctions[points[0]].append((back, out))
        self._junctions[points[-1]].append((out, back))

    def spur(self, name: str, *points: complex, loop: bool = False) -> Spur:
        """A road from a junction to an area. With `loop`, its far end is a turning circle."""
        out, back = self._both_lanes(name, [_set_back(points[0], points[1]), *points[1:]])
        self._junctions[points[0]].append((back, out))
        self._turnarounds += [(back, out), (out, back)] if loop else [(back, out)]
        lane = Path(point for curve in out.curves for point in curve.points())
        return Spur(
            out.way_id, lane, out.start.name, back.start.name, points[-1], out.end.direction
        )

    def _both_lanes(self, name: str, centre: Sequence[complex]) -> tuple[_Lane, _Lane]:
        return self._lane(f"{name}-a", centre), self._lane(f"{name}-b", centre[::-1])

    def _lane(self, name: str, centre: Sequence[complex]) -> _Lane:
        points = shifted_left(centre, _LANE_OFFSET_M)
        start = _Node(f"{name}-start", points[0], unit(points[1] - points[0]))
        end = _Node(f"{name}-end", points[-1], unit(points[-1] - points[-2]))
        self._lanes.append(_Lane(self.new_way_id(), start, end, rounded(points, _BEND_RADIUS_M)))
        return self._lanes[-1]

    def document(self) -> Json:
        turns = self._turnarounds + [
            (arriving, leaving)
            for roads in self._junctions.values()
            for (arriving, _), (_, leaving) in itertools.permutations(roads, 2)
        ]
        edges = self._lanes + [
            _Lane(a.way_id, a.end, b.start, _turn(a.end, b.start)) for a, b in turns
        ]
        graph = {node.name: _node(node) for lane in self._lanes for node in (lane.start, lane.end)}
        for edge in edges:
            graph[edge.start.name]["edges"][f"{edge.start.name}_{edge.end.name}"] = _edge(edge)
        return {
            "version": "0.0.1",
            "dateGenerated": "2025-01-01T00:00:00.000000",
            "graphs": {AGENT: {PROFILE: graph}},
            "nodes": {
                name: {"nodeId": name, "label": name, "type": "node", "locationId": [], "zones": []}
                for name in graph
            },
            "zones": [],
            "agents": [{"agentId": AGENT, "version": "1.0.0"}],
        }


def _set_back(junction: complex, towards: complex) -> complex:
    return junction + unit(towards - junction) * _JUNCTION_M


def _turn(start: _Node, end: _Node) -> list[Curve]:
    gap, bend = (end.point - start.point) / start.direction, end.direction / start.direction
    corners = []
    if abs(bend + 1) < 1e-6:
        reach = start.direction * abs(gap) / 2
        corners = [start.point + reach, end.point + reach]
    elif abs(bend.imag) > 1e-6:
        after = gap.imag / bend.imag
        before = gap.real - after * bend.real
        if before > 1 and after > 1:
            corners = [start.point + start.direction * before]
    return rounded([start.point, *corners, end.point], _BEND_RADIUS_M)


def _xy(point: complex) -> Json:
    return {"x": round(point.real, 3), "y": round(point.imag, 3)}


def _node(node: _Node) -> Json:
    heading = round(cmath.phase(node.direction) % math.tau, 5)
    return {
        "location": {**_xy(node.point), "z": 0},
        "inHeadingRadians": heading,
        "outHeadingRadians": heading,
        "actions": [],
        "edges": {},
        "metadata": {},
    }


def _edge(lane: _Lane) -> Json:
    return {
        "destNode": lane.end.name,
        "distEstimate": round(sum(curve.length for curve in lane.curves), 2),
        "curves": [
            {
                "entryPoint": _xy(curve.start),
                "exitPoint": _xy(curve.end),
                "radius": round(curve.radius, 3),
                "circleCenter": _xy(curve.start if curve.centre is None else curve.centre),
                "isClockwise": None if curve.centre is None else curve.sweep < 0,
            }
            for curve in lane.curves
        ],
        "blockedNodes": [],
        "metadata": {"wayId": str(lane.way_id)},
    }
