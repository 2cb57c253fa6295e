"""Policies that ask of the service something that it does not do."""

from domain.rules.alerts import raise_alert
from domain.rules.decision import Decision
from domain.zones.policies import needs_traffic_permission
from domain.zones.zone import PolicyZone


def alert_unsupported_policy(decision: Decision, zone: PolicyZone) -> None:
    """The zone is still sent to trucks, since it may be all that keeps them out of somewhere."""
    if any(map(needs_traffic_permission, zone.spec.policies)):
        text = (
            f"The zone {zone.spec.name} has a traffic-permission policy, which Haulspot does not "
            "support. Trucks will wait at its edge for an answer that never comes."
        )
        raise_alert(decision, "UnsupportedPolicy", text, zone_id=zone.zone_id)
