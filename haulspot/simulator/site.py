"""Readies a site for a shift, whether it is new or an earlier run was cut short on it."""

from haulspot.simulator.mine import stable_id
from haulspot.simulator.options import SimulationError
from haulspot.simulator.survey import Survey
from haulspot.simulator.world import World
from haulspot.simulator.zoning import TEMPORARY, feature

FLEET_IDS = (stable_id("first AHS"), stable_id("second AHS"))


async def set_up(world: World) -> None:
    await _clear_trucks(world)
    await _put_machines(world)
    # Places come before the map, which would give each way in a closed queue of its own.
    await Survey(world).put_places()
    await _put_map(world)
    await _put_zones(world)
    await world.radio.settle()
    if world.radio.refusals:
        raise SimulationError(f"The simulated fleet was {world.radio.refusals[0]}")
    for truck in world.trucks.values():
        truck.zones.come_online(forgetful=True)
    await world.radio.settle()


async def _clear_trucks(world: World) -> None:
    """Every simulated truck is on the go-line now, wherever the service last knew it."""
    for view in await world.control.items("/api/trucks"):
        simulated = view["EquipmentId"] == stable_id(view["HID"] or "")
        if simulated and (view["LastMile"] or view["Fences"]):
            # No AHS is connected yet to be told, and no truck is left with a grant to drive by.
            path = f"/api/trucks/{view['EquipmentId']}/dismiss?force=true"
            await world.control.attempt("POST", path)
    for fleet_id in FLEET_IDS[len(world.radio.links) :]:
        await world.control.attempt("DELETE", f"/api/fleets/{fleet_id}")


async def _put_machines(world: World) -> None:
    current = await world.control.get("/api/equipment")
    known = {machine["EquipmentId"] for machine in current["Equipment"]}
    new = [
        {
            "EquipmentId": area.machine_id,
            "HID": area.name,
            "Type": area.machine,
            "OEM": "Simulated",
            "Model": area.machine,
            "Autonomous": False,
            "Length": 14.0,
            "Width": 8.0,
        }
        for area in world.mine.areas
        if area.machine and area.machine_id not in known
    ]
    if new:
        body = {**current, "Equipment": current["Equipment"] + new}
        await world.control.write("PUT", "/api/equipment", body)


async def _put_map(world: World) -> None:
    mine, control = world.mine, world.control
    current = await control.find("/api/map", (404,))
    if not current or current["graphs"] != mine.map["graphs"]:
        document = {**mine.map, "version": (current or mine.map)["version"]}
        await control.write("PUT", "/api/map?message=Roads+of+the+simulated+mine", document)
    origin = {"Latitude": mine.frame.latitude, "Longitude": mine.frame.longitude}
    await control.write("PUT", "/api/map/georeference", {"Origin": origin, "RotationDegrees": 0})


async def _put_zones(world: World) -> None:
    names = set()
    for view in await world.control.items("/api/zones"):
        zone, name = view["Zone"], view["Zone"]["properties"]["name"]
        if view["State"] in ("Pending", "Active"):
            names.add(name)
            world.zone_ids.add(zone["id"])
            if name.startswith(TEMPORARY):
                await world.control.attempt("DELETE", f"/api/zones/{zone['id']}")
    for wanted in world.mine.zones:
        if wanted.name not in names:
            body = feature(world.mine.frame, wanted.name, wanted.outline, wanted.policies)
            await world.control.write("POST", "/api/zones", body)
