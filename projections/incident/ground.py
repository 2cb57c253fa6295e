"""The places, zones and roads of a period, gathered for its maps."""

from collections.abc import Iterator

import shapely
from shapely.geometry.base import BaseGeometry

from domain.map.georeference import Georeference
from eventstore.log import Log
from formats.map.findings import Findings
from formats.map.geojson import features
from formats.map.reading import read_map
from formats.map.transform import MapTransform
from projections.incident.drawing import Ground, Mark
from projections.incident.reading import Reading
from projections.maps.history import MapHistory

Roads = tuple[int, Georeference | None]
"""A revision of the map, and where it lay."""


def ground_of(log: Log, reading: Reading, at_start: Roads) -> tuple[Ground, str]:
    """The ground, and a sentence about which roads it has."""
    at_end = revision, georeference = reading.site.map.revision, reading.site.map.georeference
    history = MapHistory(log)
    history.catch_up()
    former = _roads(history, *at_start) if at_start != at_end else []
    if not revision:
        note = "The site had no map of its roads."
    elif not georeference:
        note = "The site's map had no georeference, so its roads are not drawn."
    else:
        note = f"Roads are those of map revision {revision}, as placed when the period ended."
    if former:
        note += f" The map changed meanwhile: dashed lines are revision {at_start[0]} at the start."
    elif at_start != at_end and revision:
        note += " The map was saved or placed meanwhile, as the timeline shows."
    zones = list(reading.standing.zones.values())
    outlines = [shapely.make_valid(shapely.force_2d(zone.polygon())) for zone in zones]
    roads = _roads(history, *at_end)
    return Ground(list(_marks(reading)), reading.links, zones, outlines, roads, former), note


def _marks(reading: Reading) -> Iterator[Mark]:
    names, site = reading.names(), reading.site
    for place_id, poses in reading.places.items():
        name = names.place(place_id)
        role = "subject" if place_id == reading.subject.place_id else "involved"
        yield Mark(place_id, poses[-1][1], name if place_id in site.places else f"{name} †", role)
        for _, spec in poses[:-1]:
            yield Mark(place_id, spec, name, "former")
    for place_id, place in site.places.items():
        if place_id not in reading.places:
            yield Mark(place_id, place.spec, "", "other")


def _roads(
    history: MapHistory, revision: int, georeference: Georeference | None
) -> list[BaseGeometry]:
    if not (revision and georeference):
        return []
    found = features(read_map(history.document(revision), Findings()), MapTransform(georeference))
    # Each agent and profile has its own graph, often of the same roads.
    lines = dict.fromkeys(tuple(map(tuple, each["geometry"]["coordinates"])) for each in found)
    return [shapely.LineString(line) for line in lines]
