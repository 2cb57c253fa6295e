"""What the passing of time causes: retries, and alerts on what is overdue. It frees no place."""

from functools import cache, partial

from domain.lastmile.last_mile import LastMile, Request
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.orders import alert_undelivered_task_start
from domain.rules.notices import GrantNotice, KickOutNotice
from domain.rules.owed import is_owed
from domain.rules.zones.policies import alert_unsupported_policy
from domain.rules.zones.rollout import send_requests
from domain.rules.zones.sync import retry_sync
from domain.site.commands import Tick
from domain.zones.events import ZoneDeadlineMissed
from domain.zones.zone import PolicyZone

_SYNC_PATIENCE = 6
"""A sync wipes a truck's zones, so it is repeated this many times more slowly."""
_STAYS = ("Park", "Wait")
"""On such a spot a truck has nothing to report until it is told to leave."""


def pass_time(decision: Decision, tick: Tick) -> None:
    """Retries follow from the time since a request, so they need no event and no timer state."""
    site = decision.site
    for last_mile in site.last_miles.values():
        if last_mile.edition == 2:
            _retry_requests(decision, tick, last_mile)
        _notice_silence(decision, last_mile)
        _notice_blocked_entrance(decision, last_mile)
    for vehicle_id in sorted(site.index.barred):
        truck = site.trucks[vehicle_id]
        due = truck.sync and _due(decision, tick, truck.sync.since_ms, _SYNC_PATIENCE)
        if due and truck.ahs_id is not None:
            retry_sync(decision, truck, may_be_lost=truck.ahs_id in tick.lossy)
    _retry_zones(decision, tick)
    for zone in site.zones.values():
        _notice_deadline(decision, zone)
        alert_unsupported_policy(decision, zone)  # An earlier release took these unremarked.


def _due(decision: Decision, tick: Tick, since_ms: int, patience: int = 1) -> bool:
    retries = tick.backoff.retries_within
    before_ms, now_ms = tick.previous_ms - since_ms, decision.now_ms - since_ms
    return retries(now_ms // patience) > retries(before_ms // patience)


def task_start_unconfirmed(last_mile: LastMile) -> bool:
    """Whether nothing shows that the truck got its task start."""
    start = last_mile.task_start
    return bool(start and not (start.answered or last_mile.task_complete or last_mile.kick_out))


def _retry_requests(decision: Decision, tick: Tick, last_mile: LastMile) -> None:
    def due(request: Request | None) -> bool:
        return bool(request and not request.answered and _due(decision, tick, request.since_ms))

    site = decision.site
    if due(last_mile.grant) and is_owed(site, GrantNotice(last_mile.vehicle_id)):
        decision.send(GrantNotice(last_mile.vehicle_id))
    if due(last_mile.kick_out) and is_owed(site, KickOutNotice(last_mile.vehicle_id)):
        decision.send(KickOutNotice(last_mile.vehicle_id))
    start = last_mile.task_start
    if start and task_start_unconfirmed(last_mile):
        overdue_ms = start.since_ms + tick.backoff.first_ms
        if tick.previous_ms < overdue_ms <= decision.now_ms:
            alert_undelivered_task_start(decision, last_mile, "has not been answered")


def _notice_silence(decision: Decision, last_mile: LastMile) -> None:
    site = decision.site
    if site.reported_halt(site.trucks[last_mile.vehicle_id]):
        return  # Another alert already says why it stands.
    since_ms, spot_id = last_mile.heard_ms, last_mile.spot_stood_on
    if spot_id in site.places and site.spot(spot_id).spec.action in _STAYS:
        if last_mile.kick_out is None:
            clear_alerts(decision, last_mile.vehicle_id, "Silence")
            return
        since_ms = max(since_ms, last_mile.kick_out.since_ms)
    if decision.now_ms - since_ms >= site.silence_s * 1000:
        text = (
            f"{site.name_of(last_mile.vehicle_id)} has reported no progress for "
            f"{site.silence_s / 60:.3g} minutes. It keeps its places and its turn."
        )
        raise_alert(decision, "Silence", text, vehicle_id=last_mile.vehicle_id)


def _notice_blocked_entrance(decision: Decision, last_mile: LastMile) -> None:
    site, vehicle_id, queue_id = decision.site, last_mile.vehicle_id, last_mile.queue_id
    outside = queue_id is not None and not last_mile.route and vehicle_id in site.index.barred
    if outside and any(
        other.ticket > last_mile.ticket and not other.route
        for other in site.index.entrants[queue_id].values()
    ):
        text = (
            f"{site.name_of(vehicle_id)} may not operate, and holds up the trucks behind it on "
            f"the way into {site.called('queue', queue_id)}."
        )
        raise_alert(decision, "EntranceBlocked", text, vehicle_id=vehicle_id, place_id=queue_id)
    else:
        clear_alerts(decision, vehicle_id, "EntranceBlocked")


def _retry_zones(decision: Decision, tick: Tick) -> None:
    """Few ticks find anything due, so times are looked at before pairs of zone and truck are."""
    site, due = decision.site, cache(partial(_due, decision, tick))
    asked = site.index.awaited | site.index.barred if site.zones else set()
    due_trucks = {vehicle_id for vehicle_id in asked if due(site.trucks[vehicle_id].asked_ms)}
    for zone in site.zones.values():
        behind = asked if due(zone.changed_ms) else due_trucks
        if zone.state == "Active":
            behind = (behind & site.index.barred) - zone.activated
        else:
            done = zone.activated if zone.state == "Pending" else zone.deactivated
            behind = behind - done - zone.accepted
        for vehicle_id in sorted(behind.difference(decision.postponed)):
            truck = site.trucks[vehicle_id]
            if due(max(zone.changed_ms, truck.asked_ms)):
                send_requests(decision, truck, [zone])


def _notice_deadline(decision: Decision, zone: PolicyZone) -> None:
    deadline_ms = zone.spec.deadline_ms
    if zone.state != "Pending" or zone.deadline_missed or deadline_ms is None:
        return
    if decision.now_ms >= deadline_ms:
        decision.emit(ZoneDeadlineMissed(zone_id=zone.zone_id))
        text = f"The zone {zone.spec.name} is not active on every truck, and its deadline is past."
        raise_alert(decision, "DeadlineMissed", text, zone_id=zone.zone_id)
