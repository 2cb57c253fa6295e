"""Every event as a plain sentence, with trucks by HID and zones by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from domain.alerts.events import AlertCleared, AlertRaised
from domain.base import Event
from domain.fleet import telemetry_events as telemetry
from domain.fleet.events import FleetChanged, FleetRetired, OwnEquipmentDefined, WebhookChanged
from domain.fleet.telemetry import listed as faults_listed
from domain.lastmile import events as last_miles
from domain.lastmile.commands import RequestKind
from domain.map.events import (
    MapGeoreferenced,
    MapPartStored,
    MapSaved,
    MineGridDefined,
    WaysDescribed,
)
from domain.places import events as places
from domain.places.specs import PlaceState, PrimaryQueueSpec, SpotSpec
from domain.site import events as site
from domain.times import duration
from domain.zones import events as zones
from formats.wording import plural, shorten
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
    words = SENTENCES[type(event)]
    text = (
        words.format_map(_Blanks(event, names)) if isinstance(words, str) else words(event, names)
    )
    return text if text.endswith((".", "!", "?")) else f"{text}."


@dataclass
class _Blanks:
    """Fills a sentence's blanks from `_PHRASES`, or else the event. `{Place}` opens a sentence."""

    event: Event
    names: Names

    def __getitem__(self, blank: str) -> object:
        if blank.istitle():
            return opening(str(self[blank.lower()]))
        phrase = _PHRASES.get(blank)
        return phrase(self.event, self.names) if phrase else getattr(self.event, blank)


def some(items: Sequence[T], name: Callable[[T], str]) -> str:
    """`a, b and c`, or the first few of many."""
    words = [name(item) for item in items[:_LISTED]]
    if len(items) > _LISTED:
        words.append(f"{len(items) - _LISTED:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def opening(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def reason(text: str | None) -> str:
    """The end of a sentence that gives somebody's own words, if there are any."""
    return f": {shorten(text, _QUOTED)}" if text else ""


def _wait_changed(e: last_miles.WaitChanged, n: Names) -> str:
    state = f"now waits because {why(e.wait, n.called)}" if e.wait else "no longer waits"
    return f"{n.truck(e.vehicle_id)} {state}"


def _exception(e: last_miles.ExceptionReported, n: Names) -> str:
    where = f" at {n.place(e.place_id)}" if e.place_id else ""
    what = f"exception {e.code}{where}"
    faults = f", with faults {faults_listed(e.faults)} standing" if e.faults else ""
    return f"{n.truck(e.vehicle_id)} reported {what}{faults}{reason(e.description)}"


def _answered(e: last_miles.RequestAnswered, n: Names) -> str:
    answer = "accepted" if e.accepted else "rejected"
    return f"{n.truck(e.vehicle_id)} {answer} {_REQUESTS[e.kind]}{reason(e.detail)}"


def _place_created(e: places.PlaceCreated, n: Names) -> str:
    spec = e.spec
    if isinstance(spec, SpotSpec):
        what = f"{spec.action}, in {n.called('area', spec.owner_way_id)}"
    elif isinstance(spec, PrimaryQueueSpec):
        way = n.called("way", spec.link_way_id)
        what = f"primary, for {plural(spec.capacity, 'truck')} from {way}"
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


_PHRASES: dict[str, Callable[[Any, Names], str]] = {
    "truck": lambda e, n: n.truck(e.vehicle_id),
    "trucks": lambda e, n: some(e.vehicle_ids, n.truck),
    "place": lambda e, n: n.place(e.place_id),
    "places": lambda e, n: some(e.place_ids, n.place),
    "zone": lambda e, n: n.zone(e.zone_id),
    "zones": lambda e, n: some(e.zone_ids, n.zone) or "no zones",
    "destination": lambda e, n: n.destination(e.destination),
    "way_in": lambda e, n: (
        "from inside the area" if e.from_way_id is None else f"by {n.called('way', e.from_way_id)}"
    ),
    "because": lambda e, n: f" because {why(e.wait, n.called)}" if e.wait else "",
    "no_further": lambda e, n: (
        f"; it gets no further because {why(e.wait, n.called)}" if e.wait else ""
    ),
    "once_heir_is_active": lambda e, n: (
        f", once they have activated the new {n.zone(e.heir_id)}" if e.heir_id else ""
    ),
    "ending": lambda e, n: _ENDINGS[e.ending],
    "lift": lambda e, n: _LIFTS[e.cause],
    "new_state": lambda e, n: _STATES[e.place_state],
    "barred": lambda e, n: BARRED_REASONS[e.reason],
    "changed": lambda e, n: some(e.changed, str),
    "reason": lambda e, n: reason(e.reason),
    "why": lambda e, n: reason(e.why),
    "description": lambda e, n: reason(e.description),
}

SENTENCES: dict[type[Event], str | Callable[[Any, Names], str]] = {
    # Last miles
    last_miles.OccupyGranted: "{truck} was granted {places}{no_further}",
    last_miles.OccupyWithheld: "{truck} was told to stop and wait{because}",
    last_miles.WaitChanged: _wait_changed,
    last_miles.ExceptionReported: _exception,
    last_miles.RequestAnswered: _answered,
    last_miles.LastMileBegan: "{truck} approached {destination} {way_in}",
    last_miles.LastMileReissued: "{truck} was reissued to {destination} {way_in}",
    last_miles.PlaceOccupied: "{truck} reached {place}",
    last_miles.PlaceLeft: "{truck} left {place}",
    last_miles.PlaceReleased: "{Place} was freed, as {truck} {ending}",
    last_miles.PlaceFenced: "{Place} was fenced, since {truck} may be there{why}",
    last_miles.FenceLifted: "The fence for {truck} on {place} was lifted: {lift}",
    last_miles.DepartureDoubted: (
        "{truck} reported leaving {place}, which freed nothing: "
        "the report may be older than its latest grant"
    ),
    last_miles.WithdrawalReceived: "{truck} has been told that it has lost {places}",
    last_miles.RouteResumed: lambda e, n: (
        f"{n.truck(e.vehicle_id)} goes on from beyond {some(e.route, n.place)}, which it passed "
        "before the withdrawal reached it"
    ),
    last_miles.KickOutOrdered: "{truck} was told to leave {place}",
    last_miles.TaskStartOrdered: "{truck} was told to start its task at {place}",
    last_miles.TaskCompleted: "{truck} finished its task at {place}",
    last_miles.LastMileEnded: "{truck} {ending}",
    last_miles.VehicleDismissed: "{truck} was dismissed{description}",
    # Places, fleets, alerts, the map and the site
    places.PlaceCreated: _place_created,
    places.PathSet: _path_set,
    places.PlaceChanged: "{Place} had its {changed} changed",
    places.PlaceNamed: lambda e, n: (
        f'Place {e.place_id} was named "{e.name}"'
        if e.name
        else f"Place {e.place_id} lost its name"
    ),
    places.PlaceStateChanged: "{Place} {new_state}",
    places.ServiceCountSet: "The service count of {place} was set to {service_count}",
    places.UseSuspected: "{Place} may have been used by a truck that did not report arriving",
    places.LineReordered: "The line of {place} was put in the order {trucks}",
    places.PlaceDeleted: "{Place} was deleted",
    places.PlacesPublished: "Change set {change_set} was published, for {places}",
    FleetChanged: _fleet_changed,
    WebhookChanged: lambda e, n: f"The webhook of AHS {e.ahs_id} became {e.url or 'none'}",
    FleetRetired: "The fleet of AHS {ahs_id} was retired",
    OwnEquipmentDefined: lambda e, n: (
        f"The site's own machines are {some(e.equipment, lambda x: x.hid) or 'none'}"
    ),
    AlertRaised: lambda e, n: f"Alert ({e.kind}): {shorten(e.text, _QUOTED)}",
    AlertCleared: _alert_cleared,
    MapPartStored: lambda e, n: f"Part of a map was stored ({plural(len(e.text), 'character')})",
    MapSaved: lambda e, n: f"{e.author} saved map revision {e.revision}{reason(e.message)}",
    WaysDescribed: lambda e, n: (
        f"The map changed {plural(len(e.names), 'name')} of ways and areas, "
        f"added {plural(len(e.areas.added), 'area')} and removed {len(e.areas.removed):,}"
    ),
    MapGeoreferenced: _georeferenced,
    MineGridDefined: lambda e, n: (
        f"The mine grid was defined by {plural(len(e.control_points), 'control point')}"
    ),
    site.SiteConfigured: (
        "The clearance between spots was set to {clearance_m:g} m, and the silence that "
        "raises an alert to {silence_s:g} s"
    ),
    site.SiteRestored: (
        "The site was put back to an earlier state, and grants nothing until it is confirmed"
    ),
    site.CommitsLost: lambda e, n: e.loss.text,
    site.ClockStepped: lambda e, n: (
        f"The clock went {'forward' if e.by_ms > 0 else 'back'} by {duration(e.by_ms)}"
    ),
    site.SiteConfirmed: "The restored site was confirmed, and dispatch resumed",
    site.InputRefused: _refused,
    site.ReceiptIssued: "The answer ({status}) was kept in case of a repeat",
    # Telemetry
    telemetry.AllStopChanged: lambda e, n: (
        f"The all-stop of AHS {e.ahs_id} {'began' if e.on else 'ended'}"
    ),
    telemetry.WaysReported: lambda e, n: (
        f"AHS {e.ahs_id} reported a map of {plural(len(e.ways), 'way')}"
    ),
    telemetry.ModeChanged: "{truck} reported mode {mode}",
    telemetry.FaultsChanged: lambda e, n: (
        f"{n.truck(e.vehicle_id)} reported "
        + (f"faults {faults_listed(e.faults)}" if e.faults else "that its faults have cleared")
    ),
    telemetry.PayloadReported: lambda e, n: (
        f"{n.truck(e.vehicle_id)} reported a payload of {e.tonnes:,} t"
        + (f" at {n.place(e.spot_id)}" if e.spot_id else "")
    ),
    # Zones
    zones.ZoneCreated: _zone_created,
    zones.ZoneDeletionBegan: "Trucks are to drop {zone}{once_heir_is_active}",
    zones.ZoneBecameActive: "{Zone} became active",
    zones.ZoneDeleted: "{Zone} was deleted",
    zones.ZoneDeadlineMissed: "{Zone} was not active on every truck by its deadline",
    zones.PlacesExcluded: "{Zone} now excludes {places}",
    zones.PlacesReadmitted: "{Zone} no longer excludes {places}",
    zones.ZoneAccepted: "{truck} accepted {zone}, to activate it later",
    zones.ZoneActivated: "{truck} activated {zone}",
    zones.ZoneRejected: "{truck} rejected {zone}{reason}",
    zones.ZoneDeactivated: "{truck} deactivated {zone}",
    zones.OutOfSync: "{truck} reported its zones out of sync",
    zones.SyncRequested: "{truck} was sent a zone sync with {zones}",
    zones.SyncRedelivered: "{truck} was sent its zone sync again",
    zones.SyncRejected: "{truck} rejected its zone sync{reason}",
    zones.SyncConfirmed: "{truck} confirmed its zone sync with {zones}",
    zones.TruckExcused: "{truck} was excused, so zones no longer wait for it",
    zones.OperationBarred: "{truck} may not operate: {barred}",
    zones.OperationAllowed: "{truck} may operate",
}
"""The words for each type of event. A test fails if a type is missing."""
