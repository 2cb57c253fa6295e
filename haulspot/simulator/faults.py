"""Things that go wrong during a shift. Those that befall a message are where it is sent."""

from functools import partial

from haulspot.simulator.audit import audit_permissions
from haulspot.simulator.clock import Errand
from haulspot.simulator.geometry import facing
from haulspot.simulator.link import Link
from haulspot.simulator.mine import Place
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World


def recur(world: World, mean_s: float, action: Errand) -> None:
    """Do something at random moments for as long as faults last."""

    async def again() -> None:
        if world.faulty:
            await action()
            recur(world, mean_s, action)

    world.clock.errand_after(world.random.expovariate(1 / mean_s), again)


class Faults:
    def __init__(self, world: World) -> None:
        self.outstanding = 0
        """Faults that have yet to be put right."""
        self._world, self._random = world, world.random
        self._disturbed: set[Place] = set()

    def begin(self) -> None:
        world = self._world
        per_truck_s = max(20, 500 / len(world.trucks))
        recur(world, per_truck_s * 2, self._upset_last_mile)
        recur(world, per_truck_s * 4, self._upset_zones)
        recur(world, per_truck_s, self._repeat_old_report)
        recur(world, 700, self._drop_connection)
        recur(world, 400, self._close_place)
        recur(world, 300, self._move_spot)

    def _mend(self, least_s: float, most_s: float, action: Errand) -> None:
        async def mend() -> None:
            await action()
            self.outstanding -= 1

        self.outstanding += 1
        self._world.clock.errand_after(self._random.uniform(least_s, most_s), mend)

    async def _upset_last_mile(self) -> None:
        trucks = (t for t in self._world.trucks.values() if t.link.up and t.can_move)
        live = [t.last_mile for t in trucks if t.last_mile and not t.last_mile.ending]
        kind = self._random.choices(["exception", "quit", "breakdown"], [3, 2, 1])[0]
        if kind == "exception":
            live = [each for each in live if each.permitted and not each.reached]
        if not live:
            return
        last_mile = self._random.choice(live)
        self._world.fault(kind, last_mile.truck.name)
        if kind == "exception":
            last_mile.hit_obstacle()
            last_mile.truck.step()
        else:
            last_mile.end("quit" if kind == "quit" else "towed")

    async def _upset_zones(self) -> None:
        truck = self._random.choice(list(self._world.trucks.values()))
        if not truck.zones.online:
            return
        if self._random.random() < 0.5:
            self._world.fault("offline", truck.name)
            truck.zones.go_offline()
            self._mend(20, 120, partial(self._restart, truck, self._random.random() < 0.5))
        else:
            await self._restart(truck, forgetful=True)

    async def _restart(self, truck: Truck, forgetful: bool) -> None:
        if forgetful:
            self._world.fault("memory lost", truck.name)
        truck.zones.come_online(forgetful=forgetful)
        await self._world.radio.settle()
        await audit_permissions(self._world)

    async def _repeat_old_report(self) -> None:
        truck = self._random.choice(list(self._world.trucks.values()))
        if truck.recent_reports:
            self._world.fault("late repeat", truck.name)
            self._world.radio.send(truck.link, self._random.choice(truck.recent_reports))

    async def _drop_connection(self) -> None:
        link = self._random.choice(self._world.radio.links)
        if link.up:
            self._world.fault("connection dropped", f"The V{link.edition} AHS")
            link.up = False
            link.cut()
            self._mend(5, 90, partial(self._reconnect, link))

    async def _reconnect(self, link: Link) -> None:
        link.up = True
        self._world.say(f"The V{link.edition} AHS reconnects")
        await self._world.radio.exchange(link)
        self._world.radio.expect_news()
        for truck in self._world.trucks.values():
            truck.nudge()

    async def _close_place(self) -> None:
        place = self._random.choice(list(self._world.mine.places()))
        await self._disturb(place, "closed", {"PlaceState": "Closed"}, {"PlaceState": "Open"})

    async def _move_spot(self) -> None:
        """Shift a spot a little, or put it so near another that only one of them can be used."""
        area = self._random.choice(self._world.mine.areas)
        spot, anchor = self._random.choice(area.spots), self._random.choice(area.spots)
        point = anchor.point + facing(self._random.uniform(0, 360)) * self._random.uniform(2, 6)
        pose = partial(self._world.mine.frame.pose, direction=spot.direction)
        await self._disturb(spot, "moved", {**pose(point)}, {**pose(spot.point)})

    async def _disturb(
        self, place: Place, kind: str, change: dict[str, object], undo: dict[str, object]
    ) -> None:
        world, path = self._world, f"/api/places/{place.id}"

        async def restore() -> None:
            # The old position may be too near a truck for now, or someone deleted the place.
            refused = await world.control.attempt("PATCH", path, undo) is None
            if refused and await world.control.find(path, (404,)):
                self._mend(30, 60, restore)
            else:
                self._disturbed.remove(place)
                world.say(f"Place {place.id} is as it was")

        if place not in self._disturbed and await world.control.attempt("PATCH", path, change):
            world.fault(f"place {kind}", f"Place {place.id}")
            self._disturbed.add(place)
            self._mend(60, 300, restore)
