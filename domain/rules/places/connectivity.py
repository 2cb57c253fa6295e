"""Checking the places' way and area ids against the maps that haulage systems report."""

from collections.abc import Iterable, Iterator

from domain.fleet.telemetry import WayType
from domain.fleet.telemetry_commands import ReportWays
from domain.fleet.telemetry_events import WaysReported
from domain.places.events import PlaceChanged, PlaceCreated, PlaceDeleted
from domain.places.specs import PlaceSpec, PrimaryQueueSpec, SpotSpec
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision
from domain.site.site import Site

_NAMED = 10
_EDITS = (PlaceCreated, PlaceChanged, PlaceDeleted)


def report_ways(decision: Decision, report: ReportWays) -> None:
    ways = tuple(sorted(report.ways, key=lambda way: way.way_id))
    fleets = [decision.site.fleet(ahs_id) for ahs_id in report.ahs_ids]
    if changed := [fleet for fleet in fleets if fleet.ways != ways]:
        for fleet in changed:
            decision.emit(WaysReported(ahs_id=fleet.ahs_id, ways=ways))
        review_ways(decision)


def review_edited_places(decision: Decision) -> None:
    """An acknowledged alert comes back only if a place that was just edited does not fit."""
    site = decision.site
    if not any(fleet.ways for fleet in site.fleets.values()):
        return
    edited = {event.place_id for event in decision.events if isinstance(event, _EDITS)}
    if edited and (site.open_alert("MapMismatch", None) or _mismatches(site, edited)):
        review_ways(decision)


def review_ways(decision: Decision) -> None:
    site, text = decision.site, None
    if found := _mismatches(site, site.places):
        more = f"; and {len(found) - _NAMED:,} more" if len(found) > _NAMED else ""
        text = f"Places do not fit the AHS's map: {'; '.join(found[:_NAMED])}{more}."
    if (alert := site.open_alert("MapMismatch", None)) and alert.text != text:
        clear_alert(decision, alert)
    if text:
        raise_alert(decision, "MapMismatch", text)


def _mismatches(site: Site, place_ids: Iterable[int]) -> list[str]:
    """Each fault once, with the first place that has it. An id may be in any fleet's map."""
    ways = [way for fleet in site.fleets.values() for way in fleet.ways]
    if not ways:
        return []
    types = {way.way_id: way.way_type for way in ways}
    joins = {frozenset((way.way_id, other)) for way in ways for other in way.connection}
    found: dict[str, int] = {}
    for place_id in sorted(site.places.keys() & place_ids):
        for fault in _faults_of(site.places[place_id].spec, types, joins):
            found.setdefault(fault, place_id)
    return [f"{fault} (place {place_id})" for fault, place_id in found.items()]


def _faults_of(
    spec: PlaceSpec, types: dict[int, WayType], joins: set[frozenset[int]]
) -> Iterator[str]:
    if isinstance(spec, PrimaryQueueSpec) and spec.link_way_id not in types:
        yield f"it has no way {spec.link_way_id}"
    if not isinstance(spec, SpotSpec):
        return
    area = spec.owner_way_id
    if types.get(area) != "Area":
        yield f"way {area} is a road, not an area" if area in types else f"it has no area {area}"
        return
    for way in (chain.link_way_id for chain in spec.service_chain):
        if way in types and way != area and frozenset((way, area)) not in joins:
            yield f"way {way} does not join area {area}"
