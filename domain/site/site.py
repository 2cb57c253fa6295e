"""The whole live state of one mine."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from domain.alerts.alert import Alert, AlertKind
from domain.errors import Unknown
from domain.fleet.fleet import Fleet, Truck
from domain.fleet.telemetry import Halt
from domain.lastmile.commands import Destination
from domain.lastmile.last_mile import LastMile
from domain.map.head import MapHead
from domain.places.claim import Claim
from domain.places.place import with_name
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.site.index import Index
from domain.zones.zone import PolicyZone

INITIAL_CLEARANCE_M = 10.0
INITIAL_SILENCE_S = 1800.0
"""A log records its settings only where they differ from these, so they never change."""


@dataclass
class Site:
    """Every aggregate of one mine. Only `domain.site.evolve` changes it; a snapshot stores it."""

    position: int = 0
    """The last commit applied."""
    time_ms: int = 0
    """What the clock read at that commit. It falls only with a `ClockStepped`."""
    latest_ms: int = 0
    """The latest time of any commit so far."""
    event_number: int = 0
    """How many events have been applied: the logical clock behind "earlier" and "later"."""
    clearance_m: float = INITIAL_CLEARANCE_M
    silence_s: float = INITIAL_SILENCE_S
    confirmed: bool = True
    """False from a restore until an operator has checked the site against the pit."""
    confirmed_at: tuple[int, int] = (0, 0)
    """`latest_ms` and the position at the last confirmation."""
    losses: set[str] = field(default_factory=set)
    """The mark of each loss of commits that is on record."""

    places: dict[int, Annotated[Spot | Queue, Field(discriminator="kind")]] = field(
        default_factory=dict
    )
    deleted_place_ids: set[int] = field(default_factory=set)
    change_set: int = 0
    changed_ms: int = 0

    fleets: dict[str, Fleet] = field(default_factory=dict)
    own_equipment: Fleet | None = None
    trucks: dict[str, Truck] = field(default_factory=dict)
    last_miles: dict[str, LastMile] = field(default_factory=dict)
    """The live ones, by vehicle."""
    turned_away: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By vehicle, the ids that began no last mile. They may still, until another id has."""

    zones: dict[str, PolicyZone] = field(default_factory=dict)
    deleted_zone_ids: set[str] = field(default_factory=set)

    map: MapHead = field(default_factory=MapHead)
    alerts: dict[int, Alert] = field(default_factory=dict)
    receipts: dict[str, int] = field(default_factory=dict)
    """For each recent idempotency key, the position of the commit that holds its answer."""

    def __post_init__(self) -> None:
        self.index = Index(self)

    def place(self, place_id: int) -> Spot | Queue:
        if place_id not in self.places:
            raise Unknown("UnknownPlace", f"There is no place with PlaceId {place_id}.")
        return self.places[place_id]

    def spot(self, place_id: int) -> Spot:
        place = self.places[place_id]
        assert isinstance(place, Spot)
        return place

    def queue(self, place_id: int) -> Queue:
        place = self.places[place_id]
        assert isinstance(place, Queue)
        return place

    def claim(self, vehicle_id: str, place_id: int) -> Claim:
        claim = self.places[place_id].claim_of(vehicle_id)
        assert claim is not None
        return claim

    def fences_of(self, vehicle_id: str) -> list[tuple[Spot | Queue, Claim]]:
        """The places where the truck may be without permission."""
        if vehicle_id not in self.index.fences_of:
            return []
        fenced = sorted(self.index.fences_of[vehicle_id])
        return [(self.places[each], self.claim(vehicle_id, each)) for each in fenced]

    def is_outside(self, last_mile: LastMile) -> bool:
        """Whether the truck has yet to be let into its primary queue."""
        claimed = self.index.claims_of.get(last_mile.vehicle_id, ())
        return not last_mile.route and last_mile.queue_id not in claimed

    def first_outside(self, queue_id: int) -> LastMile | None:
        """The earliest approach not yet let in. The haul road is a single file too."""
        for last_mile in self.index.entrants.get(queue_id, {}).values():
            if not last_mile.route and self.is_outside(last_mile):
                return last_mile
        return None

    def truck(self, vehicle_id: str) -> Truck:
        if vehicle_id not in self.trucks:
            raise Unknown("UnknownVehicle", f"No fleet lists the vehicle {vehicle_id}.")
        return self.trucks[vehicle_id]

    def fleet(self, ahs_id: str) -> Fleet:
        if ahs_id not in self.fleets:
            raise Unknown("UnknownFleet", f"There is no fleet with AHSId {ahs_id}.")
        return self.fleets[ahs_id]

    def reported_halt(self, truck: Truck) -> Halt | None:
        """The stop or mode, as its haulage system reports it, that halts the truck."""
        if truck.mode and (halt := truck.mode_halt):
            return halt
        all_stop = self.fleets[truck.ahs_id].all_stop if truck.ahs_id else None
        return "AllStop" if all_stop and all_stop.on else None

    def live(self, vehicle_id: str, last_mile_id: str) -> LastMile | None:
        """The truck's live last mile, if it has this id."""
        last_mile = self.last_miles.get(vehicle_id)
        return last_mile if last_mile and last_mile.last_mile_id == last_mile_id else None

    def open_alert(
        self,
        kind: AlertKind,
        vehicle_id: str | None,
        place_id: int | None = None,
        zone_id: str | None = None,
        subject: str | None = None,
    ) -> Alert | None:
        of_truck = self.index.alerts_of.get(vehicle_id, {})
        alert_id = of_truck.get((kind, place_id, zone_id, subject))
        return None if alert_id is None else self.alerts[alert_id]

    def knows_place_id(self, place_id: int) -> bool:
        """Whether the id names a place, or ever did."""
        return place_id in self.places or place_id in self.deleted_place_ids

    def called(self, noun: str, subject_id: int | str | None) -> str:
        """A place, way or area in words: `Crusher bay (spot 30)`, or with no name `spot 30`."""
        if noun in ("way", "area"):
            name = self.map.names.get(subject_id) if isinstance(subject_id, int) else None
        else:
            place = self.places.get(subject_id) if isinstance(subject_id, int) else None
            name = place.name if place else None
        return with_name(name, f"{noun} {subject_id}")

    def destination_called(self, to: Destination) -> str:
        return self.called(to.to_type.lower(), to.id)

    def name_of(self, vehicle_id: str) -> str:
        truck = self.trucks.get(vehicle_id)
        return truck.equipment.hid if truck and truck.equipment else vehicle_id
