"""How alert events change the site."""

from domain.alerts.alert import Alert
from domain.alerts.events import AlertCleared, AlertRaised
from domain.registry import evolves
from domain.site.site import Site


@evolves(AlertRaised)
def _raised(site: Site, event: AlertRaised) -> None:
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


@evolves(AlertCleared)
def _cleared(site: Site, event: AlertCleared) -> None:
    alert = site.alerts.pop(event.alert_id)
    del site.index.alerts_of[alert.vehicle_id][alert.key]
