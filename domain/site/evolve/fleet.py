"""How fleet events change the site."""

from domain.fleet.events import FleetChanged, FleetRetired, OwnEquipmentDefined
from domain.fleet.fleet import Fleet, Truck
from domain.site.evolve.telemetry import restart_silence
from domain.site.site import Site


def changed(site: Site, event: FleetChanged) -> None:
    old = site.fleets.get(event.ahs_id)
    members = {each.equipment_id: each for each in old.equipment} if old else {}
    for vehicle_id in event.dropped:
        del members[vehicle_id]
        site.trucks[vehicle_id].ahs_id, site.trucks[vehicle_id].last_owner = None, event.owner
        site.index.awaited.discard(vehicle_id)
        _forget_answers(site, vehicle_id)
    for equipment in event.listed:
        vehicle_id = equipment.equipment_id
        members[vehicle_id] = equipment
        truck = site.trucks.setdefault(vehicle_id, Truck(vehicle_id))
        if truck.autonomous != equipment.autonomous:
            _forget_answers(site, vehicle_id)
            if truck.mode_halt:
                restart_silence(site, vehicle_id)
        truck.equipment, truck.ahs_id, truck.asked_ms = equipment, event.ahs_id, site.time_ms
        site.index.ground.allow_for(vehicle_id)
        site.index.awaited.discard(vehicle_id)
        if truck.awaited:
            site.index.awaited.add(vehicle_id)
    fleet = site.fleets.setdefault(event.ahs_id, Fleet(event.ahs_id, ()))
    fleet.equipment, fleet.owner = tuple(members.values()), event.owner


def retired(site: Site, event: FleetRetired) -> None:
    del site.fleets[event.ahs_id]


def own_defined(site: Site, event: OwnEquipmentDefined) -> None:
    site.own_equipment = Fleet(event.ahs_id, event.equipment)


def _forget_answers(site: Site, vehicle_id: str) -> None:
    for zone in site.zones.values():
        zone.forget(vehicle_id)
