"""The read model of zones: each with its state, and the trucks that it is waiting for."""

from collections.abc import Iterable
from typing import Any

from pydantic_core import to_json

from domain.fleet.fleet import Truck
from domain.site.site import Site
from domain.times import iso
from domain.zones.zone import PolicyZone, ZoneState

COLUMNS = {"key": str, "zone_id": str, "version": int, "state": str, "document": str}


def zone_document(site: Site, zone: PolicyZone, *, deleted: bool = False) -> dict[str, Any]:
    """A zone as the API shows it. With `deleted`, as it will stay once it has been deleted."""
    return _of_zone(zone, deleted=deleted) | _of_trucks(site, zone)


def zones_as_json(site: Site, zones: Iterable[PolicyZone]) -> str:
    """An array of documents. Zones that no truck has answered share the long part."""
    parts: list[str] = []
    unanswered = ""
    for zone in zones:
        answered = zone.activated or zone.accepted or zone.rejected or zone.deactivated
        if answered or zone.state != "Pending":
            trucks = to_json(_of_trucks(site, zone)).decode()[1:]
        else:
            trucks = unanswered = unanswered or to_json(_of_trucks(site, zone)).decode()[1:]
        parts += ",", to_json(_of_zone(zone, deleted=False)).decode()[:-1], ",", trucks
    return "".join(["[", *parts[1:], "]"])


def _of_trucks(site: Site, zone: PolicyZone) -> dict[str, Any]:
    statuses, waiting = {}, []
    for truck in site.trucks.values():
        if truck.ahs_id is not None and truck.autonomous:
            statuses[truck.vehicle_id] = _status(zone, truck)
            if reason := _why_waiting(site, zone, truck):
                name = site.name_of(truck.vehicle_id)
                waiting.append({"EquipmentId": truck.vehicle_id, "HID": name, "Why": reason})
    return {"Trucks": statuses, "WaitingFor": waiting}


def _of_zone(zone: PolicyZone, *, deleted: bool) -> dict[str, Any]:
    state: ZoneState = "Deleted" if deleted else zone.state
    return {
        "Zone": zone.spec.feature(),
        "State": state,
        "Version": zone.version + deleted,
        "Created": iso(zone.created_ms),
        "Replaces": zone.replaces,
        "ReplacedBy": zone.heir_id,
        "DeadlineMissed": zone.deadline_missed,
    }


def zone_row(site: Site, zone: PolicyZone, *, deleted: bool = False) -> dict[str, Any]:
    document = zone_document(site, zone, deleted=deleted)
    return {
        "key": f"{zone.created_ms:015d}.{zone.zone_id}",
        "zone_id": zone.zone_id,
        "version": document["Version"],
        "state": document["State"],
        "document": to_json(document).decode(),
    }


def _status(zone: PolicyZone, truck: Truck) -> str:
    vehicle_id = truck.vehicle_id
    if vehicle_id in zone.deactivated:
        return "Deactivated"
    if truck.excused:
        return "Excused"
    if vehicle_id in zone.activated:
        return "Activated"
    if vehicle_id in zone.rejected:
        return "Rejected"
    return "Accepted" if vehicle_id in zone.accepted else "Requested"


def _why_waiting(site: Site, zone: PolicyZone, truck: Truck) -> str | None:
    vehicle_id = truck.vehicle_id
    done = zone.deactivated if zone.state == "PendingDelete" else zone.activated
    if truck.excused or vehicle_id in done:
        return None
    if zone.heir_id and vehicle_id not in site.zones[zone.heir_id].activated:
        return "it keeps this zone until it has activated the one that replaces it"
    if vehicle_id in zone.rejected:
        return f"it rejected the zone: {zone.rejected[vehicle_id][-1]}"
    if vehicle_id in zone.accepted:
        return "it has accepted the zone but not yet activated it"
    if truck.sync:
        return "it rejected its zone sync" if truck.sync.rejected else "it is out of sync"
    return "it has not answered"
