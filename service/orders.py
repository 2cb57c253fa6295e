"""What operators do to places, trucks, zones and the site, each with the reply that it gets."""

from collections.abc import Callable, Sequence
from functools import partial
from uuid import uuid4

from domain.errors import Conflict
from domain.fleet.commands import DefineOwnEquipment, Equipment, TruckCommand
from domain.places.commands import CreatePlaces, NewPlace, PlaceCommand, ReorderLine
from domain.places.events import PlaceCreated
from domain.rules.decision import Decision
from domain.site.commands import ConfirmSite
from domain.site.site import Site
from domain.zones.commands import CreateZones, DeleteZone, UpdateZone
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone
from formats.wire.descriptions import fleet_definition
from formats.wire.fleet_warnings import own_fleet_warnings
from projections.fleets import site_document
from projections.places import place_document
from projections.queries import truck_named
from projections.trucks import truck_document, truck_row
from projections.zones import zone_document
from service.writes import Outcome, Reply, Write, etag
from service.zone_sizes import lasting_zones

Versions = frozenset[int] | None
"""The versions of a thing that a caller is willing to change; None for any."""


async def create_place(write: Write, place: NewPlace) -> Outcome:
    return await write.execute(CreatePlaces((place,)), _new_place_reply)


async def change_place(write: Write, command: PlaceCommand) -> Outcome:
    return await write.execute(command, partial(place_reply, command.place_id))


async def reorder_line(
    write: Write, place_id: int, names: Sequence[str], accepted: Versions
) -> Outcome:
    def step() -> None:
        command = ReorderLine(place_id, vehicle_ids(write.site, names), if_sequence=accepted)
        write.apply(command, partial(place_reply, place_id))

    return await write.in_turn(step)


async def order_truck(write: Write, name: str, order: Callable[[str], TruckCommand]) -> Outcome:
    """`order` makes the command from the `EquipmentId` that the name stands for in its turn."""

    def step() -> None:
        (vehicle_id,) = vehicle_ids(write.site, [name])
        write.vehicle_id = vehicle_id
        write.apply(order(vehicle_id), partial(truck_reply, vehicle_id))

    return await write.in_turn(step)


async def create_zone(write: Write, spec: ZoneSpec, warnings: list[str]) -> Outcome:
    return await write.execute(
        CreateZones((spec,)), partial(_new_zone_reply, write, 201, spec, warnings)
    )


async def replace_zone(
    write: Write, zone_id: str, spec: ZoneSpec, warnings: list[str], accepted: Versions
) -> Outcome:
    if spec.zone_id == zone_id:
        spec = spec.model_copy(update={"zone_id": new_zone_id()})
    command = UpdateZone(zone_id, spec, accepted)
    return await write.execute(command, partial(_new_zone_reply, write, 200, spec, warnings))


async def delete_zone(write: Write, zone_id: str, accepted: Versions) -> Outcome:
    def step() -> None:
        zone = write.site.zones.get(zone_id)  # The command may take it off the site.
        write.apply(DeleteZone(zone_id, accepted), partial(_deleted_zone_reply, zone))

    return await write.in_turn(step)


async def confirm_site(write: Write) -> Outcome:
    return await write.execute(ConfirmSite(), lambda d: Reply(200, site_document(d.site)))


async def define_equipment(
    write: Write, ahs_id: str | None, equipment: tuple[Equipment, ...]
) -> Outcome:
    """With no `ahs_id`, the site's own fleet keeps the one that it has."""
    return await write.in_turn(partial(_define_equipment, write, ahs_id, equipment, 200))


async def add_machine(write: Write, machine: Equipment) -> Outcome:
    def step() -> None:
        site = write.site
        own = site.own_equipment.equipment if site.own_equipment else ()
        for other in (*own, *(each for fleet in site.fleets.values() for each in fleet.equipment)):
            if other.equipment_id == machine.equipment_id:
                raise Conflict("MachineExists", f"{other.hid} already has that EquipmentId.")
            if other.hid.casefold() == machine.hid.casefold():
                raise Conflict("MachineExists", f"There is already a machine called {other.hid}.")
        _define_equipment(write, None, (*own, machine), 201)

    return await write.in_turn(step)


def _define_equipment(
    write: Write, ahs_id: str | None, equipment: tuple[Equipment, ...], status: int
) -> None:
    own_id = ahs_id or fleet_definition(write.site.own_equipment)["AHSId"]
    command = DefineOwnEquipment(own_id, equipment)
    warnings = own_fleet_warnings(write.site, command)
    noted = {"Warnings": warnings} if warnings else {}
    write.apply(command, lambda d: Reply(status, fleet_definition(d.site.own_equipment) | noted))


def new_zone_id() -> str:
    return str(uuid4())


def places_created(decision: Decision) -> list[int]:
    return [event.place_id for event in decision.events if isinstance(event, PlaceCreated)]


def vehicle_ids(site: Site, names: Sequence[str]) -> tuple[str, ...]:
    """The trucks that these names mean, by the rows that a read would find, so that both agree."""
    wanted = {name.lower() for name in names}
    named = (key for key in site.trucks if key in wanted or site.name_of(key).lower() in wanted)
    rows = (truck_row(site, site.trucks[key]) for key in named)
    trucks = [(row["key"], row["hid"], row["listed"]) for row in rows]
    return tuple(truck_named(name, trucks) for name in names)


def _new_place_reply(decision: Decision) -> Reply:
    (place_id,) = places_created(decision)
    _, document, headers, _ = place_reply(place_id, decision)
    return Reply(201, document, {**(headers or {}), "Location": f"/api/places/{place_id}"})


def place_reply(place_id: int, decision: Decision) -> Reply:
    place = decision.site.places.get(place_id)
    return Reply(200, place_document(place), etag(place.change_sequence)) if place else Reply(204)


def truck_reply(vehicle_id: str, decision: Decision) -> Reply:
    return Reply(200, truck_document(decision.site, decision.site.trucks[vehicle_id]))


def _new_zone_reply(
    write: Write, status: int, spec: ZoneSpec, warnings: list[str], decision: Decision
) -> Reply:
    zone = decision.site.zones[spec.zone_id]
    dispatcher = write.service.dispatcher
    too_large = dispatcher.delivery.zone_sizes.warnings(
        lasting_zones(decision.site), dispatcher.hub.broker_limit
    )
    document = {**zone_document(decision.site, zone), "Warnings": [*warnings, *too_large]}
    return Reply(status, document, {**etag(zone.version), "Location": f"/api/zones/{zone.zone_id}"})


def _deleted_zone_reply(zone: PolicyZone | None, decision: Decision) -> Reply:
    if zone is None:
        return Reply(204)
    deleted = zone.zone_id not in decision.site.zones
    return Reply(200, zone_document(decision.site, zone, deleted=deleted))
