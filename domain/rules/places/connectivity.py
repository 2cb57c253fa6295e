"""Checking the places' way and area ids against the site map, and those that AHSs report."""

from collections.abc import Iterable, Iterator, Set

from domain.fleet.telemetry import WayType
from domain.fleet.telemetry_commands import ReportWays
from domain.fleet.telemetry_events import WaysReported
from domain.places.events import PlaceChanged, PlaceCreated, PlaceDeleted
from domain.places.specs import PlaceSpec, PrimaryQueueSpec, SpotSpec
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision
from domain.site.site import Site

Labelled = Iterable[tuple[str, PlaceSpec]]

_NAMED = 10
_SITE_MAP = "site map"
_EDITS = {PlaceCreated, PlaceChanged, PlaceDeleted}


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
    if _EDITS.isdisjoint(map(type, decision.events)):
        return
    if not (site.map.areas or any(fleet.ways for fleet in site.fleets.values())):
        return
    edited = {event.places[0] for event in decision.events if type(event) in _EDITS}
    if site.open_alert("MapMismatch", None) or _mismatches(site, edited):
        review_ways(decision)
    is_open = site.open_alert("MapMismatch", None, None, None, _SITE_MAP)
    if is_open or _against_site_map(site, edited):
        review_site_map(decision)


def review_ways(decision: Decision) -> None:
    _alert(decision, _mismatches(decision.site, decision.site.places), "the AHS's map", None)


def review_site_map(decision: Decision) -> None:
    found = _against_site_map(decision.site, decision.site.places)
    _alert(decision, found, "the site map", _SITE_MAP)


def map_mismatches(specs: Labelled, ways: Set[int], areas: Set[int]) -> list[str]:
    """Each fault once, with its first place. A map with no areas cannot judge an area's id."""
    types: dict[int, WayType] = dict.fromkeys(ways, "Road")
    types.update(dict.fromkeys(areas, "Area"))
    judged = (each for each in specs if areas or (ways and not isinstance(each[1], SpotSpec)))
    return _first_of_each(judged, types, None)


def _against_site_map(site: Site, place_ids: Iterable[int]) -> list[str]:
    """Only a map with areas is taken to be the whole site, and so can raise the alert."""
    head = site.map
    return map_mismatches(labelled(site, place_ids), head.ways, head.areas) if head.areas else []


def _alert(decision: Decision, found: list[str], whose: str, subject: str | None) -> None:
    site, text = decision.site, None
    if found:
        more = f"; and {len(found) - _NAMED:,} more" if len(found) > _NAMED else ""
        text = f"Places do not fit {whose}: {'; '.join(found[:_NAMED])}{more}."
    if (alert := site.open_alert("MapMismatch", None, None, None, subject)) and alert.text != text:
        clear_alert(decision, alert)
    if text:
        raise_alert(decision, "MapMismatch", text, subject=subject)


def _mismatches(site: Site, place_ids: Iterable[int]) -> list[str]:
    """Each fault once, with the first place that has it. An id may be in any fleet's map."""
    ways = [way for fleet in site.fleets.values() for way in fleet.ways]
    if not ways:
        return []
    types = {way.way_id: way.way_type for way in ways}
    joins = {frozenset((way.way_id, other)) for way in ways for other in way.connection}
    return _first_of_each(labelled(site, place_ids), types, joins)


def labelled(site: Site, place_ids: Iterable[int]) -> Labelled:
    present = sorted(each for each in place_ids if each in site.places)
    return ((site.called("place", each), site.places[each].spec) for each in present)


def _first_of_each(
    specs: Labelled, types: dict[int, WayType], joins: set[frozenset[int]] | None
) -> list[str]:
    found: dict[str, str] = {}
    for label, spec in specs:
        for fault in _faults_of(spec, types, joins):
            found.setdefault(fault, label)
    return [f"{fault} ({label})" for fault, label in found.items()]


def _faults_of(
    spec: PlaceSpec, types: dict[int, WayType], joins: set[frozenset[int]] | None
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
        if (
            joins is not None
            and way in types
            and way != area
            and frozenset((way, area)) not in joins
        ):
            yield f"way {way} does not join area {area}"
