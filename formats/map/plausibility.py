"""Warnings about a valid map whose numbers look to be in the wrong unit."""

from formats.map.curves import length_of, polyline
from formats.map.findings import Findings
from formats.map.model import Graph, SiteMap

_FASTEST_M_S = 25.0
"""90 km/h, which no haul truck reaches."""
_SLACK_M = 5.0


def check_units(site_map: SiteMap, findings: Findings) -> None:
    for key, graph in site_map.graphs.items():
        in_degrees = _in_degrees(graph)
        if in_degrees:
            text = "x and y look like longitude and latitude, but a map is in metres"
            findings.warn("degrees", ("graphs", *key), text)
        for edge in graph.edges:
            path = ("graphs", *key, edge.source, "edges", edge.edge_id)
            if edge.speed and edge.speed > _FASTEST_M_S:
                text = f"{edge.speed:g} m/s is {edge.speed * 3.6:.0f} km/h; is it in km/h already?"
                findings.warn("speeds", (*path, "metadata", "operatingSpeed"), text)
            drawn = length_of(polyline(graph, edge))
            short = edge.distance < drawn / 2 - _SLACK_M
            if not in_degrees and (short or edge.distance > drawn * 3 + _SLACK_M):
                text = (
                    f"is {edge.distance:g}, but the edge is {drawn:,.0f} m long; is it in metres?"
                )
                findings.warn("distances", (*path, "distEstimate"), text)


def _in_degrees(graph: Graph) -> bool:
    """Whether all of it lies within one unit, somewhere that degrees could be."""
    if not graph.edges:
        return False
    xs, ys, _ = zip(*graph.nodes.values(), strict=True)
    small = 0 < max(max(xs) - min(xs), max(ys) - min(ys)) < 1
    return bool(small and abs(xs[0]) <= 180 and abs(ys[0]) <= 90)
