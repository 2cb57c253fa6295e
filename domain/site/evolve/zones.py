"""How zone events change the site."""

from domain.fleet.fleet import Sync, remember
from domain.registry import evolves
from domain.site.site import Site
from domain.zones import events
from domain.zones.zone import Zone, ZoneState


@evolves(events.ZoneCreated)
def _created(site: Site, event: events.ZoneCreated) -> None:
    binding = event.replaces is not None and site.zones[event.replaces].binding
    site.zones[event.zone_id] = Zone(
        event.spec, site.time_ms, site.time_ms, replaces=event.replaces, binding=binding
    )
    site.index.exclusions = None


@evolves(events.ZoneBecameActive)
def _became_active(site: Site, event: events.ZoneBecameActive) -> None:
    _enter(site, event.zone_id, "Active").binding = True


@evolves(events.ZoneDeletionBegan)
def _deletion_began(site: Site, event: events.ZoneDeletionBegan) -> None:
    zone = _enter(site, event.zone_id, "PendingDelete")
    zone.binding, zone.heir_id = False, event.heir_id
    zone.accepted.clear()
    zone.rejected.clear()
    for forerunner in site.zones.values():
        if forerunner.heir_id == event.zone_id:
            forerunner.heir_id, forerunner.changed_ms = event.heir_id, site.time_ms


@evolves(events.ZoneDeleted)
def _deleted(site: Site, event: events.ZoneDeleted) -> None:
    del site.zones[event.zone_id]
    site.deleted_zone_ids.add(event.zone_id)
    site.index.exclusions = None


@evolves(events.ZoneDeadlineMissed)
def _deadline_missed(site: Site, event: events.ZoneDeadlineMissed) -> None:
    site.zones[event.zone_id].deadline_missed = True


@evolves(events.PlacesExcluded)
def _excluded(site: Site, event: events.PlacesExcluded) -> None:
    site.zones[event.zone_id].covers.update(event.place_ids)
    for place_id in event.place_ids:
        site.places[place_id].excluded_by += (event.zone_id,)


@evolves(events.PlacesReadmitted)
def _readmitted(site: Site, event: events.PlacesReadmitted) -> None:
    site.zones[event.zone_id].covers.difference_update(event.place_ids)
    for place in (site.places[place_id] for place_id in event.place_ids):
        place.excluded_by = tuple(each for each in place.excluded_by if each != event.zone_id)


@evolves(events.ZoneAccepted)
def _accepted(site: Site, event: events.ZoneAccepted) -> None:
    _answered(site, event).accepted.add(event.vehicle_id)


@evolves(events.ZoneActivated)
def _activated(site: Site, event: events.ZoneActivated) -> None:
    zone = _answered(site, event)
    zone.activated.add(event.vehicle_id)
    if site.trucks[event.vehicle_id].sync:
        zone.provisional.add(event.vehicle_id)
    if zone.replaces:
        site.trucks[event.vehicle_id].asked_ms = site.time_ms


@evolves(events.ZoneRejected)
def _rejected(site: Site, event: events.ZoneRejected) -> None:
    reasons = site.zones[event.zone_id].rejected.get(event.vehicle_id, ())
    _answered(site, event).rejected[event.vehicle_id] = (*reasons, event.reason)
    if not reasons:
        site.trucks[event.vehicle_id].asked_ms = site.time_ms


@evolves(events.ZoneDeactivated)
def _deactivated(site: Site, event: events.ZoneDeactivated) -> None:
    zone = _answered(site, event)
    if zone.state == "PendingDelete":
        zone.deactivated.add(event.vehicle_id)


@evolves(events.OutOfSync)
def _out_of_sync(site: Site, event: events.OutOfSync) -> None:
    if event.event_id is not None:
        remember(site.trucks[event.vehicle_id].sync_event_ids, event.event_id)


@evolves(events.SyncRequested)
def _sync_requested(site: Site, event: events.SyncRequested) -> None:
    truck = site.trucks[event.vehicle_id]
    truck.sync = Sync(event.request_id, event.zone_ids, site.time_ms, event.crossing)
    truck.asked_ms = site.time_ms
    for zone in site.zones.values():
        zone.forget(event.vehicle_id)


@evolves(events.SyncRedelivered)
def _sync_redelivered(site: Site, event: events.SyncRedelivered) -> None:
    _sync(site, event).crossing = True


@evolves(events.SyncRejected)
def _sync_rejected(site: Site, event: events.SyncRejected) -> None:
    _sync(site, event).rejected = True


@evolves(events.SyncConfirmed)
def _sync_confirmed(site: Site, event: events.SyncConfirmed) -> None:
    truck = site.trucks[event.vehicle_id]
    truck.sync, truck.excused, truck.asked_ms = None, False, site.time_ms
    if truck.awaited:
        site.index.awaited.add(event.vehicle_id)
    for zone_id in event.zones:
        site.zones[zone_id].forget(event.vehicle_id)
    for zone_id in event.zone_ids:
        site.zones[zone_id].activated.add(event.vehicle_id)


@evolves(events.TruckExcused)
def _excused(site: Site, event: events.TruckExcused) -> None:
    site.trucks[event.vehicle_id].excused = True
    site.index.awaited.discard(event.vehicle_id)


@evolves(events.OperationBarred)
def _barred(site: Site, event: events.OperationBarred) -> None:
    site.trucks[event.vehicle_id].barred = event.reason
    site.index.barred.add(event.vehicle_id)


@evolves(events.OperationAllowed)
def _allowed(site: Site, event: events.OperationAllowed) -> None:
    site.trucks[event.vehicle_id].barred = None
    site.index.barred.discard(event.vehicle_id)


def _enter(site: Site, zone_id: str, state: ZoneState) -> Zone:
    zone = site.zones[zone_id]
    zone.state, zone.changed_ms = state, site.time_ms
    zone.version += 1
    return zone


def _answered(site: Site, event: events.AnswerEvent) -> Zone:
    zone = site.zones[event.zone_id]
    zone.forget(event.vehicle_id)
    return zone


def _sync(site: Site, event: events.TruckEvent) -> Sync:
    sync = site.trucks[event.vehicle_id].sync
    assert sync is not None
    return sync
