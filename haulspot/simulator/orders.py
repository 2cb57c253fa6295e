"""Orders that the control room gives of its own accord, however slow or broken the links are.

Each is one that an operator may rightly give, going by the API and by what can be seen.
"""

from functools import partial

from haulspot.simulator.faults import Faults, recur
from haulspot.simulator.geometry import facing
from haulspot.simulator.mine import Area, Place
from haulspot.simulator.options import Json
from haulspot.simulator.sight import Sight
from haulspot.simulator.world import World

_OPEN = {"PlaceState": "Open"}


class Orders:
    def __init__(self, world: World, faults: Faults) -> None:
        self._world, self._faults, self._sight = world, faults, Sight(world)
        self._control, self._random = world.control, world.random
        self._disturbed: set[Place] = set()

    def begin(self) -> None:
        recur(self._world, 60, self._divert)
        recur(self._world, 60, self._release)
        recur(self._world, 200, self._dismiss)
        recur(self._world, 200, self._close_place)
        recur(self._world, 200, self._move_spot)

    def _busy_area(self) -> Area:
        return self._random.choice([*self._sight.in_areas().values()] or self._world.mine.areas)

    async def _tell(self, truck_id: str, verb: str, kind: str, body: Json | None = None) -> None:
        if truck := await self._control.attempt("POST", f"/api/trucks/{truck_id}/{verb}", body):
            self._world.fault(kind, f"{truck['HID']}{f' to {body}' if body else ''}")

    async def _divert(self) -> None:
        """Send a truck to another spot of its area, and often back again."""
        choices = [each for each in self._sight.in_areas().items() if len(each[1].spots) > 1]
        if not choices:
            return
        truck_id, area = self._random.choice(choices)
        path = f"/api/trucks/{truck_id}"
        before = (await self._control.get(path))["LastMile"]
        if before is None or before["SpotId"] not in [spot.id for spot in area.spots]:
            return
        other = self._random.choice([s.id for s in area.spots if s.id != before["SpotId"]])
        await self._tell(truck_id, "reissue", "diverted", {"ToType": "Place", "PlaceId": other})

        async def back() -> None:
            now = (await self._control.get(path))["LastMile"]
            if now and now["LastMileId"] == before["LastMileId"]:
                to = {"ToType": "Place", "PlaceId": before["SpotId"]}
                await self._tell(truck_id, "reissue", "diverted back", to)

        if self._random.random() < 0.6:
            self._faults.mend(5, 60, back)
        else:
            self._faults.mend(0, 10, self._release)

    async def _release(self) -> None:
        """Release a place that is seen to be clear, without giving its alert time to settle."""
        fences = [
            alert
            for alert in await self._control.items("/api/alerts")
            if alert["Kind"] == "Fence"
            and self._sight.knows(alert["VehicleId"])
            and self._sight.is_clear_of(alert["VehicleId"], alert["PlaceId"])
        ]
        if fences:
            alert = self._random.choice(fences)
            path = f"/api/places/{alert['PlaceId']}/release?vehicle={alert['VehicleId']}"
            if await self._control.attempt("POST", path):
                self._world.fault("released early", alert["Text"])

    async def _dismiss(self) -> None:
        if trucks := list(filter(self._sight.stands_clear, self._sight.in_areas())):
            await self._tell(self._random.choice(trucks), "dismiss", "dismissed")

    async def _close_place(self) -> None:
        area = self._busy_area()
        place = self._random.choice([*area.queues, *area.spots])
        if self._random.random() < 0.5:
            await self._disturb(place, "closed", {"PlaceState": "Closed"}, _OPEN)
        else:
            await self._disturb(place, "withdrawn", None, _OPEN)

    async def _move_spot(self) -> None:
        """Shift a spot, at times so near another that two trucks would touch."""
        area = self._busy_area()
        spot, anchor = self._random.choice(area.spots), self._random.choice(area.spots)
        point = anchor.point + facing(self._random.uniform(0, 360)) * self._random.uniform(2, 12)
        pose = partial(self._world.mine.frame.pose, direction=spot.direction)
        await self._disturb(spot, "moved", pose(point), pose(spot.point))

    async def _disturb(self, place: Place, kind: str, change: Json | None, undo: Json) -> None:
        """Change a place for a while. With no `change`, withdraw it."""
        world, path = self._world, f"/api/places/{place.id}"

        async def restore() -> None:
            # The old position may be too near a truck for now, or someone deleted the place.
            refused = await world.control.attempt("PATCH", path, undo) is None
            if refused and await world.control.find(path, (404,)):
                self._faults.mend(30, 60, restore)
            else:
                self._disturbed.remove(place)
                world.say(f"Place {place.id} is as it was")

        request = ("PATCH", path) if change else ("POST", f"{path}/withdraw")
        if place not in self._disturbed and await world.control.attempt(*request, change):
            world.fault(f"place {kind}", f"Place {place.id}")
            self._disturbed.add(place)
            self._faults.mend(20, 240, restore)
