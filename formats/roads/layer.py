"""Roads and areas as features, with the columns that `import` reads."""

from collections.abc import Sequence

from formats.exports.layers import Column, Layer
from formats.files.features import Feature
from formats.map.transform import MapTransform
from formats.roads.road import Road

_COLUMNS: dict[str, Column] = {
    "wayId": "whole",
    "name": "text",
    "oneway": "text",
    "speed_kmh": "real",
    "autoJoin": "text",
    "task": "text",
}
_WORDS = {True: "yes", False: "no", None: None}


def roads_layer(roads: Sequence[Road], transform: MapTransform) -> Layer:
    features = []
    for road in roads:
        speed = road.speed and round(road.speed * 3.6, 3)
        values = road.way_id, road.name, _WORDS[road.one_way], speed, _WORDS[road.auto_join]
        attributes = dict(zip(_COLUMNS, (*values, road.task), strict=True))
        features.append(Feature(road.subject, road.geometry(transform), attributes))
    mixed = any(road.is_area for road in roads)
    return Layer("roads", None if mixed else "LineString", _COLUMNS, features)
