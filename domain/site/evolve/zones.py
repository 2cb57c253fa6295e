"""How zone events change the site."""

from domain.fleet.fleet import Sync
from domain.site.site import Site
from domain.zones import events
from domain.zones.zone import PolicyZone


def created(site: Site, event: events.ZoneCreated) -> None:
    zone = site.zones[event.zone_id] = PolicyZone(event.spec, site.time_ms, site.time_ms)
    if event.replaces is not None:
        zone.replace(site.zones[event.replaces])
    site.index.exclusions = None


def became_active(site: Site, event: events.ZoneBecameActive) -> None:
    site.zones[event.zone_id].become_active(site.time_ms)


def deletion_began(site: Site, event: events.ZoneDeletionBegan) -> None:
    site.zones[event.zone_id].begin_deletion(event.heir_id, site.time_ms)
    for forerunner in site.zones.values():
        if forerunner.heir_id == event.zone_id:
            forerunner.heir_id, forerunner.changed_ms = event.heir_id, site.time_ms


def deleted(site: Site, event: events.ZoneDeleted) -> None:
    site.zones.pop(event.zone_id).finish_deletion(site.time_ms)
    site.deleted_zone_ids.add(event.zone_id)
    site.index.exclusions = None


def deadline_missed(site: Site, event: events.ZoneDeadlineMissed) -> None:
    site.zones[event.zone_id].deadline_missed = True


def excluded(site: Site, event: events.PlacesExcluded) -> None:
    site.zones[event.zone_id].covers.update(event.place_ids)
    for place_id in event.place_ids:
        site.places[place_id].excluded_by += (event.zone_id,)


def readmitted(site: Site, event: events.PlacesReadmitted) -> None:
    site.zones[event.zone_id].covers.difference_update(event.place_ids)
    for place in (site.places[place_id] for place_id in event.place_ids):
        place.excluded_by = tuple(each for each in place.excluded_by if each != event.zone_id)


def accepted(site: Site, event: events.ZoneAccepted) -> None:
    site.zones[event.zone_id].accepted_by(event.vehicle_id)


def activated(site: Site, event: events.ZoneActivated) -> None:
    zone, truck = site.zones[event.zone_id], site.trucks[event.vehicle_id]
    zone.activated_by(event.vehicle_id, provisionally=truck.sync is not None)
    if zone.replaces:
        truck.asked_ms = site.time_ms


def rejected(site: Site, event: events.ZoneRejected) -> None:
    zone = site.zones[event.zone_id]
    if event.vehicle_id not in zone.rejected:
        site.trucks[event.vehicle_id].asked_ms = site.time_ms
    zone.rejected_by(event.vehicle_id, event.reason)


def deactivated(site: Site, event: events.ZoneDeactivated) -> None:
    site.zones[event.zone_id].deactivated_by(event.vehicle_id)


def out_of_sync(site: Site, event: events.OutOfSync) -> None:
    if event.event_id is not None:
        site.trucks[event.vehicle_id].remember_sync_event(event.event_id)


def sync_requested(site: Site, event: events.SyncRequested) -> None:
    truck = site.trucks[event.vehicle_id]
    truck.sync = Sync(event.request_id, event.zone_ids, site.time_ms, event.crossing)
    truck.asked_ms = site.time_ms
    for zone in site.zones.values():
        zone.forget(event.vehicle_id)


def sync_redelivered(site: Site, event: events.SyncRedelivered) -> None:
    _sync(site, event).crossing = True


def sync_rejected(site: Site, event: events.SyncRejected) -> None:
    _sync(site, event).rejected = True


def sync_confirmed(site: Site, event: events.SyncConfirmed) -> None:
    truck = site.trucks[event.vehicle_id]
    truck.sync, truck.excused, truck.asked_ms = None, False, site.time_ms
    if truck.awaited:
        site.index.awaited.add(event.vehicle_id)
    for zone_id in event.zones:
        site.zones[zone_id].forget(event.vehicle_id)
    for zone_id in event.zone_ids:
        site.zones[zone_id].activated_by(event.vehicle_id)


def excused(site: Site, event: events.TruckExcused) -> None:
    site.trucks[event.vehicle_id].excused = True
    site.index.awaited.discard(event.vehicle_id)


def barred(site: Site, event: events.OperationBarred) -> None:
    site.trucks[event.vehicle_id].barred_because = event.reason
    site.index.barred.add(event.vehicle_id)


def allowed(site: Site, event: events.OperationAllowed) -> None:
    site.trucks[event.vehicle_id].barred_because = None
    site.index.barred.discard(event.vehicle_id)


def _sync(site: Site, event: events.TruckEvent) -> Sync:
    sync = site.trucks[event.vehicle_id].sync
    assert sync is not None
    return sync
