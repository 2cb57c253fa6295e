"""Decisions on bringing one truck's zones back in step."""

from domain.errors import Conflict, Unknown
from domain.fleet.fleet import Truck
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.notices import (
    DeactivateZoneNotice,
    SyncNotice,
)
from domain.rules.zones.rollout import advance_zones, review_truck, send_requests
from domain.site.site import Site
from domain.zones.commands import AnswerSync, Excuse, ReportOutOfSync, Resync
from domain.zones.events import (
    OutOfSync,
    SyncConfirmed,
    SyncRedelivered,
    SyncRejected,
    SyncRequested,
    TruckExcused,
)


def report_out_of_sync(decision: Decision, report: ReportOutOfSync) -> None:
    truck = fleet_truck(decision.site, report.vehicle_id)
    if report.event_id not in truck.sync_event_ids:
        decision.emit(OutOfSync(vehicle_id=truck.vehicle_id, event_id=report.event_id))
        start_sync(decision, truck, report.event_id, crossing=False)


def resync(decision: Decision, command: Resync) -> None:
    start_sync(decision, _operable(decision.site, command.vehicle_id))


def excuse(decision: Decision, command: Excuse) -> None:
    truck = _operable(decision.site, command.vehicle_id)
    if not truck.excused:
        decision.emit(TruckExcused(vehicle_id=truck.vehicle_id))
        clear_alerts(decision, truck.vehicle_id, "ZoneRejected", "SyncUnanswered")
        review_truck(decision, truck)
        advance_zones(decision)


def answer_sync(decision: Decision, answer: AnswerSync) -> None:
    truck = fleet_truck(decision.site, answer.vehicle_id)
    if truck.sync is None or truck.sync.request_id != answer.request_id:
        return
    if answer.activated:
        _confirm(decision, truck)
    else:
        reject_sync(decision, truck, answer.reason or "no reason given")


def fleet_truck(site: Site, vehicle_id: str) -> Truck:
    truck = site.trucks.get(vehicle_id)
    if truck is None or truck.ahs_id is None:
        raise Unknown("UnknownVehicle", f"No fleet lists the EquipmentId {vehicle_id}.")
    return truck


def start_sync(
    decision: Decision, truck: Truck, request_id: str | None = None, *, crossing: bool = True
) -> None:
    decision.emit(
        SyncRequested(
            vehicle_id=truck.vehicle_id,
            request_id=request_id or decision.new_id(),
            zone_ids=_active_zone_ids(decision.site),
            crossing=crossing,
        )
    )
    clear_alerts(decision, truck.vehicle_id, "ZoneRejected", "SyncRejected", "SyncUnanswered")
    review_truck(decision, truck)
    decision.send(SyncNotice(truck.vehicle_id))
    send_requests(decision, truck, decision.site.zones.values())


def retry_sync(decision: Decision, truck: Truck, *, may_be_lost: bool) -> None:
    """Send an overdue sync again, and the zone requests that follow it.

    One that the truck asked for is repeated only if it may not have arrived.
    """
    assert truck.sync is not None
    vehicle_id = truck.vehicle_id
    if truck.asked_for_sync and not (truck.sync.rejected or may_be_lost):
        if not truck.excused:
            text = (
                f"{decision.site.name_of(vehicle_id)} has not answered the sync that it asked for."
            )
            raise_alert(decision, "SyncUnanswered", text, vehicle_id=vehicle_id)
        return
    renew_sync(decision, truck)
    if truck.sync_is_owed:
        decision.send(SyncNotice(vehicle_id))
        send_requests(decision, truck, decision.site.zones.values())


def renew_sync(decision: Decision, truck: Truck) -> None:
    """Make an open sync fit to be sent again."""
    sync = truck.sync
    if sync and sync.zone_ids != _active_zone_ids(decision.site):
        start_sync(decision, truck)
    elif sync and truck.sync_is_owed and not sync.crossing:
        decision.emit(SyncRedelivered(vehicle_id=truck.vehicle_id, request_id=sync.request_id))


def reject_sync(decision: Decision, truck: Truck, reason: str) -> None:
    assert truck.sync is not None
    if truck.sync.rejected:
        return
    vehicle_id = truck.vehicle_id
    decision.emit(
        SyncRejected(vehicle_id=vehicle_id, request_id=truck.sync.request_id, reason=reason)
    )
    text = f"{decision.site.name_of(vehicle_id)} rejected the active zones: {reason}"
    clear_alerts(decision, vehicle_id, "SyncUnanswered")
    raise_alert(decision, "SyncRejected", text, vehicle_id=vehicle_id)
    review_truck(decision, truck)


def _confirm(decision: Decision, truck: Truck) -> None:
    site, sync, vehicle_id = decision.site, truck.sync, truck.vehicle_id
    assert sync is not None
    confirmed: list[str] = []
    forgotten: list[str] = []
    for zone_id, zone in site.zones.items():
        if zone_id in sync.zone_ids:
            # If it has dropped the zone meanwhile, the sync may have brought it back.
            (forgotten if vehicle_id in zone.deactivated else confirmed).append(zone_id)
        elif sync.crossing and (vehicle_id in zone.activated or vehicle_id in zone.accepted):
            forgotten.append(zone_id)
    decision.emit(
        SyncConfirmed(
            vehicle_id=vehicle_id,
            request_id=sync.request_id,
            zone_ids=tuple(confirmed),
            forgotten=tuple(forgotten),
        )
    )
    clear_alerts(decision, vehicle_id, "SyncRejected", "SyncUnanswered")
    # A forerunner is not asked to go while its heir is unconfirmed.
    again = [zone for zone in site.zones.values() if zone.heir_id in confirmed]
    send_requests(decision, truck, [*(site.zones[zone_id] for zone_id in forgotten), *again])
    for zone_id in sync.zone_ids:
        if zone_id in site.deleted_zone_ids:
            decision.send(DeactivateZoneNotice(vehicle_id, zone_id))
    advance_zones(decision)
    review_truck(decision, truck)


def _operable(site: Site, vehicle_id: str) -> Truck:
    truck = site.truck(vehicle_id)
    if truck.ahs_id is None:
        raise Conflict("NotInFleet", f"{site.name_of(vehicle_id)} is no longer in any fleet.")
    return truck


def _active_zone_ids(site: Site) -> tuple[str, ...]:
    return tuple(zone_id for zone_id, zone in site.zones.items() if zone.state == "Active")
