"""Moving zones from state to state, and trucks in and out of operation."""

from collections.abc import Iterable

from domain.alerts.alert import AlertKind
from domain.fleet.fleet import Truck
from domain.rules.alerts import clear_alert
from domain.rules.decision import Decision
from domain.rules.zones.exclusion import uncover
from domain.rules.zones.owed import bar_of, request_for
from domain.zones.events import OperationAllowed, OperationBarred, ZoneBecameActive, ZoneDeleted
from domain.zones.zone import Zone


def send_requests(decision: Decision, truck: Truck, zones: Iterable[Zone]) -> None:
    """Activations first, so that a truck never has less than it had."""
    requests = [request_for(decision.site, truck, zone) for zone in zones]
    for notice in sorted(filter(None, requests), key=lambda notice: notice.kind):
        decision.send(notice)


def advance_zones(decision: Decision) -> None:
    for zone in list(decision.site.zones.values()):
        advance(decision, zone)


def advance(decision: Decision, zone: Zone) -> None:
    awaited = decision.site.index.awaited
    if zone.state == "Pending" and awaited and awaited <= zone.activated:
        decision.record(ZoneBecameActive(zone_id=zone.zone_id))
        clear_zone_alerts(decision, zone, "ZoneRejected", "DeadlineMissed")
    elif zone.state == "PendingDelete" and awaited <= zone.deactivated:
        uncover(decision, zone, zone.covers)
        clear_zone_alerts(decision, zone, "ZoneRejected", "InExclusion")
        decision.record(ZoneDeleted(zone_id=zone.zone_id))


def clear_zone_alerts(decision: Decision, zone: Zone, *kinds: AlertKind) -> None:
    for alert in list(decision.site.alerts.values()):
        if alert.zone_id == zone.zone_id and alert.kind in kinds:
            clear_alert(decision, alert)


def review_truck(decision: Decision, truck: Truck) -> None:
    """Record any change in whether the truck may operate, and serve it the moment it may."""
    bar = bar_of(decision.site, truck)
    if bar == truck.barred or truck.ahs_id is None:
        return
    vehicle_id = truck.vehicle_id
    decision.record(
        OperationBarred(vehicle_id=vehicle_id, reason=bar)
        if bar
        else OperationAllowed(vehicle_id=vehicle_id)
    )
    if vehicle_id in decision.site.last_miles:
        decision.grant_again(vehicle_id)
        decision.stir_behind(vehicle_id)
