"""Whether a truck may operate, by the zones that it has confirmed."""

from domain.fleet.fleet import BarredReason, Truck
from domain.site.site import Site
from domain.zones.zone import PolicyZone


def active_zone_ids(site: Site) -> tuple[str, ...]:
    return tuple(zone_id for zone_id, zone in site.zones.items() if zone.state == "Active")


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
