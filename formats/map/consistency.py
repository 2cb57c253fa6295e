"""Warnings about a valid map whose parts disagree with each other."""

import math

import rustworkx
import shapely

from formats.map.curves import TOLERANCE_M
from formats.map.findings import Findings
from formats.map.model import Edge, Graph, SiteMap
from formats.map.routing import digraph
from formats.wording import Path, show


def check_consistency(site_map: SiteMap, findings: Findings) -> None:
    for key, graph in site_map.graphs.items():
        path = ("graphs", *key)
        for edge in graph.edges:
            if edge.curves:
                _curves(graph, edge, (*path, edge.source, "edges", edge.edge_id), findings)
        for node_id in _unreachable(graph):
            text = "is unreachable from the main part of its graph"
            findings.warn("unreachable nodes", (*path, node_id), text)
    if site_map.areas:
        _areas(site_map, findings)


def _curves(graph: Graph, edge: Edge, path: Path, findings: Findings) -> None:
    def gap(index: int, end: str, other: str, metres: float) -> None:
        text = f"does not join {other}: they are {metres:.2f} m apart"
        findings.warn("curves that do not join", (*path, "curves", index, end), text)

    at = graph.nodes[edge.source][:2]
    for index, curve in enumerate(edge.curves):
        if (metres := math.dist(at, curve.entry)) > TOLERANCE_M:
            gap(index, "entryPoint", "the curve before" if index else "the edge's node", metres)
        at = curve.exit
        if curve.centre is not None:
            for name, point in ("entryPoint", curve.entry), ("exitPoint", curve.exit):
                if (miss := abs(math.dist(point, curve.centre) - curve.radius)) > TOLERANCE_M:
                    text = f"the arc misses its {name} by {miss:.2f} m"
                    findings.warn("arcs that miss their ends", (*path, "curves", index), text)
    if (metres := math.dist(at, graph.nodes[edge.dest][:2])) > TOLERANCE_M:
        gap(len(edge.curves) - 1, "exitPoint", f"the destNode {show(edge.dest)}", metres)


def _unreachable(graph: Graph) -> list[str]:
    """The nodes not reached from the largest circuit or, with none, outside the largest piece."""
    if not graph.nodes:
        return []
    roads, _ = digraph(graph)
    circuit = max(rustworkx.strongly_connected_components(roads), key=len)
    if len(circuit) > 1:
        reached = {circuit[0], *rustworkx.descendants(roads, circuit[0])}
    else:
        reached = max(rustworkx.weakly_connected_components(roads), key=len)
    return [node_id for index, node_id in enumerate(graph.nodes) if index not in reached]


def _areas(site_map: SiteMap, findings: Findings) -> None:
    nodes = [item for graph in site_map.graphs.values() for item in graph.nodes.items()]
    if not nodes:
        return
    placed = {node_id for node_id, _ in nodes}
    tree = shapely.STRtree(shapely.points([node[:2] for _, node in nodes]))
    for area in site_map.areas:
        if len(set(area.polygon)) < 3:
            if area.polygon:
                text = "has fewer than three distinct points, so it encloses nothing"
                findings.warn("polygons", (*area.path, "polygonPoints"), text)
            continue
        if area.enclosed is None:
            continue
        polygon = shapely.make_valid(shapely.Polygon(area.polygon))
        # A node on the outline may be listed or not.
        near = {nodes[i][0] for i in tree.query(polygon, "dwithin", TOLERANCE_M)}
        inside = {nodes[i][0] for i in tree.query(polygon.buffer(-TOLERANCE_M), "contains")}
        path = (*area.path, "enclosedNodes")
        for index, node_id in enumerate(area.enclosed):
            if node_id in placed and node_id not in near:
                text = f"the node {show(node_id)} is outside the polygon"
                findings.warn("enclosedNodes", (*path, index), text)
        for node_id in sorted(inside.difference(area.enclosed)):
            text = f"leaves out the node {show(node_id)}, which is inside the polygon"
            findings.warn("enclosedNodes", path, text)
