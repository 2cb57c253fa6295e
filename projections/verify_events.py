"""Finds events whose fields contradict each other, or the message that a truck was sent for them.

Many events say a thing twice, or repeat what the site holds. Replay, the messages and the audit
each read only one of the two, so a record that disagrees with itself would mean one thing to each.
Every release has written these in agreement, whatever its rules.
"""

from collections.abc import Callable, Iterator
from hashlib import sha256
from typing import Any

from domain.alerts.events import AlertCleared
from domain.base import Event
from domain.fleet.events import FleetChanged
from domain.fleet.telemetry_events import AllStopChanged
from domain.lastmile import events
from domain.lastmile.last_mile import LastMile, Route
from domain.map.events import MapPartStored, MapSaved
from domain.places.events import PlaceChanged, PlacesPublished
from domain.places.spot import Spot
from domain.rules.owed import places_in_grant
from domain.site.events import ClockStepped
from domain.site.site import Site
from domain.zones.events import (
    SyncConfirmed,
    SyncRedelivered,
    SyncRejected,
    ZoneCreated,
)

_Faults = Iterator[str]


def contradictions(site: Site, event: Event) -> list[str]:
    """Check an event against the site just before it is applied."""
    found = []
    if check := CHECKS.get(type(event)):
        for fault in check(site, event):
            found.append(f"Event {site.event_number + 1} ({type(event).__name__}) has {fault}.")
    return found


def _of_last_mile(site: Site, event: events.LastMileEvent) -> _Faults:
    """These change the truck's live last mile, whatever id they give."""
    if event.last_mile_id != site.last_miles[event.vehicle_id].last_mile_id:
        yield "a LastMileId that is not the truck's"


def _entry(site: Site, event: events.LastMileBegan | events.LastMileReissued) -> _Faults:
    if (event.from_way_id is None) != (event.queue_id is None):
        yield "only one of FromWayId and QueueId"


def _reissued(site: Site, event: events.LastMileReissued) -> _Faults:
    yield from _of_last_mile(site, event)
    yield from _entry(site, event)


def _request(site: Site, event: Any) -> _Faults:
    yield from _of_last_mile(site, event)
    if (event.request_id is None) != (site.last_miles[event.vehicle_id].edition == 1):
        yield "a RequestId that does not suit the truck's edition"


def _granted(site: Site, event: events.OccupyGranted) -> _Faults:
    """A V1 truck is told of `SpotId` and `Chain`, and a V2 truck of `PlaceIds`."""
    yield from _request(site, event)
    last_mile, places, spot_id = site.last_miles[event.vehicle_id], event.place_ids, event.spot_id
    if not places or len(set(places)) < len(places):
        yield "PlaceIds that are empty or name a place twice"
    spots = [each for each in places if isinstance(site.places[each], Spot)]
    if spots != ([] if spot_id is None else [spot_id]) or (spots and spot_id != places[-1]):
        yield "a SpotId that is not the spot at the end of its PlaceIds"
    if (spot_id is None) == (event.wait is None):
        yield "both a SpotId and a Wait, or neither"
    route = last_mile.route + places[len(last_mile.held) :]
    if not (event.chain == route[:-1] if spots else _leads_on(last_mile, route, event.chain)):
        yield "a Chain that is not that of the places granted"


def _withheld(site: Site, event: events.OccupyWithheld) -> _Faults:
    yield from _request(site, event)
    last_mile = site.last_miles[event.vehicle_id]
    if places_in_grant(site, last_mile):
        yield "no places, although the truck would be sent those that it holds"
    if not (
        _leads_on(last_mile, last_mile.route, event.chain)
        if last_mile.spot_id is None
        else event.chain == last_mile.chain
    ):
        yield "a Chain that is not that of the places granted"


def _leads_on(last_mile: LastMile, queues: Route, chain: Route) -> bool:
    """Whether a truck with no spot yet can be expected to follow the chain from these queues."""
    if last_mile.queue_id is None:
        return not chain
    queues = queues or (last_mile.queue_id,)
    return chain[: len(queues)] == queues


def _at_spot(site: Site, event: events.AtPlaceEvent) -> _Faults:
    last_mile = site.last_miles[event.vehicle_id]
    if event.place_id != (last_mile.spot_id or last_mile.displaced_from):
        yield "a PlaceId that is not the truck's spot"


def _ordered(site: Site, event: events.KickOutOrdered | events.TaskStartOrdered) -> _Faults:
    yield from _request(site, event)
    yield from _at_spot(site, event)


def _task_completed(site: Site, event: events.TaskCompleted) -> _Faults:
    yield from _of_last_mile(site, event)
    yield from _at_spot(site, event)


def _answered(site: Site, event: events.RequestAnswered) -> _Faults:
    yield from _of_last_mile(site, event)
    request = site.last_miles[event.vehicle_id].request(event.kind)
    if request is None or request.request_id != event.request_id:
        yield "a RequestId that is not that of the truck's request"


def _published(site: Site, event: PlacesPublished) -> _Faults:
    if event.change_set != site.change_set + 1:
        yield "a ChangeSet that is not the next"
    if (next_ids := event.next_place_ids) and not set(next_ids).issubset(event.place_ids):
        yield "NextPlaceIds that are not among its PlaceIds"


def _place_changed(site: Site, event: PlaceChanged) -> _Faults:
    if event.spec.kind != site.places[event.place_id].spec.kind:
        yield "a Spec of another kind than the place's"


def _zone_created(site: Site, event: ZoneCreated) -> _Faults:
    if event.zone_id != event.spec.zone_id:
        yield "a ZoneId that is not that of its Spec"


def _of_sync(site: Site, event: SyncRedelivered | SyncRejected | SyncConfirmed) -> _Faults:
    sync = site.trucks[event.vehicle_id].sync
    if sync is None or sync.request_id != event.request_id:
        yield "a RequestId that is not that of the truck's sync"
    elif type(event) is SyncConfirmed and not (
        set(sync.zone_ids).difference(event.forgotten).issuperset(event.zone_ids)
    ):
        yield "ZoneIds that the truck was not sent, or that are also Forgotten"


def _alert_cleared(site: Site, event: AlertCleared) -> _Faults:
    alert = site.alerts[event.alert_id]
    said = event.kind, event.vehicle_id, event.place_id, event.zone_id
    if said != (alert.kind, alert.vehicle_id, alert.place_id, alert.zone_id):
        yield "a Kind, VehicleId, PlaceId or ZoneId that is not its alert's"


def _fleet_changed(site: Site, event: FleetChanged) -> _Faults:
    if not {each.equipment_id for each in event.listed}.isdisjoint(event.dropped):
        yield "a vehicle that is both Listed and Dropped"


def _all_stop(site: Site, event: AllStopChanged) -> _Faults:
    fleet = site.fleets[event.ahs_id]
    if set(event.vehicle_ids) != {each.equipment_id for each in fleet.equipment}:
        yield "VehicleIds that are not those of its fleet"


def _clock_stepped(site: Site, event: ClockStepped) -> _Faults:
    if event.position != site.position:
        yield "a Position that is not its commit's"


def _map_part(site: Site, event: MapPartStored) -> _Faults:
    if event.digest != sha256(event.text.encode()).hexdigest():
        yield "a Digest that is not that of its Text"


def _map_saved(site: Site, event: MapSaved) -> _Faults:
    if event.revision != site.map.revision + 1:
        yield "a Revision that is not the next"
    if event.time_ms != site.time_ms:
        yield "a TimeMs that is not its commit's"


CHECKS: dict[type[Event], Callable[[Site, Any], _Faults]] = {
    events.LastMileBegan: _entry,
    events.OccupyGranted: _granted,
    events.OccupyWithheld: _withheld,
    events.WaitChanged: _of_last_mile,
    events.RouteResumed: _of_last_mile,
    events.ExceptionReported: _of_last_mile,
    events.LastMileReissued: _reissued,
    events.KickOutOrdered: _ordered,
    events.TaskStartOrdered: _ordered,
    events.TaskCompleted: _task_completed,
    events.RequestAnswered: _answered,
    events.LastMileEnded: _of_last_mile,
    PlacesPublished: _published,
    PlaceChanged: _place_changed,
    ZoneCreated: _zone_created,
    SyncRedelivered: _of_sync,
    SyncRejected: _of_sync,
    SyncConfirmed: _of_sync,
    AlertCleared: _alert_cleared,
    FleetChanged: _fleet_changed,
    AllStopChanged: _all_stop,
    ClockStepped: _clock_stepped,
    MapPartStored: _map_part,
    MapSaved: _map_saved,
}
