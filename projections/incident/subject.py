"""The truck or place that a report is about, and which events bear on it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

from domain.base import Event
from domain.errors import Unknown
from domain.lastmile.events import AtPlaceEvent, OccupyGranted
from domain.map.events import MapGeoreferenced, MapSaved
from domain.places.events import PlaceEvent
from domain.places.spot import Spot
from domain.site import events as whole_site
from domain.site.site import Site
from domain.zones.events import CoverEvent
from projections.queries import the_one

_OF_THE_SITE = (
    MapSaved,
    MapGeoreferenced,
    whole_site.ClockStepped,
    whole_site.CommitsLost,
    whole_site.SiteConfigured,
    whole_site.SiteConfirmed,
    whole_site.SiteRestored,
)


@dataclass(frozen=True)
class Subject:
    """It has one of the two."""

    vehicle_id: str | None = None
    place_id: int | None = None

    def is_named_by(self, event: Event) -> bool:
        return self.vehicle_id in event.vehicles or self.place_id in event.places

    def claims(self, site: Site) -> list[tuple[str, int]]:
        """Each truck and place of a grant or fence that it is part of."""
        if self.vehicle_id:
            held = site.index.claims_of.get(self.vehicle_id, ())
            return [(self.vehicle_id, place_id) for place_id in sorted(held)]
        place = site.places.get(self.place_id or 0)
        return [(claim.vehicle_id, place.place_id) for claim in place.claims] if place else []

    def is_affected_by(self, event: Event, site: Site, claims: Sequence[tuple[str, int]]) -> bool:
        """Whether an event that does not name it bears on it, given its claims at that commit."""
        if isinstance(event, _OF_THE_SITE):
            return True
        if self.vehicle_id is None:
            return any(vehicle_id in event.vehicles for vehicle_id, _ in claims)
        held = [place_id for _, place_id in claims if place_id in event.places]
        if isinstance(event, AtPlaceEvent | OccupyGranted):
            # Others pass through its queues all the time, but have no business on its spot.
            return any(isinstance(site.places.get(place_id), Spot) for place_id in held)
        return bool(held) and isinstance(event, PlaceEvent | CoverEvent)


def truck_meant(name: str, then: Iterable[Site], present: Site) -> Subject:
    """The truck that had this HID at the period's start or end, or else the one that has it now."""
    with suppress(ValueError):
        vehicle_id = str(UUID(name))
        if vehicle_id not in present.trucks:
            raise Unknown("UnknownVehicle", f"No fleet has ever listed the vehicle {vehicle_id}.")
        return Subject(vehicle_id=vehicle_id)
    found = _called(name, then) or _called(name, [present])
    return Subject(vehicle_id=the_one(name, sorted(found.items())))


def place_meant(place_id: int, present: Site) -> Subject:
    if not present.knows_place_id(place_id):
        raise Unknown("UnknownPlace", "The site has never had a place with that id.")
    return Subject(place_id=place_id)


def _called(name: str, sites: Iterable[Site]) -> dict[str, bool]:
    """The trucks with this HID, each with whether a fleet listed it."""
    found: dict[str, bool] = {}
    for site in sites:
        for key, truck in site.trucks.items():
            if truck.equipment and truck.equipment.hid.lower() == name.lower():
                found[key] = found.get(key, False) or truck.ahs_id is not None
    return found
