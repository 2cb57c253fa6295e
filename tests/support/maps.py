"""Small maps to test with."""

import json
import math

from domain.map.georeference import Georeference
from domain.zones.specs import ZoneSpec
from formats.files.maps import load_map
from formats.map.transform import MapTransform

ORIGIN = {"Origin": {"Latitude": -23.0, "Longitude": 119.0}, "RotationDegrees": 0}


def xy(x, y):
    return {"x": x, "y": y}


def build(points, roads):
    """`roads` are (from, to) or (from, to, fields); an edge's `id` is `from-to` by default."""
    graph = {
        name: {
            "location": {"x": x, "y": y, "z": 400},
            "inHeadingRadians": 0,
            "outHeadingRadians": 0,
            "actions": [],
            "edges": {},
            "metadata": {},
        }
        for name, (x, y) in points.items()
    }
    for source, dest, *more in roads:
        fields = dict(*more)
        way, name = fields.pop("way", None), fields.pop("id", f"{source}-{dest}")
        line = {"entryPoint": xy(*points[source]), "exitPoint": xy(*points[dest]), "radius": 0}
        graph[source]["edges"][name] = {
            "destNode": dest,
            "distEstimate": math.dist(points[source], points[dest]),
            "curves": [line | {"circleCenter": None, "isClockwise": None}],
            "blockedNodes": [],
            "metadata": {} if way is None else {"wayId": str(way)},
        } | fields
    return {
        "version": "0.0.1",
        "dateGenerated": "2026-03-01T06:00:00.000001",
        "graphs": {"Truck": {"Laden": graph}},
        "nodes": {
            name: {"nodeId": name, "label": name, "type": "node", "locationId": [], "zones": []}
            for name in points
        },
        "zones": [],
        "agents": [{"agentId": "Truck", "version": "1.0.0"}],
    }


def arc(entry, exit_, centre, clockwise):
    return {
        "entryPoint": xy(*entry),
        "exitPoint": xy(*exit_),
        "radius": math.dist(entry, centre),
        "circleCenter": xy(*centre),
        "isClockwise": clockwise,
    }


def pit():
    """A to B directly or round by N; then a quarter circle, way 30, that ends at C facing north."""
    points = {"A": (0, 0), "B": (1000, 0), "N": (500, 400), "C": (1100, 100)}
    bend = {"way": 30, "curves": [arc((1000, 0), (1100, 100), (1000, 100), False)]}
    return build(
        points,
        [
            ("A", "B", {"way": 10}),
            ("A", "N", {"way": 20}),
            ("N", "B", {"way": 20}),
            ("B", "C", bend | {"distEstimate": 157}),
        ],
    )


def nodes_of(document):
    return document["graphs"]["Truck"]["Laden"]


def encode(document):
    return json.dumps(document).encode()


def read(document):
    """The meaning of a document or of bytes, and the warnings."""
    warnings = []
    data = document if isinstance(document, bytes) else encode(document)
    return load_map(data, warnings)[1], warnings


def content(document):
    """As text, so that key order and `1` against `1.0` count."""
    return json.dumps({k: v for k, v in document.items() if k not in ("version", "dateGenerated")})


def transform(georeference=ORIGIN):
    return MapTransform(Georeference.model_validate(georeference))


def ring(box, georeference=ORIGIN):
    west, south, east, north = box
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return [(*point, 0.0) for point in transform(georeference).to_wgs84(corners).tolist()]


def zone(box, policies, hole=None, georeference=ORIGIN):
    rings = [ring(each, georeference) for each in (box, hole) if each]
    return ZoneSpec(zone_id="zone", name="zone", rings=rings, policies=policies)
