"""Trying a file of roads without a site."""

import json
from collections.abc import Sequence

from formats.files.features import Feature
from formats.files.maps import load_map
from formats.files.options import ReadOptions
from formats.map.transform import MapTransform
from formats.map.ways import survey
from formats.roads.attributes import check_options, georeference_for, read_roads
from formats.roads.building import build_map
from formats.roads.matching import match, new_road_notes
from formats.wording import plural


def check_roads(features: Sequence[Feature], options: ReadOptions, warnings: list[str]) -> str:
    """A one-line summary of the map that they would make on an empty site."""
    check_options(options)
    georeference = georeference_for(features)
    roads = read_roads(features, MapTransform(georeference), warnings)
    document = build_map([road for way in match(roads, {}).values() for road in way], warnings)
    warnings += new_road_notes(roads)
    _, site_map = load_map(json.dumps(document).encode(), warnings)
    survey(site_map, georeference, warnings)
    return f"{plural(len(roads), 'road')}, which make a map of {site_map.summary()}"
