"""What the service understands of a map document. Lengths are metres, x east and y north."""

from dataclasses import dataclass, field
from typing import NamedTuple

from formats.wording import Path

Point = tuple[float, float]
GraphKey = tuple[str, str]
"""An agent type and one of its profiles."""


class Curve(NamedTuple):
    entry: Point
    exit: Point
    radius: float = 0.0
    centre: Point | None = None
    """None for a straight line."""
    clockwise: bool = False


class Node(NamedTuple):
    x: float
    y: float
    z: float


class Edge(NamedTuple):
    edge_id: str
    source: str
    dest: str
    distance: float
    curves: tuple[Curve, ...]
    blocked: tuple[str, ...]
    way_id: int | None
    speed: float | None
    """The operating speed in m/s, where the map gives one."""
    name: str | None = None


@dataclass(slots=True)
class Graph:
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)


class Area(NamedTuple):
    """One of the document's own `zones`. They are not policy zones and no truck is sent them."""

    path: Path
    enclosed: tuple[str, ...] | None
    polygon: tuple[Point, ...]
    way_id: int | None = None
    name: str | None = None


@dataclass(slots=True)
class SiteMap:
    graphs: dict[GraphKey, Graph]
    areas: list[Area]

    def has_node(self, node_id: str) -> bool:
        return any(node_id in graph.nodes for graph in self.graphs.values())

    def way_ids(self) -> set[int]:
        return {e.way_id for g in self.graphs.values() for e in g.edges if e.way_id is not None}

    def area_ids(self) -> set[int]:
        return {area.way_id for area in self.areas if area.way_id is not None}

    def names(self) -> dict[int, str]:
        """The first name that each way or area is given."""
        every: list[Edge | Area] = [
            *(e for g in self.graphs.values() for e in g.edges),
            *self.areas,
        ]
        return {e.way_id: e.name for e in reversed(every) if e.way_id is not None and e.name}

    def summary(self) -> str:
        counts = {
            "graph": len(self.graphs),
            "node": sum(len(graph.nodes) for graph in self.graphs.values()),
            "edge": sum(len(graph.edges) for graph in self.graphs.values()),
            "way": len(self.way_ids()),
            "zone": len(self.areas),
        }
        return ", ".join(f"{n} {word}{'' if n == 1 else 's'}" for word, n in counts.items())


DEFAULT_SPEED = 15.0
"""In m/s: about a haul truck's top speed on the flat."""


@dataclass(frozen=True, slots=True)
class RouteQuery:
    agent: str
    profile: str
    start: str
    end: str
    occupied: tuple[str, ...] = ()
    fastest: bool = False
    speed: float = DEFAULT_SPEED
