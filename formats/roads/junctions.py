"""Where centre lines join, and where they only nearly do."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import rustworkx
import shapely

from formats.roads.road import Road, Vertex, vertices

SHARED_M = 0.02
"""Points this close are one."""
SNAP_M = 0.5
"""An end this close to a road is moved onto it."""
NEAR_MISS_M = 10.0
LEVEL_M = 3.0
"""Roads further apart in height pass over each other."""
_OWN_M = 30.0
"""A road can only meet itself after running this far."""

At = tuple[int, int]
"""A road, and one of its vertices or the segment that starts there."""


def join(roads: Sequence[Road], warnings: list[str]) -> tuple[list[Road], dict[At, At]]:
    """The roads with a vertex wherever they meet, and for each such vertex its junction."""
    if not roads:
        return [], {}
    network = _Network(roads)
    network = network.with_points(network.crossings(warnings))
    network = network.with_points(network.landings())
    junctions = network.junctions()
    warnings += network.near_misses(junctions)
    moved = [
        replace(
            road,
            points=tuple(
                (*network.point(junctions.get((r, n), (r, n)))[:2], z)
                for n, (_, _, z) in enumerate(road.points)
            ),
        )
        for r, road in enumerate(network.roads)
    ]
    return moved, junctions


class _Network:
    def __init__(self, roads: Sequence[Road]) -> None:
        self.roads = roads
        self._flat = [road.is_flat for road in roads]
        self._run = [
            [0.0, *accumulate(math.dist(a[:2], b[:2]) for a, b in pairwise(road.points))]
            for road in roads
        ]
        self._at = [(r, n) for r, road in enumerate(roads) for n in range(len(road.points) - 1)]
        pairs = np.array([roads[r].points[n : n + 2] for r, n in self._at])
        self._segments = np.asarray(shapely.linestrings(pairs))
        self._tree = shapely.STRtree(self._segments)
        self._ends = [(r, n) for r, road in enumerate(roads) for n in (0, len(road.points) - 1)]

    def point(self, at: At) -> Vertex:
        return self.roads[at[0]].points[at[1]]

    def with_points(self, added: Iterator[tuple[At, Vertex]]) -> "_Network":
        after: defaultdict[At, list[Vertex]] = defaultdict(list)
        for at, point in added:
            after[at].append(point)

        def points_of(r: int) -> Iterator[Vertex]:
            for n, start in enumerate(self.roads[r].points):
                yield start
                more = ((math.dist(start, point), point) for point in after.get((r, n), ()))
                yield from (point for _, point in sorted(more))

        roads = enumerate(self.roads)
        return _Network([replace(road, points=vertices(points_of(r))) for r, road in roads])

    def crossings(self, warnings: list[str]) -> Iterator[tuple[At, Vertex]]:
        for i, j in self._tree.query(self._segments, "crosses").T.tolist():
            a, b = self._at[i], self._at[j]
            if i > j:
                continue
            where = self._segments[i].intersection(self._segments[j]).centroid
            on_a, on_b = self._nearest(i, where), self._nearest(j, where)
            new = [(at, p) for at, p in ((a, on_a), (b, on_b)) if not self._has(at, p, SHARED_M)]
            if not self._level(a, on_a, b, on_b):
                continue
            if self._auto(a, b):
                yield from new
            elif new:
                first, second = self.roads[a[0]], self.roads[b[0]]
                warnings.append(
                    f"{first.label}: {first.subject} crosses {second.subject} at no shared "
                    "point, so they are not joined there"
                )

    def landings(self) -> Iterator[tuple[At, Vertex]]:
        """Where an end meets another road between two of its vertices."""
        for end in self._ends:
            nearest = {at[0]: (at, p) for _, at, p in sorted(self._around(end, SNAP_M))[::-1]}
            for at, point in nearest.values():
                if self._auto(end, at) and not self._has(at, self.point(end), SNAP_M):
                    yield at, point

    def junctions(self) -> dict[At, At]:
        every = [(r, n) for r, road in enumerate(self.roads) for n in range(len(road.points))]
        points = np.asarray(shapely.points([self.point(at)[:2] for at in every]))
        ends = set(self._ends)
        links: dict[tuple[int, int], tuple[float, int]] = {}
        for i, j in shapely.STRtree(points).query(points, "dwithin", SNAP_M).T.tolist():
            a, b = every[i], every[j]
            here, there = self.point(a), self.point(b)
            gap = math.dist(here[:2], there[:2])
            snaps = a in ends and self._auto(a, b) and self._apart(a, b)
            if i != j and (snaps or gap <= SHARED_M) and self._level(a, here, b, there):
                links[i, b[0]] = min(links.get((i, b[0]), (gap, j)), (gap, j))
        graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        graph.extend_from_edge_list([(i, j) for (i, _), (_, j) in links.items()])
        junctions: dict[At, At] = {}
        for group in rustworkx.connected_components(graph):
            if len(members := [every[i] for i in group]) > 1:
                # An end moves to a road that passes, and never the reverse.
                junctions |= dict.fromkeys(members, min(members, key=lambda at: (at in ends, at)))
        return junctions

    def near_misses(self, junctions: dict[At, At]) -> Iterator[str]:
        told = set()
        for r, n in self._ends:
            run = self._run[r]
            close = (k for k in range(len(run)) if abs(run[k] - run[n]) <= NEAR_MISS_M)
            if any((r, k) in junctions for k in close):
                continue
            if nearest := min(self._around((r, n), NEAR_MISS_M), default=None):
                gap, (other, _), _ = nearest
                if (miss := (frozenset((r, other)), round(gap, 2))) not in told:
                    told.add(miss)
                    yield (
                        f"{self.roads[r].label}: {self.roads[r].subject} "
                        f"{'ends' if n else 'starts'} {gap:.2f} m from "
                        f"{self.roads[other].subject}, and is not joined to it"
                    )
            for _, at, point in sorted(self._around((r, n), SNAP_M, level=False))[:1]:
                yield (
                    f"{self.roads[r].label}: {self.roads[r].subject} meets "
                    f"{self.roads[at[0]].subject} {abs(point[2] - self.point((r, n))[2]):.1f} m "
                    "apart in height, and is not joined to it"
                )

    def _around(
        self, end: At, metres: float, *, level: bool = True
    ) -> Iterator[tuple[float, At, Vertex]]:
        """The segments near an end, each with its distance and its nearest point."""
        here = self.point(end)
        where = shapely.Point(here[:2])
        for index in self._tree.query(where, "dwithin", metres).tolist():
            at, point = self._at[index], self._nearest(index, where)
            apart = self._apart(end, at) and self._apart(end, (at[0], at[1] + 1))
            if apart and self._level(end, here, at, point) == level:
                yield math.dist(here[:2], point[:2]), at, point

    def _nearest(self, segment: int, where: shapely.Point) -> Vertex:
        line = self._segments[segment]
        found = line.interpolate(line.project(where))
        return found.x, found.y, found.z

    def _has(self, segment: At, point: Vertex, metres: float) -> bool:
        r, n = segment
        return any(math.dist(p[:2], point[:2]) < metres for p in self.roads[r].points[n : n + 2])

    def _apart(self, a: At, b: At) -> bool:
        return a[0] != b[0] or abs(self._run[a[0]][a[1]] - self._run[b[0]][b[1]]) > _OWN_M

    def _auto(self, a: At, b: At) -> bool:
        return False not in (self.roads[a[0]].auto_join, self.roads[b[0]].auto_join)

    def _level(self, a: At, here: Vertex, b: At, there: Vertex) -> bool:
        return self._flat[a[0]] or self._flat[b[0]] or abs(here[2] - there[2]) <= LEVEL_M
