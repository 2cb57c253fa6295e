"""What each truck lacks of the zones. Pure questions: nothing here changes the site."""

from domain.fleet.fleet import Bar, Truck
from domain.rules.notices import Notice
from domain.site.site import Site
from domain.zones.zone import Zone


def active_zone_ids(site: Site) -> tuple[str, ...]:
    return tuple(zone_id for zone_id, zone in site.zones.items() if zone.state == "Active")


def bar_of(site: Site, truck: Truck) -> Bar | None:
    """Why the truck may not operate, if it may not."""
    if truck.sync:
        return "SyncRejected" if truck.sync.rejected else "SyncOpen"
    if truck.excused:
        return "Excused"
    if truck.autonomous and any(_lacks(site, truck, zone) for zone in site.zones.values()):
        return "ZoneUnconfirmed"
    return None


def request_for(site: Site, truck: Truck, zone: Zone) -> Notice | None:
    """The request about this zone whose final answer the truck still owes."""
    vehicle_id = truck.vehicle_id
    if truck.ahs_id is None or not truck.autonomous or (truck.excused and not truck.sync):
        return None
    if zone.state == "PendingDelete":
        keeps_it = zone.heir_id is not None and vehicle_id not in site.zones[zone.heir_id].activated
        if keeps_it or vehicle_id in zone.deactivated:
            return None
        return Notice("DeactivateZone", vehicle_id, zone.zone_id)
    if vehicle_id in zone.activated or (truck.sync and zone.zone_id in truck.sync.zone_ids):
        return None
    return Notice("ActivateZone", vehicle_id, zone.zone_id)


def _lacks(site: Site, truck: Truck, zone: Zone) -> bool:
    if not zone.binding or truck.vehicle_id in zone.activated:
        return False
    return zone.state == "Active" or not any(
        other.heir_id == zone.zone_id and truck.vehicle_id in other.activated
        for other in site.zones.values()
    )
