"""Decisions on saving the map and tying it to the Earth."""

from domain.errors import Conflict
from domain.map.commands import (
    DefineMineGrid,
    KeepMap,
    MapBaseline,
    SaveMap,
    SetGeoreference,
    StoreMapPart,
)
from domain.map.events import (
    MapGeoreferenced,
    MapPartStored,
    MapSaved,
    MineGridDefined,
    WayChanges,
    WayName,
    WaysDescribed,
)
from domain.map.head import MapHead
from domain.places.commands import CreatePlaces, NewPlace
from domain.places.specs import PrimaryQueueSpec
from domain.rules.decision import Decision
from domain.rules.places.connectivity import review_site_map
from domain.rules.places.creation import fresh_ids
from domain.rules.places.editing import create_places
from domain.rules.places.ways import review_strays, review_waiting_queues, review_ways

_LEFT_FOR_SURVEYS = 1_000_000
"""Automatic queues get ids above this, since a survey that follows the roads has its own."""


def store_map_part(decision: Decision, command: StoreMapPart) -> None:
    decision.emit(MapPartStored(digest=command.digest, text=command.text))


def save_map(decision: Decision, command: SaveMap) -> None:
    _check_baseline(decision.site.map, command.baseline)
    decision.emit(
        MapSaved(
            revision=command.baseline.revision + 1,
            version=command.version,
            message=command.message,
            author=command.author,
            time_ms=decision.now_ms,
            content=command.content,
        )
    )
    if command.georeference and command.georeference != command.baseline.georeference:
        decision.emit(MapGeoreferenced(georeference=command.georeference))
    _describe_ways(decision, command)
    review_ways(decision, command.content.ways)
    review_strays(decision, command.strays)
    _create_queues(decision, command.queues)
    review_site_map(decision)


def keep_map(decision: Decision, command: KeepMap) -> None:
    _check_baseline(decision.site.map, command.baseline)


def set_georeference(decision: Decision, command: SetGeoreference) -> None:
    _check_baseline(decision.site.map, command.baseline)
    if command.georeference != command.baseline.georeference:
        decision.emit(MapGeoreferenced(georeference=command.georeference))
    review_strays(decision, command.strays)
    _create_queues(decision, command.queues)


def define_mine_grid(decision: Decision, command: DefineMineGrid) -> None:
    if command.control_points != decision.site.map.control_points:
        decision.emit(MineGridDefined(control_points=command.control_points))


def _check_baseline(head: MapHead, baseline: MapBaseline) -> None:
    if baseline != MapBaseline(head.revision, head.georeference):
        raise Conflict("MapChanged", "The map changed while this was being checked. Send it again.")


def _describe_ways(decision: Decision, command: SaveMap) -> None:
    head = decision.site.map
    renamed = sorted({way for way, _ in head.names.items() ^ command.names.items()})
    if renamed or head.areas != command.areas:
        names = tuple(WayName(way_id=way, name=command.names.get(way)) for way in renamed)
        areas = WayChanges.between(head.areas, command.areas)
        decision.emit(WaysDescribed(names=names, areas=areas))


def _create_queues(decision: Decision, queues: tuple[PrimaryQueueSpec, ...]) -> None:
    served = decision.site.index.primary_of_way
    if wanted := [spec for spec in queues if spec.link_way_id not in served]:
        place_ids = fresh_ids(decision.site, {_LEFT_FOR_SURVEYS})
        create_places(decision, CreatePlaces(tuple(map(NewPlace, wanted, place_ids))))
    review_waiting_queues(decision)
