"""The shortest or fastest way through one graph."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import rustworkx

from domain.errors import Conflict, Unknown
from domain.zones.specs import ZoneSpec
from formats.map.curves import polyline
from formats.map.model import Edge, Graph, RouteQuery
from formats.wording import show

if TYPE_CHECKING:
    from formats.map.overlay import Overlay


def digraph(graph: Graph) -> tuple["rustworkx.PyDiGraph[str, int]", dict[str, int]]:
    """The graph with each edge's index as its payload, and the index of each node."""
    roads: rustworkx.PyDiGraph[str, int] = rustworkx.PyDiGraph(multigraph=True)
    index = dict(zip(graph.nodes, roads.add_nodes_from(list(graph.nodes)), strict=True))
    roads.add_edges_from([(index[e.source], index[e.dest], i) for i, e in enumerate(graph.edges)])
    return roads, index


class Router:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._roads, self._index = digraph(graph)

    def route(
        self, query: RouteQuery, overlay: "Overlay | None" = None, zones: Sequence[ZoneSpec] = ()
    ) -> dict[str, Any]:
        for node_id in query.start, query.end:
            if node_id not in self._index:
                raise Unknown("UnknownNode", f"This graph has no node {show(node_id)}.")
        edges = self._graph.edges
        # The truck that asks is standing on the start.
        occupied = set(query.occupied) - {query.start}
        excluded = overlay.excluded(zones) if overlay else set()
        limits = overlay.limits(zones) if overlay else {}

        def seconds(index: int) -> float:
            edge = edges[index]
            speed = min(edge.speed or query.speed, query.speed)
            if not (overlay and index in limits):
                return edge.distance / speed
            pace = overlay.pace(index, limits[index], speed)
            return pace if math.isinf(pace) else edge.distance * pace

        def cost(index: int) -> float:
            edge = edges[index]
            if index in excluded or edge.dest in occupied or not occupied.isdisjoint(edge.blocked):
                return math.inf
            return seconds(index) if query.fastest else edge.distance

        taken = self._cheapest(query, cost)
        if taken is None:
            raise self._no_route(query, occupied, excluded)
        total = sum(map(seconds, taken))
        return self._describe(query.start, [edges[index] for index in taken]) | {
            "Seconds": total if math.isfinite(total) else None,
        }

    def _cheapest(self, query: RouteQuery, cost: Callable[[int], float]) -> list[int] | None:
        # A* with no estimate is Dijkstra's search. The library's own Dijkstra copies the path to
        # every node it meets, which is quadratic on a long road.
        try:
            path = list(
                rustworkx.digraph_astar_shortest_path(
                    self._roads, self._index[query.start], query.end.__eq__, cost, lambda _: 0.0
                )
            )
        except rustworkx.NoPathFound:
            return None

        taken = [
            min(sorted(self._roads.get_all_edge_data(a, b)), key=cost) for a, b in pairwise(path)
        ]
        return None if math.inf in map(cost, taken) else taken

    def _no_route(
        self, query: RouteQuery, occupied: Collection[str], excluded: Collection[int]
    ) -> Conflict:
        detail = f"There is no route from {show(query.start)} to {show(query.end)}"
        if not rustworkx.has_path(self._roads, self._index[query.start], self._index[query.end]):
            return Conflict("NoRoute", f"{detail}: no edges lead there.")
        obstacles = {"the occupied nodes": occupied, "the exclusion zones": excluded}
        names = " and ".join(name for name, present in obstacles.items() if present)
        return Conflict("NoRoute", f"{detail} that avoids {names or 'a speed limit of 0'}.")

    def _describe(self, start: str, edges: list[Edge]) -> dict[str, Any]:
        geometry = [self._graph.nodes[start][:2]]
        for edge in edges:
            geometry += polyline(self._graph, edge)[1:]
        return {
            "Nodes": [start, *(edge.dest for edge in edges)],
            "Edges": [edge.edge_id for edge in edges],
            "Distance": math.fsum(edge.distance for edge in edges),
            "Geometry": geometry,
            "BlockedNodes": list(dict.fromkeys(n for edge in edges for n in edge.blocked)),
        }
