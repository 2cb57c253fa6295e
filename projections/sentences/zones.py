"""Sentences about zones, and about what each truck has of them."""

from domain.zones import events
from projections.names import Names
from projections.sentences.phrases import opening, reason, says, some
from projections.trucks import BARS


def _created(e: events.ZoneCreated, n: Names) -> str:
    policies = some(list(e.spec.policies), str)
    replacing = f" to replace {n.zone(e.replaces)}" if e.replaces else ""
    return f"{opening(n.zone(e.zone_id))} ({policies}) was created{replacing}"


def _deletion_began(e: events.ZoneDeletionBegan, n: Names) -> str:
    heir = f", once they have activated the new {n.zone(e.heir_id)}" if e.heir_id else ""
    return f"Trucks are to drop {n.zone(e.zone_id)}{heir}"


def _zones(zone_ids: tuple[str, ...], n: Names) -> str:
    return some(zone_ids, n.zone) or "no zones"


says(events.ZoneCreated, _created)
says(events.ZoneDeletionBegan, _deletion_began)
says(events.ZoneBecameActive, lambda e, n: f"{opening(n.zone(e.zone_id))} became active")
says(events.ZoneDeleted, lambda e, n: f"{opening(n.zone(e.zone_id))} was deleted")
says(
    events.ZoneDeadlineMissed,
    lambda e, n: f"{opening(n.zone(e.zone_id))} was not active on every truck by its deadline",
)
says(
    events.PlacesExcluded,
    lambda e, n: f"{opening(n.zone(e.zone_id))} now excludes {some(e.place_ids, n.place)}",
)
says(
    events.PlacesReadmitted,
    lambda e, n: f"{opening(n.zone(e.zone_id))} no longer excludes {some(e.place_ids, n.place)}",
)
says(
    events.ZoneAccepted,
    lambda e, n: f"{n.truck(e.vehicle_id)} accepted {n.zone(e.zone_id)}, to activate it later",
)
says(events.ZoneActivated, lambda e, n: f"{n.truck(e.vehicle_id)} activated {n.zone(e.zone_id)}")
says(
    events.ZoneRejected,
    lambda e, n: f"{n.truck(e.vehicle_id)} rejected {n.zone(e.zone_id)}{reason(e.reason)}",
)
says(
    events.ZoneDeactivated, lambda e, n: f"{n.truck(e.vehicle_id)} deactivated {n.zone(e.zone_id)}"
)
says(events.OutOfSync, lambda e, n: f"{n.truck(e.vehicle_id)} reported its zones out of sync")
says(
    events.SyncRequested,
    lambda e, n: f"{n.truck(e.vehicle_id)} was sent a zone sync with {_zones(e.zone_ids, n)}",
)
says(events.SyncRedelivered, lambda e, n: f"{n.truck(e.vehicle_id)} was sent its zone sync again")
says(
    events.SyncRejected,
    lambda e, n: f"{n.truck(e.vehicle_id)} rejected its zone sync{reason(e.reason)}",
)
says(
    events.SyncConfirmed,
    lambda e, n: f"{n.truck(e.vehicle_id)} confirmed its zone sync with {_zones(e.zone_ids, n)}",
)
says(
    events.TruckExcused,
    lambda e, n: f"{n.truck(e.vehicle_id)} was excused, so zones no longer wait for it",
)
says(
    events.OperationBarred,
    lambda e, n: f"{n.truck(e.vehicle_id)} may not operate: {BARS[e.reason]}",
)
says(events.OperationAllowed, lambda e, n: f"{n.truck(e.vehicle_id)} may operate")
