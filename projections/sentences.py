"""Every event as a plain sentence, with trucks by HID and zones by name."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from domain.alerts.events import AlertCleared, AlertRaised
from domain.base import Event
from domain.fleet.events import FleetChanged, FleetRetired, OwnEquipmentDefined, WebhookChanged
from domain.lastmile import events as last_miles
from domain.lastmile.commands import RequestKind
from domain.lastmile.wait import Wait
from domain.map.events import MapGeoreferenced, MapPartStored, MapSaved
from domain.places import events as places
from domain.places.specs import PlaceState, PrimaryQueueSpec, SpotSpec
from domain.site import events as site
from domain.zones import events as zones
from formats.wording import plural
from projections.names import Names
from projections.trucks import BARRED_REASONS, why

T = TypeVar("T")

_LISTED = 10
_QUOTED = 300

_ENDINGS: dict[last_miles.Ending, str] = {
    "Completed": "completed its last mile",
    "Quit": "quit its last mile",
    "Dismissed": "had its last mile ended by a dismissal",
    "Superseded": "gave up its last mile for a new one",
    "Dropped": "was dropped from its fleet during its last mile",
}
_LIFTS: dict[last_miles.LiftCause, str] = {
    "Operator": "an operator released it",
    "ReachedLaterPlace": "the truck reached a later place",
    "WithdrawalAccepted": "the truck gave it up before it got there",
    "Quit": "the truck quit",
    "Completed": "the truck completed its last mile",
}
_REQUESTS: dict[RequestKind, str] = {
    "OccupyPlace": "its grant",
    "LeavePlace": "its kick-out",
    "TaskStart": "its task start",
}
_STATES: dict[PlaceState, str] = {
    "Open": "was opened",
    "Closed": "was closed",
    "PendingClosed": "will close once nobody holds it",
    "PendingDelete": "will be deleted once nobody holds it",
}


def sentence(event: Event, names: Names) -> str:
    text = SENTENCES[type(event)](event, names)
    return text if text.endswith((".", "!", "?")) else f"{text}."


def some(items: Sequence[T], name: Callable[[T], str]) -> str:
    """`a, b and c`, or the first few of many."""
    words = [name(item) for item in items[:_LISTED]]
    if len(items) > _LISTED:
        words.append(f"{len(items) - _LISTED:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def opening(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def short(text: str) -> str:
    return text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…"


def reason(text: str | None) -> str:
    """The end of a sentence that gives somebody's own words, if there are any."""
    return f": {short(text)}" if text else ""


def _way_in(way_id: int | None) -> str:
    return "from inside the area" if way_id is None else f"by way {way_id}"


def _waiting(wait: Wait | None) -> str:
    return f"; it gets no further because {why(wait)}" if wait else ""


def _granted(e: last_miles.OccupyGranted, n: Names) -> str:
    return f"{n.truck(e.vehicle_id)} was granted {some(e.place_ids, n.place)}{_waiting(e.wait)}"


def _withheld(e: last_miles.OccupyWithheld, n: Names) -> str:
    because = f" because {why(e.wait)}" if e.wait else ""
    return f"{n.truck(e.vehicle_id)} was told to stop and wait{because}"


def _wait_changed(e: last_miles.WaitChanged, n: Names) -> str:
    state = f"now waits because {why(e.wait)}" if e.wait else "no longer waits"
    return f"{n.truck(e.vehicle_id)} {state}"


def _exception(e: last_miles.ExceptionReported, n: Names) -> str:
    where = f" at {n.place(e.place_id)}" if e.place_id else ""
    return f"{n.truck(e.vehicle_id)} reported exception {e.code}{where}{reason(e.description)}"


def _answered(e: last_miles.RequestAnswered, n: Names) -> str:
    answer = "accepted" if e.accepted else "rejected"
    return f"{n.truck(e.vehicle_id)} {answer} {_REQUESTS[e.kind]}{reason(e.detail)}"


def _place_created(e: places.PlaceCreated, n: Names) -> str:
    spec = e.spec
    if isinstance(spec, SpotSpec):
        what = f"{spec.action}, in area {spec.owner_way_id}"
    elif isinstance(spec, PrimaryQueueSpec):
        what = f"primary, for {plural(spec.capacity, 'truck')} from way {spec.link_way_id}"
    else:
        what = f"staging, for {plural(spec.capacity, 'truck')}"
    return f"{opening(n.place(e.place_id))} was created: {what}, {e.place_state.lower()}"


def _path_set(e: places.PathSet, n: Names) -> str:
    between = f"from {n.place(e.start_place_id)} to {n.place(e.place_id)}"
    if e.dynamic_path_id is None:
        return f"The path {between} was cleared"
    if e.dynamic_path_id == 0:
        return f"The AHS found no path {between}"
    return f"The AHS set path {e.dynamic_path_id} {between}"


def _fleet_changed(e: FleetChanged, n: Names) -> str:
    listed = e.listed and f"listed {some(e.listed, lambda each: each.hid)}"
    dropped = e.dropped and f"dropped {some(e.dropped, n.truck)}"
    changes = ", and ".join(change for change in (listed, dropped) if change)
    return f"The fleet of AHS {e.ahs_id} {changes or 'was defined'}"


def _alert_cleared(e: AlertCleared, n: Names) -> str:
    about = [*map(n.truck, e.vehicles), *map(n.place, e.places), *map(n.zone, e.zones)]
    return f"The {e.kind} alert {f'about {some(about, str)} ' if about else ''}was cleared"


def _refused(e: site.InputRefused, n: Names) -> str:
    about = f" about {n.truck(e.vehicle_id)}" if e.vehicle_id else ""
    others = f", after {e.unrecorded:,} more that were only counted" if e.unrecorded else ""
    return f"Input{about} was refused ({e.reason}){others}{reason(e.detail)}"


def _georeferenced(e: MapGeoreferenced, n: Names) -> str:
    if origin := e.georeference.origin:
        return f"The map's origin was set to {origin.latitude}, {origin.longitude}"
    return f"The map's coordinates were declared to be EPSG:{e.georeference.epsg}"


def _zone_created(e: zones.ZoneCreated, n: Names) -> str:
    policies = some(list(e.spec.policies), str)
    replacing = f" to replace {n.zone(e.replaces)}" if e.replaces else ""
    return f"{opening(n.zone(e.zone_id))} ({policies}) was created{replacing}"


def _deletion_began(e: zones.ZoneDeletionBegan, n: Names) -> str:
    heir = f", once they have activated the new {n.zone(e.heir_id)}" if e.heir_id else ""
    return f"Trucks are to drop {n.zone(e.zone_id)}{heir}"


def _zones(zone_ids: tuple[str, ...], n: Names) -> str:
    return some(zone_ids, n.zone) or "no zones"


SENTENCES: dict[type[Event], Callable[[Any, Names], str]] = {
    # Last miles
    last_miles.OccupyGranted: _granted,
    last_miles.OccupyWithheld: _withheld,
    last_miles.WaitChanged: _wait_changed,
    last_miles.ExceptionReported: _exception,
    last_miles.RequestAnswered: _answered,
    last_miles.LastMileBegan: lambda e, n: (
        f"{n.truck(e.vehicle_id)} approached {n.destination(e.destination)} "
        f"{_way_in(e.from_way_id)}"
    ),
    last_miles.LastMileReissued: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was reissued to {n.destination(e.destination)} "
        f"{_way_in(e.from_way_id)}"
    ),
    last_miles.PlaceOccupied: lambda e, n: f"{n.truck(e.vehicle_id)} reached {n.place(e.place_id)}",
    last_miles.PlaceLeft: lambda e, n: f"{n.truck(e.vehicle_id)} left {n.place(e.place_id)}",
    last_miles.PlaceReleased: lambda e, n: (
        f"{opening(n.place(e.place_id))} was freed, as {n.truck(e.vehicle_id)} {_ENDINGS[e.ending]}"
    ),
    last_miles.PlaceFenced: lambda e, n: (
        f"{opening(n.place(e.place_id))} was fenced, since {n.truck(e.vehicle_id)} may be there"
        f"{reason(e.why)}"
    ),
    last_miles.FenceLifted: lambda e, n: (
        f"The fence for {n.truck(e.vehicle_id)} on {n.place(e.place_id)} was lifted: "
        f"{_LIFTS[e.cause]}"
    ),
    last_miles.DepartureDoubted: lambda e, n: (
        f"{n.truck(e.vehicle_id)} reported leaving {n.place(e.place_id)}, which freed nothing: "
        "the report may be older than its latest grant"
    ),
    last_miles.WithdrawalReceived: lambda e, n: (
        f"{n.truck(e.vehicle_id)} has been told that it has lost {some(e.place_ids, n.place)}"
    ),
    last_miles.RouteResumed: lambda e, n: (
        f"{n.truck(e.vehicle_id)} goes on from beyond {some(e.route, n.place)}, which it passed "
        "before the withdrawal reached it"
    ),
    last_miles.KickOutOrdered: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was told to leave {n.place(e.place_id)}"
    ),
    last_miles.TaskStartOrdered: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was told to start its task at {n.place(e.place_id)}"
    ),
    last_miles.TaskCompleted: lambda e, n: (
        f"{n.truck(e.vehicle_id)} finished its task at {n.place(e.place_id)}"
    ),
    last_miles.LastMileEnded: lambda e, n: f"{n.truck(e.vehicle_id)} {_ENDINGS[e.ending]}",
    last_miles.VehicleDismissed: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was dismissed{reason(e.description)}"
    ),
    # Places, fleets, alerts, the map and the site
    places.PlaceCreated: _place_created,
    places.PathSet: _path_set,
    places.PlaceChanged: lambda e, n: (
        f"{opening(n.place(e.place_id))} had its {some(e.changed, str)} changed"
    ),
    places.PlaceStateChanged: lambda e, n: (
        f"{opening(n.place(e.place_id))} {_STATES[e.place_state]}"
    ),
    places.ServiceCountSet: lambda e, n: (
        f"The service count of {n.place(e.place_id)} was set to {e.service_count}"
    ),
    places.UseSuspected: lambda e, n: (
        f"{opening(n.place(e.place_id))} may have been used by a truck that did not report arriving"
    ),
    places.LineReordered: lambda e, n: (
        f"The line of {n.place(e.place_id)} was put in the order {some(e.vehicle_ids, n.truck)}"
    ),
    places.PlaceDeleted: lambda e, n: f"{opening(n.place(e.place_id))} was deleted",
    places.PlacesPublished: lambda e, n: (
        f"Change set {e.change_set} was published, for {some(e.place_ids, n.place)}"
    ),
    FleetChanged: _fleet_changed,
    WebhookChanged: lambda e, n: f"The webhook of AHS {e.ahs_id} became {e.url or 'none'}",
    FleetRetired: lambda e, n: f"The fleet of AHS {e.ahs_id} was retired",
    OwnEquipmentDefined: lambda e, n: (
        f"The site's own machines are {some(e.equipment, lambda x: x.hid) or 'none'}"
    ),
    AlertRaised: lambda e, n: f"Alert ({e.kind}): {short(e.text)}",
    AlertCleared: _alert_cleared,
    MapPartStored: lambda e, n: f"Part of a map was stored ({plural(len(e.text), 'character')})",
    MapSaved: lambda e, n: f"{e.author} saved map revision {e.revision}{reason(e.message)}",
    MapGeoreferenced: _georeferenced,
    site.SiteConfigured: lambda e, n: (
        f"The clearance between spots was set to {e.clearance_m:g} m, and the silence that "
        f"raises an alert to {e.silence_s:g} s"
    ),
    site.SiteRestored: lambda e, n: (
        "The site was restored from a backup, and grants nothing until it is confirmed"
    ),
    site.SiteConfirmed: lambda e, n: "The restored site was confirmed, and dispatch resumed",
    site.InputRefused: _refused,
    site.ReceiptIssued: lambda e, n: f"The answer ({e.status}) was kept in case of a repeat",
    # Zones
    zones.ZoneCreated: _zone_created,
    zones.ZoneDeletionBegan: _deletion_began,
    zones.ZoneBecameActive: lambda e, n: f"{opening(n.zone(e.zone_id))} became active",
    zones.ZoneDeleted: lambda e, n: f"{opening(n.zone(e.zone_id))} was deleted",
    zones.ZoneDeadlineMissed: lambda e, n: (
        f"{opening(n.zone(e.zone_id))} was not active on every truck by its deadline"
    ),
    zones.PlacesExcluded: lambda e, n: (
        f"{opening(n.zone(e.zone_id))} now excludes {some(e.place_ids, n.place)}"
    ),
    zones.PlacesReadmitted: lambda e, n: (
        f"{opening(n.zone(e.zone_id))} no longer excludes {some(e.place_ids, n.place)}"
    ),
    zones.ZoneAccepted: lambda e, n: (
        f"{n.truck(e.vehicle_id)} accepted {n.zone(e.zone_id)}, to activate it later"
    ),
    zones.ZoneActivated: lambda e, n: f"{n.truck(e.vehicle_id)} activated {n.zone(e.zone_id)}",
    zones.ZoneRejected: lambda e, n: (
        f"{n.truck(e.vehicle_id)} rejected {n.zone(e.zone_id)}{reason(e.reason)}"
    ),
    zones.ZoneDeactivated: lambda e, n: f"{n.truck(e.vehicle_id)} deactivated {n.zone(e.zone_id)}",
    zones.OutOfSync: lambda e, n: f"{n.truck(e.vehicle_id)} reported its zones out of sync",
    zones.SyncRequested: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was sent a zone sync with {_zones(e.zone_ids, n)}"
    ),
    zones.SyncRedelivered: lambda e, n: f"{n.truck(e.vehicle_id)} was sent its zone sync again",
    zones.SyncRejected: lambda e, n: (
        f"{n.truck(e.vehicle_id)} rejected its zone sync{reason(e.reason)}"
    ),
    zones.SyncConfirmed: lambda e, n: (
        f"{n.truck(e.vehicle_id)} confirmed its zone sync with {_zones(e.zone_ids, n)}"
    ),
    zones.TruckExcused: lambda e, n: (
        f"{n.truck(e.vehicle_id)} was excused, so zones no longer wait for it"
    ),
    zones.OperationBarred: lambda e, n: (
        f"{n.truck(e.vehicle_id)} may not operate: {BARRED_REASONS[e.reason]}"
    ),
    zones.OperationAllowed: lambda e, n: f"{n.truck(e.vehicle_id)} may operate",
}
"""The words for each type of event. A test fails if a type is missing."""
