"""Audits the log from its messages alone: no spot is granted where another truck may be.

It reads what was sent, what trucks said and what operators vouched for. It never reads what the
service made of those (claims, fences and their lifting), so it can find a fault in the rules.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from math import cos, dist, radians, sin
from urllib.parse import parse_qs
from uuid import UUID

from domain.base import Event
from domain.errors import Refusal
from domain.fleet.events import FleetChanged
from domain.lastmile.events import OccupyGranted, OccupyWithheld, VehicleDismissed
from domain.places.events import PlaceChanged, PlaceCreated, PlaceDeleted
from domain.places.specs import SpotSpec
from domain.places.uuids import place_id_of
from formats.wording import plural
from projections.verify_reports import read_report
from projections.verify_whereabouts import Hold, Point, Whereabouts

Cell = tuple[int, ...]

_CELL_M = 100
_EARTH_RADIUS_M = 6_371_000
_SURELY_WITHIN = 0.98
"""Of the clearance. Ways of measuring a distance differ by less than the rest."""

_ARRIVALS = {"OccupyingPlaceV1", "OccupyingPlaceV2", "TaskCompleteV1"}
_DEPARTURES = {"LeftPlaceV1", "LeftPlaceV2"}
_APPROACHES = {"ApproachingLastMileV1", "ApproachingLastMileV2"}
_QUITS = {"LastMileDispatchingQuitV1", "LastMileDispatchingQuitV2"}
_REPORTS = {*_ARRIVALS, *_DEPARTURES, *_APPROACHES, *_QUITS, "OccupyPlaceResponseV1"}
_RELEASE = re.compile(r"POST /api/places/([^/]+)/release(?:\?(.*))?", re.DOTALL)
_DISMISS = re.compile(r"POST /api/trucks/([^/]+)/dismiss(?:\?.*)?", re.DOTALL)


@dataclass
class Knowledge:
    """All that the audit carries from one commit to the next."""

    trucks: dict[str, Whereabouts] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    spots: dict[int, Point] = field(default_factory=dict)


class MessageAudit:
    """Where every truck may be. Give `faults_in` each commit in order, but for refusals."""

    def __init__(self, known: Knowledge | None = None) -> None:
        known = known or Knowledge()
        self._trucks = defaultdict(Whereabouts, known.trucks)
        self._visitors: defaultdict[int | Cell, set[str]] = defaultdict(set)
        """By spot and by cell: the trucks with a hold there, and some that once had."""
        self._names, self._spots = known.names, known.spots
        self._grants = self._unread = 0
        for vehicle_id, truck in self._trucks.items():
            for spot, hold in truck.holds.items():
                for point in hold.points:
                    self._visit(vehicle_id, spot, point)

    @property
    def knowledge(self) -> Knowledge:
        return Knowledge(dict(self._trucks), self._names, self._spots)

    @property
    def note(self) -> str:
        unread = f", {plural(self._unread, 'message')} unreadable" if self._unread else ""
        return f"Messages: {plural(self._grants, 'grant')} of a spot audited{unread}."

    def faults_in(
        self,
        position: int,
        kind: str,
        text: str | None,
        events: Sequence[Event],
        clearance_m: float,
    ) -> list[str]:
        """`kind` and `text` are the commit's cause."""
        try:
            if kind in _REPORTS:
                self._hear_report(position, kind, text or "")
            elif release := _RELEASE.fullmatch(kind):
                self._release(release[1], parse_qs(release[2] or "").get("vehicle", [""])[-1])
            elif dismissal := _DISMISS.fullmatch(kind):
                self._dismiss(dismissal[1].lower())
        except (Refusal, ValueError):
            # It could have cleared anything, and only a certain fault is reported.
            self._unread += 1
            for vehicle_id in {each for event in events for each in event.vehicles}:
                self._trucks[vehicle_id].holds.clear()
        faults: list[str] = []
        for event in events:
            if type(event) is OccupyGranted:
                faults += self._grant(position, event, clearance_m * _SURELY_WITHIN)
            elif type(event) in _NOTED:
                self._note(position, event)
        return faults

    def _hear_report(self, position: int, kind: str, text: str) -> None:
        vehicle_id, last_mile_id, place, accepted_id = read_report(kind, text)
        truck = self._trucks[vehicle_id]
        trip = truck.trip(last_mile_id)
        if kind in _ARRIVALS:
            point = self._spots.get(place)
            truck.arrive(position, trip, place, point)
            if point:
                self._visit(vehicle_id, place, point)
        elif kind in _DEPARTURES:
            truck.leave(trip, place)
        elif kind in _APPROACHES:
            truck.approach(trip)
        elif kind in _QUITS:
            truck.quit(trip, is_clear=kind.endswith("V1"))
        elif accepted_id:
            truck.accept(trip, accepted_id)

    def _release(self, place: str, vehicle: str) -> None:
        """An operator can see that a spot is clear, but that takes no grant away."""
        spot = int(place) if place.isdecimal() else place_id_of(str(UUID(place)))
        for vehicle_id in [str(UUID(vehicle))] if vehicle else self._visitors[spot]:
            truck = self._trucks[vehicle_id]
            if not truck.may_drive_to(spot):
                truck.holds.pop(spot, None)

    def _dismiss(self, name: str) -> None:
        """The word is about one truck, so a name that two on spots go by vouches for neither."""
        named = [
            truck
            for key, truck in self._trucks.items()
            if truck.holds and name in (key, self._names.get(key, "").lower())
        ]
        if len(named) == 1:
            named[0].holds.clear()

    def _note(self, position: int, event: Event) -> None:
        match event:
            case OccupyWithheld():
                truck = self._trucks[event.vehicle_id]
                truck.grant(position, truck.trip(event.last_mile_id), event.request_id)
            case VehicleDismissed():
                truck = self._trucks[event.vehicle_id]
                truck.stop(truck.trip(event.last_mile_id))
            case PlaceCreated() | PlaceChanged() if isinstance(event.spec, SpotSpec):
                self._spots[event.place_id] = _point(event.spec)
            case PlaceDeleted():
                self._spots.pop(event.place_id, None)
            case FleetChanged():
                self._names.update((each.equipment_id, each.hid) for each in event.listed)

    def _grant(self, position: int, grant: OccupyGranted, within_m: float) -> list[str]:
        truck, places = self._trucks[grant.vehicle_id], grant.place_ids
        point = self._spots.get(places[-1]) if places else None
        faults = []
        if point:
            self._grants += 1
            faults = list(self._clashes(grant.vehicle_id, places[-1], point, within_m))
            self._visit(grant.vehicle_id, places[-1], point)
        truck.grant(position, truck.trip(grant.last_mile_id), grant.request_id, places, point)
        return faults

    def _clashes(self, vehicle_id: str, spot: int, point: Point, within_m: float) -> Iterator[str]:
        truck = self._trucks[vehicle_id]
        own = truck.holds.get(spot)
        own = own if own and point in own.points else None
        for other_id in sorted(self._near(spot, point, within_m) - {vehicle_id}):
            for other_spot, hold in self._trucks[other_id].holds.items():
                same = other_spot == spot
                near = same or any(dist(point, each) <= within_m for each in hold.points)
                # A grant sent again is judged once, and a truck already there has to stay.
                settled = own and (hold.began <= own.granted_at or (own.reported_at and not same))
                if near and not settled:
                    evidence = _evidence(hold, "it" if same else f"spot {other_spot} beside it")
                    yield (
                        f"{self._name(vehicle_id)} is granted spot {spot}, but "
                        f"{self._name(other_id)} {evidence}, and no message since shows it clear."
                    )

    def _visit(self, vehicle_id: str, spot: int, point: Point) -> None:
        self._visitors[spot].add(vehicle_id)
        self._visitors[_cell(point)].add(vehicle_id)

    def _near(self, spot: int, point: Point, within_m: float) -> set[str]:
        """Every truck that may hold this spot or one near it, and perhaps some more."""
        if within_m > _CELL_M:
            return set(self._trucks)
        found: set[str] = set()
        keys: list[int | Cell] = [spot, *_cells_around(point, within_m)]
        for visitors in filter(None, map(self._visitors.get, keys)):
            visitors -= {each for each in visitors if not self._trucks[each].holds}
            found |= visitors
        return found

    def _name(self, vehicle_id: str) -> str:
        return self._names.get(vehicle_id, vehicle_id)


_NOTED = {OccupyWithheld, VehicleDismissed, PlaceCreated, PlaceChanged, PlaceDeleted, FleetChanged}


def _evidence(hold: Hold, where: str) -> str:
    if hold.reported_at > hold.granted_at:
        return f"reported standing on {where} at position {hold.reported_at}"
    return f"was granted {where} at position {hold.granted_at}"


@lru_cache(maxsize=8192)
def _cell(point: tuple[float, ...]) -> Cell:
    return tuple([int(axis // _CELL_M) for axis in point])


@lru_cache(maxsize=8192)
def _cells_around(point: Point, within_m: float) -> tuple[Cell, ...]:
    low, high = (_cell(tuple([axis + by for axis in point])) for by in (-within_m, within_m))
    return tuple(product(*(range(start, end + 1) for start, end in zip(low, high, strict=True))))


def _point(spec: SpotSpec) -> Point:
    north, east = radians(spec.latitude), radians(spec.longitude)
    across = _EARTH_RADIUS_M * cos(north)
    return across * cos(east), across * sin(east), _EARTH_RADIUS_M * sin(north)
