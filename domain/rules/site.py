"""Decisions on the site as a whole: taking charge of it, confirming it, alerts and refusals."""

from domain.alerts.alert import ACKNOWLEDGEABLE
from domain.alerts.commands import AcknowledgeAlert, NoteLogLimit
from domain.errors import Conflict, Unknown
from domain.places.events import ServiceCountSet
from domain.rules.alerts import clear_alert, clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import keep_clear
from domain.rules.lastmile.line import review_turns
from domain.rules.lastmile.orders import alert_undelivered_task_start
from domain.rules.timers import task_start_unconfirmed
from domain.rules.zones.sync import start_sync
from domain.site.commands import ConfirmSite, NoteLosses, RecordRefusal, TakeCharge
from domain.site.events import (
    CommitsLost,
    InputRefused,
    Loss,
    SiteConfigured,
    SiteConfirmed,
    SiteRestored,
)
from domain.site.site import Site

_UNTIL_CONFIRMED = "No place is granted until an operator confirms the site."
_IN_FLIGHT_MS = 2_000
"""A task start this close to the end of the log may have been committed but never sent."""


def take_charge(decision: Decision, command: TakeCharge) -> None:
    site = decision.site
    last_commit_ms = site.time_ms
    for last_mile in list(site.last_miles.values()):
        start = last_mile.task_start
        if (
            start
            and task_start_unconfirmed(last_mile)
            and last_commit_ms - start.since_ms < _IN_FLIGHT_MS
        ):
            alert_undelivered_task_start(decision, last_mile, "may have been lost in a restart")
    decision.rechecks.everything()  # An earlier release may have left it by other rules.
    if command.restored:
        _distrust(decision)
        text = "The site was restored from a backup and may be behind the trucks."
        raise_alert(decision, "SiteUnconfirmed", f"{text} {_UNTIL_CONFIRMED}")
    note_losses(decision, NoteLosses(command.losses))
    if (command.clearance_m, command.silence_s) != (site.clearance_m, site.silence_s):
        decision.emit(SiteConfigured(clearance_m=command.clearance_m, silence_s=command.silence_s))
    for vehicle_id in list(site.last_miles):
        keep_clear(decision, vehicle_id, "its ground is too close to another truck's")


def note_losses(decision: Decision, command: NoteLosses) -> None:
    """Treat the site as restored. Each node's furthest evidence gives its alert."""
    site = decision.site
    news = unheeded(site, command.losses)
    if news and site.confirmed:
        _distrust(decision)
    for loss in sorted(news, key=lambda loss: -loss.position):
        decision.emit(CommitsLost(loss=loss))
        text = f"{loss.text}{_lost_grants(site, loss)} {_UNTIL_CONFIRMED}"
        raise_alert(decision, "SiteUnconfirmed", text, subject=loss.node)


def _lost_grants(site: Site, loss: Loss) -> str:
    grants = [
        f"{site.called('spot', spot_id)} to {site.name_of(vehicle_id)}"
        for vehicle_id, spot_id in loss.spots.items()
        if spot_id not in site.index.claims_of.get(vehicle_id, ())
    ]
    return f" Among the grants that were lost: {', '.join(grants)}." if grants else ""


def unheeded(site: Site, losses: tuple[Loss, ...]) -> list[Loss]:
    """The losses that are not on record, and since which the site may not have been confirmed.

    Neither `latest_ms` nor the position falls along one history. So a confirmation that is
    later than a lost commit cannot have come before it, whatever the clocks did.
    """
    return [
        loss
        for loss in losses
        if loss.mark not in site.losses
        and (loss.time_ms is None or site.confirmed_at <= (loss.time_ms, loss.position))
    ]


def confirm_site(decision: Decision, command: ConfirmSite) -> None:
    if not decision.site.confirmed:
        decision.emit(SiteConfirmed())
        clear_alerts(decision, None, "SiteUnconfirmed")
        for vehicle_id in decision.site.last_miles:
            decision.grant_again(vehicle_id)


def acknowledge_alert(decision: Decision, command: AcknowledgeAlert) -> None:
    site = decision.site
    alert = site.alerts.get(command.alert_id)
    if alert is None:
        raise Unknown("UnknownAlert", f"There is no open alert {command.alert_id}.")
    if alert.kind not in (*ACKNOWLEDGEABLE, "OutOfOrder"):
        raise Conflict("AlertStands", f"An alert of kind {alert.kind} clears only with its cause.")
    clear_alert(decision, alert)
    if alert.kind == "MayBeExhausted" and alert.place_id:
        # If it names a truck, the use in doubt was counted when that truck arrived.
        count = max(site.places[alert.place_id].service_count - bool(alert.vehicle_id), 0)
        decision.emit(ServiceCountSet(place_id=alert.place_id, service_count=count))
    elif alert.kind == "OutOfOrder" and alert.place_id:
        review_turns(decision, site.queue(alert.place_id))  # It comes back while the line is wrong.


def note_log_limit(decision: Decision, command: NoteLogLimit) -> None:
    raise_alert(decision, "LogLimit", command.text, subject=command.client)


def record_refusal(decision: Decision, command: RecordRefusal) -> None:
    decision.emit(
        InputRefused(
            reason=command.reason,
            detail=command.detail,
            vehicle_id=command.vehicle_id,
            unrecorded=command.unrecorded,
        )
    )


def _distrust(decision: Decision) -> None:
    site = decision.site
    decision.emit(SiteRestored())
    for truck in site.trucks.values():
        if truck.ahs_id is not None and truck.autonomous:
            start_sync(decision, truck)
