"""Raising and clearing alerts."""

from domain.alerts.alert import Alert, AlertKind
from domain.alerts.events import AlertCleared, AlertRaised
from domain.rules.decision import Decision


def raise_alert(
    decision: Decision,
    kind: AlertKind,
    text: str,
    *,
    vehicle_id: str | None = None,
    place_id: int | None = None,
    zone_id: str | None = None,
    subject: str | None = None,
) -> None:
    """Raise the alert unless one like it is open."""
    if not decision.site.open_alert(kind, vehicle_id, place_id, zone_id, subject):
        decision.emit(
            AlertRaised(
                alert_id=decision.site.event_number + 1,
                kind=kind,
                text=text,
                vehicle_id=vehicle_id,
                place_id=place_id,
                zone_id=zone_id,
                subject=subject,
            )
        )


def clear_alerts(
    decision: Decision,
    vehicle_id: str | None,
    *kinds: AlertKind,
    place_id: int | None = None,
    zone_id: str | None = None,
) -> None:
    """Clear a truck's alerts of these kinds: all, or those about one place or zone."""
    if open_alerts := decision.site.index.alerts_of.get(vehicle_id):
        for alert in [decision.site.alerts[alert_id] for alert_id in open_alerts.values()]:
            about_it = place_id in (None, alert.place_id) and zone_id in (None, alert.zone_id)
            if about_it and alert.kind in kinds:
                clear_alert(decision, alert)


def clear_alert(decision: Decision, alert: Alert) -> None:
    decision.emit(
        AlertCleared(
            alert_id=alert.alert_id,
            kind=alert.kind,
            vehicle_id=alert.vehicle_id,
            place_id=alert.place_id,
            zone_id=alert.zone_id,
        )
    )
