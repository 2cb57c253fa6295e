"""Decisions on creating, updating and deleting zones, and on trucks' answers."""

from collections.abc import Iterable

from domain.errors import Conflict, Stale, Unknown
from domain.fleet.fleet import Truck
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.zones.exclusion import cover_new_zone
from domain.rules.zones.far_away import alert_if_far_away
from domain.rules.zones.policies import alert_unsupported_policy
from domain.rules.zones.rollout import advance, clear_zone_alerts, review_truck, send_requests
from domain.rules.zones.sync import fleet_truck, reject_sync
from domain.site.site import Site
from domain.zones.commands import AnswerZone, CreateZones, DeleteZone, ReviseZones, UpdateZone
from domain.zones.events import (
    ZoneAccepted,
    ZoneActivated,
    ZoneCreated,
    ZoneDeactivated,
    ZoneDeletionBegan,
    ZoneRejected,
)
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone

_REASONS_RECORDED = 4
"""A truck that rejects every retry in new words must not fill the log."""


def create_zones(decision: Decision, command: CreateZones) -> None:
    revise_zones(decision, ReviseZones(create=command.zones))


def update_zone(decision: Decision, command: UpdateZone) -> None:
    revise_zones(decision, ReviseZones(update=(command,)))


def delete_zone(decision: Decision, command: DeleteZone) -> None:
    revise_zones(decision, ReviseZones(delete=(command,)))


def revise_zones(decision: Decision, command: ReviseZones) -> None:
    site = decision.site
    updates = [(_replaceable(site, each), each.successor) for each in command.update]
    named = (_addressed(site, each.zone_id, each.if_version) for each in command.delete)
    deletions = [zone for zone in named if zone and zone.state != "PendingDelete"]
    _check_new(site, [*command.create, *(successor for _, successor in updates)])

    to_send = [_add(decision, spec, None) for spec in command.create]
    for old, successor in updates:
        to_send.append(_add(decision, successor, old.zone_id))
        _begin_deletion(decision, old, successor.zone_id)
    for zone in deletions:
        to_send += [zone, *_forerunners(site, zone)]
        _begin_deletion(decision, zone, None)
    _ask_all(decision, to_send)
    if deletions:
        for vehicle_id in sorted(site.index.barred):
            review_truck(decision, site.trucks[vehicle_id])


def answer_zone(decision: Decision, answer: AnswerZone) -> None:
    site = decision.site
    truck = fleet_truck(site, answer.vehicle_id)
    zone = _addressed(site, answer.zone_id, None)
    if zone is None or not truck.autonomous:
        return
    if answer.status == "Deactivated":
        _deactivated(decision, truck, zone)
    elif answer.status == "Rejected":
        _rejected(decision, truck, zone, answer.reason or "no reason given")
    elif zone.state != "PendingDelete":
        _taken_up(decision, truck, zone, activated=answer.status == "Activated")
    advance(decision, zone)
    review_truck(decision, truck)


def _taken_up(decision: Decision, truck: Truck, zone: PolicyZone, *, activated: bool) -> None:
    vehicle_id = truck.vehicle_id
    # The answer to the request that follows a sync overrules one that may have crossed the sync.
    settles = vehicle_id in zone.provisional and not (activated and truck.sync)
    repeats = vehicle_id in zone.activated or (not activated and vehicle_id in zone.accepted)
    if repeats and not settles:
        return
    answered = ZoneActivated if activated else ZoneAccepted
    decision.emit(answered(zone_id=zone.zone_id, vehicle_id=vehicle_id))
    clear_alerts(decision, vehicle_id, "ZoneRejected", zone_id=zone.zone_id)
    if activated and zone.replaces:
        send_requests(decision, truck, _forerunners(decision.site, zone))


def _rejected(decision: Decision, truck: Truck, zone: PolicyZone, reason: str) -> None:
    vehicle_id = truck.vehicle_id
    if truck.sync and zone.zone_id in truck.sync.zone_ids:
        reject_sync(decision, truck, f"{reason} (zone {zone.spec.name})")
        return
    if reason == "DuplicateZoneId" and vehicle_id in zone.activated:
        return  # Its answer to a retry of what it already has.
    if zone.state == "PendingDelete" and not (zone.heir_id and vehicle_id in zone.activated):
        return  # The truck no longer relies on it.
    reasons = zone.rejected.get(vehicle_id, ())
    if reason in reasons or len(reasons) >= _REASONS_RECORDED:
        return
    decision.emit(ZoneRejected(zone_id=zone.zone_id, vehicle_id=vehicle_id, reason=reason))
    clear_alerts(decision, vehicle_id, "ZoneRejected", zone_id=zone.zone_id)
    text = f"{decision.site.name_of(vehicle_id)} rejected the zone {zone.spec.name}: {reason}"
    raise_alert(decision, "ZoneRejected", text, vehicle_id=vehicle_id, zone_id=zone.zone_id)


def _deactivated(decision: Decision, truck: Truck, zone: PolicyZone) -> None:
    """Unasked, it means that the truck has lost a zone, and it is asked to take it up again."""
    vehicle_id = truck.vehicle_id
    leaving = zone.state == "PendingDelete" and vehicle_id not in zone.deactivated
    if leaving or vehicle_id in zone.activated:
        decision.emit(ZoneDeactivated(zone_id=zone.zone_id, vehicle_id=vehicle_id))
        send_requests(decision, truck, [zone])


def _addressed(site: Site, zone_id: str, if_version: frozenset[int] | None) -> PolicyZone | None:
    """None for a zone that is Deleted."""
    zone = site.zones.get(zone_id)
    if zone is None and zone_id not in site.deleted_zone_ids:
        raise Unknown("UnknownZone", f"There is no zone with ZoneId {zone_id}.")
    if if_version is not None and (zone is None or zone.version not in if_version):
        state = zone.state if zone else "Deleted"
        raise Stale("ZoneChanged", f"Zone {zone_id} has changed; it is now {state}.")
    return zone


def _replaceable(site: Site, command: UpdateZone) -> PolicyZone:
    old = _addressed(site, command.zone_id, command.if_version)
    if old is None or old.state == "PendingDelete":
        raise Conflict("ZoneDeleted", f"Zone {command.zone_id} is deleted or being deleted.")
    return old


def _check_new(site: Site, specs: Iterable[ZoneSpec]) -> None:
    seen: set[str] = set()
    faults = []
    for spec in specs:
        zone_id = spec.zone_id
        if zone_id in seen or zone_id in site.zones or zone_id in site.deleted_zone_ids:
            faults.append(f"{spec.name}: the id {zone_id} is taken; an id is never used again.")
        seen.add(zone_id)
    if faults:
        raise Conflict("ZoneIdTaken", faults[0], faults)


def _add(decision: Decision, spec: ZoneSpec, replaces: str | None) -> PolicyZone:
    decision.emit(ZoneCreated(zone_id=spec.zone_id, spec=spec, replaces=replaces))
    zone = decision.site.zones[spec.zone_id]
    cover_new_zone(decision, zone)
    alert_unsupported_policy(decision, zone)
    alert_if_far_away(decision, zone)
    return zone


def _begin_deletion(decision: Decision, zone: PolicyZone, heir_id: str | None) -> None:
    decision.emit(ZoneDeletionBegan(zone_id=zone.zone_id, heir_id=heir_id))
    clear_zone_alerts(decision, zone, "ZoneRejected", "DeadlineMissed", "ExclusionFarAway")
    advance(decision, zone)


def _forerunners(site: Site, zone: PolicyZone) -> list[PolicyZone]:
    return [other for other in site.zones.values() if other.heir_id == zone.zone_id]


def _ask_all(decision: Decision, zones: list[PolicyZone]) -> None:
    for truck in decision.site.trucks.values():
        send_requests(decision, truck, zones)
