"""Reading one graph of a map: its nodes, actions, edges and curves."""

import math
import re
from collections.abc import Container
from functools import lru_cache

from domain.places.specs import MAX_ID
from formats.map.curves import centre_of, shorter_way_is_clockwise
from formats.map.fields import MAX_NUMBER, Fields, Object
from formats.map.findings import Findings
from formats.map.model import Curve, Edge, Graph, Node
from formats.wire.fields import MAX_NAME
from formats.wording import Path, nearest, printable, show

_WHOLE_NUMBER = re.compile(r"\s*([0-9]{1,20})(\.0*)?\s*")


@lru_cache(maxsize=1024)
def _meant(key: str) -> str | None:
    """The key that is read, of which this one is a near miss."""
    return {"way": "wayId", "speed": "operatingSpeed"}.get(key) or nearest(
        key, ("wayId", "operatingSpeed"), 0.8
    )


def _name(value: object) -> str | None:
    return printable(value.strip())[:MAX_NAME] or None if isinstance(value, str) else None


class GraphReader(Fields):
    def __init__(self, findings: Findings, known_nodes: Container[str]) -> None:
        super().__init__(findings)
        # An edge may block a node of another graph, since all agents share the ground.
        self._known_nodes = known_nodes

    def graph(self, nodes: Object, path: Path) -> Graph:
        graph = Graph()
        for node_id, value in nodes.items():
            here = (*path, node_id)
            node = self.element(value, here)
            if node is None:
                continue
            graph.nodes[node_id] = self._node(node, here)
            for edge_id, item in self.mapping(node.get("edges"), (*here, "edges")).items():
                there = (*here, "edges", edge_id)
                edge = self.element(item, there)
                if edge is not None:
                    graph.edges.append(self._edge(edge_id, node_id, edge, nodes, there))
        return graph

    def _node(self, node: Object, path: Path) -> Node:
        self.number(node, "inHeadingRadians", path, 0.0)
        self.number(node, "outHeadingRadians", path, 0.0)
        self.mapping(node.get("metadata"), (*path, "metadata"))
        for index, item in enumerate(self.array(node.get("actions"), (*path, "actions"))):
            here = (*path, "actions", index)
            action = self.element(item, here)
            if action is not None:
                self.text(action.get("action"), (*here, "action"))
                self.number(action, "zHeight", here, 0.0)
                self.location_ids(action, here)
                self._blocked(action, here)
        here = (*path, "location")
        at = self.element(node.get("location"), here)
        if at is None:
            return Node(0.0, 0.0, 0.0)
        return Node(*self.point(at, here), self.number(at, "z", here, 0.0))

    def _edge(self, edge_id: str, source: str, edge: Object, nodes: Object, path: Path) -> Edge:
        dest = self.text(edge.get("destNode"), (*path, "destNode"))
        if dest is not None and dest not in nodes:
            self.fault((*path, "destNode"), f"there is no node {show(dest)} in this graph")
        items = self.array(edge.get("curves"), (*path, "curves"))
        curves = (self._curve(item, (*path, "curves", i)) for i, item in enumerate(items))
        here = (*path, "metadata")
        metadata = self._metadata(edge, here)
        return Edge(
            edge_id,
            source,
            dest or "",
            self.length(edge, "distEstimate", path),
            tuple(curve for curve in curves if curve),
            self._blocked(edge, path),
            self._way_id(metadata.get("wayid"), here),
            self._speed(metadata.get("operatingspeed"), here),
            _name(metadata.get("name")),
        )

    def way_of_zone(self, zone: Object, path: Path) -> tuple[int | None, str | None]:
        """The id and the name of the area that it outlines."""
        metadata = self._metadata(zone, here := (*path, "metadata"))
        return self._way_id(metadata.get("wayid"), here), _name(metadata.get("name"))

    def _metadata(self, owner: Object, path: Path) -> Object:
        given = self.mapping(owner.get("metadata"), path)
        metadata = {key.lower(): value for key, value in given.items()}
        for key in given:
            if (meant := _meant(key.lower())) and meant.lower() not in metadata:
                self.warn("metadata keys", (*path, key), f"is not read; did you mean {meant}?")
        return metadata

    def _blocked(self, owner: Object, path: Path) -> tuple[str, ...]:
        here = (*path, "blockedNodes")
        blocked = []
        for index, node_id in self.texts(owner.get("blockedNodes"), here):
            if node_id not in self._known_nodes:
                self.fault((*here, index), f"there is no node {show(node_id)}")
            blocked.append(node_id)
        return tuple(blocked)

    # Metadata has no defined structure, so a value of no use to the service is not a fault.

    def _way_id(self, value: object, path: Path) -> int | None:
        if value is None or value == "":
            return None
        match = _WHOLE_NUMBER.fullmatch(str(value))
        if match and int(match[1]) <= MAX_ID:
            return int(match[1])
        self.warn(
            "ways", (*path, "wayId"), f"{show(value)} is not a way id, so the edge has no way"
        )
        return None

    def _speed(self, value: object, path: Path) -> float | None:
        if value is None or value == "":
            return None
        try:
            speed = float(str(value))
        except ValueError:
            speed = 0
        if 1 / MAX_NUMBER < speed < MAX_NUMBER:
            return speed
        text = f"{show(value)} is not a speed in m/s and is ignored"
        self.warn("speeds", (*path, "operatingSpeed"), text)
        return None

    def _curve(self, value: object, path: Path) -> Curve | None:
        curve = self.element(value, path)
        if curve is None:
            return None
        entry = self.point(curve.get("entryPoint"), (*path, "entryPoint"))
        exit_ = self.point(curve.get("exitPoint"), (*path, "exitPoint"))
        radius = None if curve.get("radius") is None else self.length(curve, "radius", path)
        centre = curve.get("circleCenter")
        if centre is not None:
            centre = self.point(centre, (*path, "circleCenter"))
        clockwise = curve.get("isClockwise")
        if clockwise is not None and not isinstance(clockwise, bool):
            self.wrong(clockwise, (*path, "isClockwise"), "true, false or null")
        if radius is None:
            # The default is the vehicle's turn radius, which only the centre can tell us.
            radius = math.dist(entry, centre) if centre and clockwise is not None else 0.0
        if radius == 0:
            return Curve(entry, exit_)
        if clockwise is None:
            if centre is None:
                self.fault(path, "an arc needs circleCenter or isClockwise")
                return None
            self.warn("arcs", path, "the arc has no isClockwise, so it goes the shorter way")
            clockwise = shorter_way_is_clockwise(entry, exit_, centre)
        centre = centre or centre_of(entry, exit_, radius, clockwise)
        return Curve(entry, exit_, radius, centre, clockwise)
