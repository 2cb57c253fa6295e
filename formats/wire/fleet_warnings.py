"""What the Dispatch specification forbids in a fleet definition, but is only warned of."""

from collections.abc import Iterable
from itertools import islice

from domain.fleet.commands import DefineOwnEquipment
from domain.site.site import Site
from formats.wire.descriptions import fleet_definition
from formats.wording import show, suggestion

EQUIPMENT_TYPES = (
    *("HaulTruck", "Shovel", "Excavator", "Loader", "LightVehicle", "WaterCart", "Grader"),
    *("FuelTruck", "LubeTruck", "Dozer", "RubberTireDozer", "Drill", "Crusher", "Scraper"),
    *("BellyDumper", "EmergencyVehicle", "Ambulance", "Dragline", "SurfaceMiner", "Bus"),
    *("Train", "Trailer"),
)
_MOST_WARNINGS = 10


def type_warnings(types: Iterable[str]) -> list[str]:
    unknown = dict.fromkeys(each for each in types if each not in EQUIPMENT_TYPES)
    return [
        f"Type: {show(each)} is not in the Dispatch specification's list"
        + suggestion(each, EQUIPMENT_TYPES)
        for each in islice(unknown, _MOST_WARNINGS)
    ]


def own_fleet_warnings(site: Site, command: DefineOwnEquipment) -> list[str]:
    """For a definition of the site's own machines that is about to replace the one that it has."""
    warnings = type_warnings(each.type for each in command.equipment)
    old_id = fleet_definition(site.own_equipment)["AHSId"]
    if command.ahs_id != old_id and (site.own_equipment or site.fleets):
        warnings.append(
            f"AHSId: it was {old_id}, and is meant never to change; a haulage system may take "
            "this for a second fleet"
        )
    if command.ahs_id in site.fleets:
        warnings.append(f"AHSId: {command.ahs_id} is also a haulage system's, but must be unique")
    return warnings
