"""The ground that an edge covers: straight lines and circular arcs."""

import math
from itertools import pairwise

from formats.map.model import Curve, Edge, Graph, Point

TOLERANCE_M = 0.05
"""How far a polyline may stray from its arc, and how far apart two points may be and still join."""

_MAX_CHORDS = 1024


def centre_of(entry: Point, exit_: Point, radius: float, clockwise: bool) -> Point | None:
    """The centre of the shorter arc between two points, if they are two."""
    chord = math.dist(entry, exit_)
    if chord < 1e-9:
        return None
    offset = math.sqrt(max(radius**2 - chord**2 / 4, 0)) / chord * (-1 if clockwise else 1)
    dx, dy = exit_[0] - entry[0], exit_[1] - entry[1]
    return entry[0] + dx / 2 - dy * offset, entry[1] + dy / 2 + dx * offset


def shorter_way_is_clockwise(entry: Point, exit_: Point, centre: Point) -> bool:
    cx, cy = centre
    return (entry[0] - cx) * (exit_[1] - cy) < (entry[1] - cy) * (exit_[0] - cx)


def _between(curve: Curve) -> list[Point]:
    if curve.centre is None:
        return []
    cx, cy = curve.centre
    start = math.atan2(curve.entry[1] - cy, curve.entry[0] - cx)
    end = math.atan2(curve.exit[1] - cy, curve.exit[0] - cx)
    sweep = -((start - end) % math.tau) if curve.clockwise else (end - start) % math.tau
    # An arc that misses its end points is drawn through them all the same, so the road is unbroken.
    first, last = math.dist(curve.entry, curve.centre), math.dist(curve.exit, curve.centre)
    step = math.sqrt(8 * TOLERANCE_M / max(first, last, TOLERANCE_M))
    chords = min(math.ceil(abs(sweep) / step), _MAX_CHORDS)
    points = []
    for index in range(1, chords):
        share = index / chords
        radius, angle = first + (last - first) * share, start + sweep * share
        points.append((cx + radius * math.cos(angle), cy + radius * math.sin(angle)))
    return points


def polyline(graph: Graph, edge: Edge) -> list[Point]:
    """An edge as two or more points, from its node to its destination. Gaps are bridged."""
    points: list[Point] = [graph.nodes[edge.source][:2]]
    for curve in edge.curves:
        if curve.entry != points[-1]:
            points.append(curve.entry)
        points += _between(curve)
        if curve.exit != points[-1]:
            points.append(curve.exit)
    end = graph.nodes[edge.dest][:2]
    if end != points[-1] or len(points) == 1:
        points.append(end)
    return points


def length_of(points: list[Point]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(points))


def before_end(points: list[Point], metres: float) -> tuple[Point, float] | None:
    """The point that far back along a polyline, and its direction in radians from x."""
    for b, a in pairwise(reversed(points)):
        length = math.dist(a, b)
        if length > 0 and length >= metres:
            dx, dy, share = b[0] - a[0], b[1] - a[1], metres / length
            return (b[0] - dx * share, b[1] - dy * share), math.atan2(dy, dx)
        metres -= length
    return None
