"""The plan for a file of places: what is new, what differs from the site, and what is missing."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from domain.base import wire_name
from domain.places.commands import ChangePlace, CreatePlaces, DeletePlace, NewPlace, RevisePlaces
from domain.places.place import Place
from domain.places.queue import Queue
from domain.places.specs import PlaceSpec, SpotSpec
from domain.places.spot import Spot
from domain.rules.places.revision import replaced_queues
from domain.site.site import Site
from formats.files.site_file import SiteFile
from formats.wording import abridged, show, show_json
from service.imports.place_matching import SAME_PLACE_M, distance_m, match_places, places_at
from service.imports.plan import SAME_POINT_M, UPDATE_HINT, Action, Mode, Plan, Row

_Command = TypeVar("_Command", ChangePlace, DeletePlace)

_POSITION = ("latitude", "longitude", "elevation")
_FIXED = ("action", "owner_way_id", "link_way_id")
"""Trucks find a place by these, so they never change."""
_NOUNS = {
    "SpotV1": "spot",
    "PrimaryQueueSpotV1": "primary queue",
    "StagingQueueSpotV1": "staging queue",
}


def plan_places(site: Site, file: SiteFile, mode: Mode) -> Plan:
    planner = _Planner(site, mode)
    matches = match_places(site, file.places, file.given)
    for n, (new, given) in enumerate(zip(file.places, file.given, strict=True)):
        planner.take(new, given, matches.get(n))
    replaced = replaced_queues(site, planner.create)
    listed = {place.place_id for place in (*matches.values(), *replaced)}
    missing = list(_missing(site, listed)) if mode.delete_missing else []
    rows = [*planner.rows, *(_row(site, "Delete", None, each) for each in (*replaced, *missing))]
    create, delete = tuple(planner.create), tuple(DeletePlace(each.place_id) for each in missing)
    change = tuple(planner.change)
    if mode.if_version is not None:
        change, delete = _pinned(site, change), _pinned(site, delete)
    command = RevisePlaces(create, change, delete) if change or delete else CreatePlaces(create)
    return Plan("places", command, rows, "InvalidLayout", planner.faults, abridged(planner.notes))


def _pinned(site: Site, commands: tuple[_Command, ...]) -> tuple[_Command, ...]:
    """The commands, each refused if its place changes between the plan and the commit."""
    return tuple(
        replace(each, if_sequence=frozenset({site.places[each.place_id].change_sequence}))
        for each in commands
    )


class _Planner:
    def __init__(self, site: Site, mode: Mode) -> None:
        self._site = site
        self._mode = mode
        self._labels: dict[int, str] = {}
        self._poses: dict[Hashable, str] = {}
        self.create: list[NewPlace] = []
        self.change: list[ChangePlace] = []
        self.rows: list[Row] = []
        self.faults: list[str] = []
        self.notes: list[str] = []

    def take(self, new: NewPlace, given: frozenset[str], old: Place | None) -> None:
        if old is None:
            self._create(new, given)
        elif self._labels.setdefault(old.place_id, new.label) != new.label:
            self._refuse(new, old, f"is also used by {self._labels[old.place_id]}")
        elif old.spec.kind != new.spec.kind:
            self._refuse(new, old, f"has this id, and cannot become a {_NOUNS[new.spec.kind]}")
        else:
            self._compare(new, given, old)

    def _create(self, new: NewPlace, given: frozenset[str]) -> None:
        self.create.append(new)
        subject = _subject(new.spec, new.place_id, new.name)
        self.rows.append(Row("Create", new.label, subject, new.place_id, _point(new.spec)))
        if isinstance(new.spec, SpotSpec) and (twin := self._twin(new, new.spec, given)):
            self.notes.append(f"{new.label}: a new spot {twin}")

    def _twin(self, new: NewPlace, spec: SpotSpec, given: frozenset[str]) -> str | None:
        """Where a new spot lies, if it may be one that the site or the file has already."""
        pose = (spec.longitude, spec.latitude, spec.elevation, spec.heading, spec.action)
        first = self._poses.setdefault(pose, new.label)
        for _, other in places_at(self._site, spec, level="Elevation" not in given):
            used = ", which is used up" if other.exhausted else ""
            return f"on the ground of spot {other.place_id}{used}"
        for _, other in () if new.place_id else places_at(self._site, spec, level=True):
            rise = spec.elevation - other.spec.elevation
            return f"{abs(rise):,.2f} m {'above' if rise > 0 else 'below'} spot {other.place_id}"
        return f"on the ground of {first}" if first != new.label else None

    def _compare(self, new: NewPlace, given: frozenset[str], old: Place) -> None:
        change = self._difference(new, given, old)
        words = tuple(_in_words(change, old))
        moved_m = distance_m(new.spec, old.spec, level="Elevation" not in given)
        summary = ", ".join(words if moved_m <= SAME_POINT_M else (f"{moved_m:,.2f} m", *words))
        if change == ChangePlace(old.place_id):
            self.rows.append(_row(self._site, "Unchanged", new, old))
        elif new.place_id is None and replaced_queues(self._site, [new]):
            self._create(new, given)
        elif fixed := [wire_name(key) for key in _FIXED if key in change.attributes]:
            self._refuse(new, old, f"cannot change its {fixed[0]}; delete it and use a new PlaceId")
        elif why := _used_again(self._site, change, new, old, given):
            self._refuse(new, old, why, moved_m, words)
        elif not self._mode.update:
            other = "" if new.place_id else ", or give the row a PlaceId if it is another place"
            self._refuse(new, old, f"differs ({summary}); {UPDATE_HINT}{other}", moved_m, words)
        else:
            self.change.append(change)
            self.rows.append(_row(self._site, "Change", new, old, moved_m, words))

    def _difference(self, new: NewPlace, given: frozenset[str], old: Place) -> ChangePlace:
        """Only what the file gives counts, so a blank or a default undoes no operator's change."""
        attributes = {
            key: value
            for key, value in new.spec
            if key not in _POSITION and value != getattr(old.spec, key) and wire_name(key) in given
        }
        attributes.pop("owner_guid", None)
        if distance_m(new.spec, old.spec, level=True) > SAME_POINT_M:
            attributes |= {"latitude": new.spec.latitude, "longitude": new.spec.longitude}
        if "Elevation" in given and abs(new.spec.elevation - old.spec.elevation) > SAME_POINT_M:
            attributes["elevation"] = new.spec.elevation
        name = new.name if "Name" in given and new.name != old.name else None
        if "ServiceCount" in given and new.service_count > old.service_count:
            self.notes.append(f"{new.label}: ServiceCount stays {old.service_count}")
        if "PlaceState" not in given or new.open == (old.state == "Open"):
            return ChangePlace(old.place_id, attributes, name=name)
        if new.open and (old.was_open or old.state != "Closed"):
            self.notes.append(
                f"{new.label}: place {old.place_id} has been closed since it was open, "
                "and an import never reopens a place"
            )
            return ChangePlace(old.place_id, attributes, name=name)
        return ChangePlace(old.place_id, attributes, "Open" if new.open else "Closed", name=name)

    def _refuse(
        self, new: NewPlace, old: Place, why: str, moved_m: float = 0, words: tuple[str, ...] = ()
    ) -> None:
        self.rows.append(row := _row(self._site, "Refuse", new, old, moved_m, words))
        self.faults.append(f"{new.label}: {row.subject} {why}")


def _used_again(
    site: Site, change: ChangePlace, new: NewPlace, old: Place, given: frozenset[str]
) -> str | None:
    """How the change would offer used ground again, which only an operator may do."""
    if not isinstance(old, Spot):
        return None
    limit = new.spec.service_max_utilization
    spent = old.exhausted or old.may_be_exhausted or (limit and old.service_count >= limit)
    if spent and "service_max_utilization" in change.attributes:
        return (
            "would be offered again, since a new ServiceMaxUtilization zeroes its ServiceCount; "
            f"if that is meant, change it with PATCH /api/places/{old.place_id}"
        )
    if old.spec.action == "DumpPaddock" and not old.exhausted:
        level = "Elevation" not in given
        for _, other in places_at(site, new.spec, level=level):
            if other.exhausted and distance_m(old.spec, other.spec, level=level) > SAME_PLACE_M:
                return (
                    f"would move onto the used ground of spot {other.place_id}; "
                    "are the ids or names those of another survey?"
                )
    return None


def _missing(site: Site, listed: set[int]) -> Iterator[Place]:
    """A machine's spots and the map's queues are no survey's to delete."""
    for place_id, place in sorted(site.places.items()):
        kept = place.automatic if isinstance(place, Queue) else place.spec.owner_guid
        if not (place_id in listed or kept or place.state == "PendingDelete"):
            yield place


def _in_words(change: ChangePlace, old: Place) -> Iterator[str]:
    values = [(key, getattr(old.spec, key), value) for key, value in change.attributes.items()]
    values += [("name", old.name, change.name)] if change.name else []
    values += [("place_state", old.state, change.state)] if change.state else []
    for key, before, after in values:
        if key not in ("latitude", "longitude"):
            was, becomes = (show_json(to_jsonable_python(each)) for each in (before, after))
            yield f"{wire_name(key)} {was} to {becomes}"
    if "service_max_utilization" in change.attributes and old.service_count:
        yield f"ServiceCount {old.service_count} to 0"


def _row(
    site: Site,
    action: Action,
    new: NewPlace | None,
    old: Place,
    moved_m: float = 0,
    words: tuple[str, ...] = (),
) -> Row:
    subject = _subject(old.spec, old.place_id, old.name)
    trucks = tuple(site.name_of(claim.vehicle_id) for claim in old.claims)
    label, spec = (new.label, new.spec) if new else (None, old.spec)
    moved = moved_m if moved_m > SAME_POINT_M else None
    return Row(action, label, subject, old.place_id, _point(spec), moved, words, trucks)


def _subject(spec: PlaceSpec, place_id: int | None, name: str | None) -> str:
    parts = (_NOUNS[spec.kind], place_id and str(place_id), name and show(name))
    return " ".join(part for part in parts if part)


def _point(spec: PlaceSpec) -> dict[str, Any]:
    return {"type": "Point", "coordinates": (spec.longitude, spec.latitude, spec.elevation)}
