"""The operator who draws, changes and removes policy zones throughout a shift with faults."""

from collections.abc import Sequence
from functools import partial

from haulspot.simulator.faults import recur
from haulspot.simulator.geometry import Frame, polygon, square
from haulspot.simulator.options import Json
from haulspot.simulator.sight import Sight
from haulspot.simulator.world import World

TEMPORARY = "Simulated works"
"""How the names of these zones begin."""
_MOST_AT_ONCE = 3
_POLICIES: list[Json] = [
    {"speedLimit": {"type": "absolute", "value": 4}},
    {"speedLimit": {"type": "percent", "value": 60}},
    {"lowTraction": {}},
    {"roughRoad": {}},
    {"controlledAccess": {}},
]


def feature(frame: Frame, name: str, outline: Sequence[complex], policies: Json) -> Json:
    ring = [frame.coordinates(point) for point in (*outline, outline[0])]
    return {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": {"name": name, "policies": policies},
    }


class Zoning:
    def __init__(self, world: World) -> None:
        self.live = 0
        """Zones that have yet to be deleted."""
        self._world, self._random = world, world.random
        self._made: list[str] = []

    def begin(self) -> None:
        # Each zone costs four messages for every truck, so a large fleet gets fewer.
        recur(self._world, max(150, 5 * len(self._world.trucks)), self._create)

    async def left_behind(self) -> list[Json]:
        zones = await self._world.control.items("/api/zones")
        return [z for z in zones if z["Zone"]["id"] in self._made and z["State"] != "Deleted"]

    async def _create(self) -> None:
        if self.live >= _MOST_AT_ONCE:
            return
        mine, excludes = self._world.mine, self._random.random() < 0.6
        if excludes and self._random.random() < 0.85:
            area = self._random.choice([*Sight(self._world).in_areas().values()] or mine.areas)
            centre = self._random.choice(self._random.choice([area.queues, area.spots])).point
        else:
            centre = self._random.choice(mine.areas).entrances[0].spur.lane.points[0]
        policies = {"exclusion": {}} if excludes else self._random.choice(_POLICIES)
        self.live += 1
        await self._draw("POST", "/api/zones", centre, policies)

    async def _draw(self, method: str, path: str, centre: complex, policies: Json) -> None:
        world, name = self._world, f"{TEMPORARY} {len(self._made) + 1}"
        outline = square(centre, self._random.uniform(14, 50))
        zone = await world.control.write(
            method, path, feature(world.mine.frame, name, outline, policies)
        )
        zone_id = zone["Zone"]["id"]
        self._made.append(zone_id)
        if "exclusion" in policies:
            world.referee.exclusions[name] = polygon(outline)
        kind = "zone created" if method == "POST" else "zone updated"
        world.fault(kind, f"{name} ({', '.join(policies)})")
        lasts_s = self._random.uniform(10, self._random.choice([60, 360]))
        world.clock.errand_after(lasts_s, partial(self._revisit, zone_id, name, centre, policies))

    async def _revisit(self, zone_id: str, name: str, centre: complex, policies: Json) -> None:
        world, path = self._world, f"/api/zones/{zone_id}"
        world.referee.exclusions.pop(name, None)
        # Someone at the console may have deleted or replaced it.
        ours = (await world.control.get(path))["State"] in ("Pending", "Active")
        if ours and world.faulty and self._random.random() < 0.35:
            await self._draw("PUT", path, centre, policies)
            return
        self.live -= 1
        if ours:
            await world.control.attempt("DELETE", path)
            world.say(f"The operator deletes {name}")
