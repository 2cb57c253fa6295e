"""What stood during a period, and from when to when: zones, faults, modes and alerts."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from domain.alerts.alert import Alert
from domain.alerts.events import AlertEvent
from domain.base import Event
from domain.fleet.fleet import Truck
from domain.site.site import Site
from domain.zones.events import TruckEvent, ZoneDeactivated
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone
from projections.trucks import BARRED_REASONS

T = TypeVar("T", bound=Hashable)

_ZONE_STATES = {"Pending": "Pending", "Active": "Active", "PendingDelete": "Being deleted"}


@dataclass
class Span(Generic[T]):
    what: T
    since_ms: int | None
    """None if it already stood when the period began."""
    until_ms: int | None = None
    """None if it still stood when the period ended."""


class Spans(Generic[T]):
    """For each owner, such as a truck, the spans of all that has stood on it."""

    def __init__(self) -> None:
        self.of: dict[str, list[Span[T]]] = {}
        self._open: dict[str, dict[T, Span[T]]] = {}

    def note(self, owner: str, standing: Iterable[T], time_ms: int | None) -> None:
        """Exactly these stand on the owner from this time on."""
        before = self._open.get(owner, {})
        now = self._open[owner] = {}
        for what in dict.fromkeys(standing):
            if what not in before:
                before[what] = Span(what, time_ms)
                self.of.setdefault(owner, []).append(before[what])
            now[what] = before.pop(what)
        for span in before.values():
            span.until_ms = time_ms


class Standing:
    """Follows the whole site, since who was involved is known only when the period is over."""

    def __init__(self, site: Site, vehicle_id: str | None) -> None:
        self._vehicle_id = vehicle_id
        self.zones: dict[str, ZoneSpec] = {}
        self.zone_states: Spans[str] = Spans()
        self.answers: Spans[str] = Spans()
        """By zone, the answer of the truck that the report is about."""
        self.faults: Spans[str] = Spans()
        self.conditions: Spans[str] = Spans()
        self.alerts: dict[int, Span[Alert]] = {
            key: Span(alert, None) for key, alert in site.alerts.items()
        }
        self._note(site, site.trucks, site.zones, None)

    def follow(self, site: Site, events: Sequence[Event]) -> None:
        """Take in a commit that has just been applied."""
        trucks = {each for event in events for each in event.vehicles}
        zones = {each for event in events for each in event.zones}
        for event in events:
            if isinstance(event, AlertEvent):
                self._note_alert(site, event.alert_id)
            elif isinstance(event, ZoneDeactivated) and event.vehicle_id == self._vehicle_id:
                # The last truck's answer deletes the zone, so the site no longer shows it.
                if event.zone_id not in site.zones:
                    self.answers.note(event.zone_id, ["Deactivated"], site.time_ms)
            elif self._vehicle_id in event.vehicles and _may_forget_zones(event):
                zones.update(site.zones)
        self._note(site, trucks, sorted(zones), site.time_ms)

    def _note_alert(self, site: Site, alert_id: int) -> None:
        if alert := site.alerts.get(alert_id):
            self.alerts.setdefault(alert_id, Span(alert, site.time_ms))
        elif span := self.alerts.get(alert_id):
            span.until_ms = site.time_ms

    def _note(
        self, site: Site, trucks: Iterable[str], zones: Iterable[str], time_ms: int | None
    ) -> None:
        for vehicle_id in trucks:
            truck = site.trucks.get(vehicle_id)
            self.faults.note(vehicle_id, map(str, truck.faults if truck else ()), time_ms)
            self.conditions.note(vehicle_id, _conditions(site, truck) if truck else (), time_ms)
        for zone_id in zones:
            zone = site.zones.get(zone_id)
            if zone:
                self.zones[zone_id] = zone.spec
            self.zone_states.note(zone_id, [_ZONE_STATES[zone.state]] if zone else (), time_ms)
            if self._vehicle_id:
                self.answers.note(
                    zone_id, [_answer(zone, self._vehicle_id)] if zone else (), time_ms
                )


def _may_forget_zones(event: Event) -> bool:
    """A sync, or a change of fleet, touches zones that its event does not name."""
    return isinstance(event, TruckEvent) or event.stream.startswith("fleet/")


def _conditions(site: Site, truck: Truck) -> Iterable[str]:
    fleet = site.fleets.get(truck.ahs_id or "")
    if truck.mode:
        yield f"Mode {truck.mode}"
    if fleet and fleet.all_stop and fleet.all_stop.on:
        yield "Its AHS reported an all-stop"
    if truck.barred_because:
        yield f"May not operate: {BARRED_REASONS[truck.barred_because]}"


def _answer(zone: PolicyZone, vehicle_id: str) -> str:
    answers = {
        "Deactivated": zone.deactivated,
        "Activated": zone.activated,
        "Rejected": zone.rejected,
        "Accepted, not activated": zone.accepted,
    }
    return next((word for word, trucks in answers.items() if vehicle_id in trucks), "Unconfirmed")
