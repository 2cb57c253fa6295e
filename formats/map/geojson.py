"""The map as RFC 7946 features, for GIS programs and the console."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from formats.map.model import SiteMap
from formats.map.overlay import edge_lines
from formats.map.transform import MapTransform

_DECIMALS = 8


def features(site_map: SiteMap, transform: MapTransform) -> Iterator[dict[str, Any]]:
    """A LineString for each edge."""
    for (agent, profile), graph in site_map.graphs.items():
        lines = edge_lines(graph)
        points = np.round(transform.to_wgs84(shapely.get_coordinates(lines)), _DECIMALS)
        start = 0
        for edge, count in zip(graph.edges, shapely.get_num_points(lines).tolist(), strict=True):
            coordinates, start = points[start : start + count].tolist(), start + count
            yield {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": coordinates},
                "properties": {
                    "Agent": agent,
                    "Profile": profile,
                    "EdgeId": edge.edge_id,
                    "From": edge.source,
                    "To": edge.dest,
                    "Distance": edge.distance,
                    "WayId": edge.way_id,
                },
            }
