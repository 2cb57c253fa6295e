"""Alerts on haulage systems that have gone away, or have come back under another id."""

from domain.alerts.alert import Alert, AlertKind
from domain.fleet.commands import NoteRefusedFleet, ReviewConnections
from domain.fleet.fleet import Fleet
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision
from domain.site.site import Site


def review_connections(decision: Decision, command: ReviewConnections) -> None:
    site = decision.site
    for alert in _open(site, "AhsAway"):
        fleet = site.fleets.get(alert.ahs_id or "")
        if fleet is None or fleet.ahs_id in command.connected or not _holds_places(site, fleet):
            clear_alert(decision, alert)
    for ahs_id in sorted(command.away & site.fleets.keys()):
        if _holds_places(site, site.fleets[ahs_id]):
            text = (
                f"AHS {ahs_id} has no connection, and its trucks hold places. They keep them, and "
                "can be told nothing until it is back. Retire its fleet only if it has gone for "
                "good."
            )
            raise_alert(decision, "AhsAway", text, subject=ahs_id)


def note_refused_fleet(decision: Decision, command: NoteRefusedFleet) -> None:
    site = decision.site
    # One alert a fleet, however many ids are tried against it.
    alerted = {alert.ahs_id for alert in _open(site, "FleetRefused")}
    for ahs_id in sorted(_in_the_way(site, command) - alerted):
        text = (
            f"The fleet of AHS {command.ahs_id} was refused, because its trucks or its token "
            f"belong to AHS {ahs_id}. If it is the same system, give it its old AHSId again; or "
            "retire the old fleet, and have it connect again."
        )
        raise_alert(decision, "FleetRefused", text, subject=f"{ahs_id} {command.ahs_id}")


def clear_fleet_alerts(decision: Decision, ahs_id: str, *kinds: AlertKind) -> None:
    for alert in _open(decision.site, *kinds):
        if alert.subject and ahs_id in alert.subject.split():
            clear_alert(decision, alert)


def _open(site: Site, *kinds: AlertKind) -> list[Alert]:
    of_no_truck = site.index.alerts_of.get(None, {})
    return [site.alerts[alert_id] for key, alert_id in of_no_truck.items() if key[0] in kinds]


def _holds_places(site: Site, fleet: Fleet) -> bool:
    return any(site.index.claims_of.get(each.equipment_id) for each in fleet.equipment)


def _in_the_way(site: Site, command: NoteRefusedFleet) -> set[str]:
    """The other fleets that have its trucks or its token."""
    trucks = filter(None, map(site.trucks.get, command.vehicle_ids))
    found = {truck.ahs_id for truck in trucks if truck.ahs_id}
    if command.owner is not None:
        found |= {key for key, fleet in site.fleets.items() if fleet.owner == command.owner}
    return found - {command.ahs_id}
