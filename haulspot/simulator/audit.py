"""The referee's questions to the service, where its word is set against physical truth."""

from haulspot.simulator.options import Json
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World


async def audit_grants(world: World) -> None:
    """No place may be granted to a truck that lacks an active zone."""
    for truck in world.trucks.values():
        if truck.lacked_when_granted:
            # A zone that it has taken up since may only have become active through that.
            lacking = truck.lacked_when_granted - truck.zones.held.keys()
            truck.lacked_when_granted = set()
            for name in (await _active(world, lacking)).values():
                world.referee.violation(f"{truck.name} was granted a place without zone {name}")


async def audit_permissions(world: World) -> None:
    """No truck may operate without an active zone. Call this once the radio has settled."""
    told = [truck for truck in world.trucks.values() if world.radio.is_quiet(truck.link)]
    lacking = {zone for truck in told for zone in world.zone_ids - truck.zones.held.keys()}
    active = await _active(world, lacking)
    for truck in told:
        truck.zones.untold = False
        missing = [name for zone, name in active.items() if zone not in truck.zones.held]
        if missing and (await world.control.get(f"/api/trucks/{truck.id}"))["MayOperate"]:
            world.referee.violation(f"{truck.name} may operate without zone {missing[0]}")


async def stuck_trucks(world: World) -> list[str]:
    """Those that never got home, and those for which the service still keeps a place."""
    views = {view["EquipmentId"]: view for view in await world.control.items("/api/trucks")}
    findings = (_why_stuck(truck, views.get(truck.id, {})) for truck in world.trucks.values())
    return [finding for finding in findings if finding]


def _why_stuck(truck: Truck, view: Json) -> str | None:
    last_mile, fences = view.get("LastMile"), view.get("Fences")
    if truck.parked and not (last_mile or fences):
        return None
    says = [f"is fenced on {fences}"] if fences else []
    if last_mile:
        says.append(f"is {last_mile['State']} and holds {last_mile['Holds']} ({last_mile['Why']})")
    where = "parked" if truck.parked else f"stuck {truck.whereabouts()}"
    return f"{truck.name} is {where}; the service says it {' and '.join(says) or 'holds nothing'}"


async def _active(world: World, zone_ids: set[str]) -> dict[str, str]:
    """The names of those zones that the service calls active."""
    names = {}
    for zone_id in sorted(zone_ids):
        view = await world.control.get(f"/api/zones/{zone_id}")
        if view["State"] == "Active":
            names[zone_id] = repr(view["Zone"]["properties"]["name"])
        elif view["State"] != "Pending":
            world.zone_ids.discard(zone_id)
    return names
