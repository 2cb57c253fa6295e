"""Moving zones from state to state, and trucks in and out of operation."""

from collections.abc import Iterable

from domain.alerts.alert import AlertKind
from domain.fleet.fleet import BarredReason, Truck
from domain.rules.alerts import clear_alert
from domain.rules.decision import Decision
from domain.rules.owed import zone_requests
from domain.rules.zones.exclusion import uncover
from domain.site.site import Site
from domain.zones.commands import SendZoneRequests
from domain.zones.events import OperationAllowed, OperationBarred, ZoneBecameActive, ZoneDeleted
from domain.zones.zone import PolicyZone

MOST_NOTICES = 4000


def send_requests(decision: Decision, truck: Truck, zones: Iterable[PolicyZone]) -> None:
    if not postpone_requests(decision, truck):
        for notice in zone_requests(decision.site, truck, zones):
            decision.send(notice)


def postpone_requests(decision: Decision, truck: Truck) -> bool:
    """Leave the truck's zone requests to a later command, if this one has enough to send.

    Thousands of zones to hundreds of trucks would otherwise stop dispatch for seconds.
    """
    if is_full := len(decision.notices) >= MOST_NOTICES:
        decision.postponed[truck.vehicle_id] = None
    return is_full


def send_postponed(decision: Decision, command: SendZoneRequests) -> None:
    site = decision.site
    send_requests(decision, site.truck(command.vehicle_id), site.zones.values())


def advance_zones(decision: Decision) -> None:
    for zone in list(decision.site.zones.values()):
        advance(decision, zone)


def advance(decision: Decision, zone: PolicyZone) -> None:
    awaited = decision.site.index.awaited
    if zone.state == "Pending" and awaited and awaited <= zone.activated:
        decision.emit(ZoneBecameActive(zone_id=zone.zone_id))
        clear_zone_alerts(decision, zone, "ZoneRejected", "DeadlineMissed")
    elif zone.state == "PendingDelete" and awaited <= zone.deactivated:
        uncover(decision, zone, zone.covers)
        clear_zone_alerts(decision, zone, "ZoneRejected", "InExclusion", "UnsupportedPolicy")
        decision.emit(ZoneDeleted(zone_id=zone.zone_id))


def clear_zone_alerts(decision: Decision, zone: PolicyZone, *kinds: AlertKind) -> None:
    for alert in list(decision.site.alerts.values()):
        if alert.zone_id == zone.zone_id and alert.kind in kinds:
            clear_alert(decision, alert)


def review_truck(decision: Decision, truck: Truck) -> None:
    """Record any change in whether the truck may operate, and serve it the moment it may."""
    reason = why_barred(decision.site, truck)
    if reason == truck.barred_because or truck.ahs_id is None:
        return
    vehicle_id = truck.vehicle_id
    decision.emit(
        OperationBarred(vehicle_id=vehicle_id, reason=reason)
        if reason
        else OperationAllowed(vehicle_id=vehicle_id)
    )
    if vehicle_id in decision.site.last_miles:
        decision.grant_again(vehicle_id)


def why_barred(site: Site, truck: Truck) -> BarredReason | None:
    """Why the truck may not operate, if it may not."""
    if truck.sync:
        return "SyncRejected" if truck.sync.rejected else "SyncOpen"
    if truck.excused:
        return "Excused"
    if truck.autonomous and any(_lacks(site, truck, zone) for zone in site.zones.values()):
        return "ZoneUnconfirmed"
    return None


def _lacks(site: Site, truck: Truck, zone: PolicyZone) -> bool:
    if not zone.binding or truck.vehicle_id in zone.activated:
        return False
    return zone.state == "Active" or not any(
        other.heir_id == zone.zone_id and truck.vehicle_id in other.activated
        for other in site.zones.values()
    )
