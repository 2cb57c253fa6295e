"""How alert events change the site."""

from domain.alerts.alert import Alert
from domain.alerts.events import AlertCleared, AlertRaised
from domain.site.site import Site


def raised(site: Site, event: AlertRaised) -> None:
    alert = site.alerts[event.alert_id] = Alert(
        event.alert_id,
        event.kind,
        event.text,
        site.time_ms,
        event.vehicle_id,
        event.place_id,
        event.zone_id,
        event.subject,
    )
    site.index.alerts_of.setdefault(alert.vehicle_id, {})[alert.key] = alert.alert_id
    if alert.kind == "Deadlock":
        site.index.deadlocks.add(alert.alert_id)


def cleared(site: Site, event: AlertCleared) -> None:
    alert = site.alerts.pop(event.alert_id)
    del site.index.alerts_of[alert.vehicle_id][alert.key]
    site.index.deadlocks.discard(alert.alert_id)
