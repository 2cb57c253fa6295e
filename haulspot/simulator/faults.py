"""What goes wrong with trucks and links. Those that befall a message are where it is sent."""

from functools import partial

from haulspot.simulator.audit import audit_permissions
from haulspot.simulator.clock import Errand
from haulspot.simulator.lastmile import LastMile
from haulspot.simulator.messages import fleet_definition
from haulspot.simulator.radio import MOST_REPEATS
from haulspot.simulator.telemetry import report_at_connection
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World

_MOST_DELAY_S = 50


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

    def begin(self) -> None:
        world = self._world
        per_truck_s = max(20, 500 / len(world.trucks))
        recur(world, per_truck_s * 2, self._upset_last_mile)
        recur(world, per_truck_s * 4, self._upset_zones)
        recur(world, per_truck_s, self._repeat_old_report)
        recur(world, per_truck_s * 5, self._restart_last_mile)
        recur(world, 200 / len(world.radio.links), self._slow_link)
        recur(world, 500, self._drop_connection)

    def mend(self, least_s: float, most_s: float, action: Errand) -> None:
        """Put a fault right after a while, even if the shift has ended by then."""

        async def mend() -> None:
            await action()
            self.outstanding -= 1

        self.outstanding += 1
        self._world.clock.errand_after(self._random.uniform(least_s, most_s), mend)

    def _live(self) -> list[LastMile]:
        last_miles = (truck.last_mile for truck in self._world.trucks.values())
        return [each for each in last_miles if each and each.id and not each.ending]

    async def _upset_last_mile(self) -> None:
        live = [each for each in self._live() if each.truck.can_move]
        kind = self._random.choices(["exception", "quit", "breakdown"], [3, 2, 1])[0]
        if kind == "exception":
            live = [each for each in live if each.permitted and not each.body.reached]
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
            self.mend(20, 120, partial(self._restart, truck, self._random.random() < 0.5))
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
        if truck.recent_reports and truck.listed:
            self._world.fault("late repeat", truck.name)
            self._world.radio.send(truck.link, self._random.choice(truck.recent_reports))

    async def _restart_last_mile(self) -> None:
        """A truck forgets its last mile, and at times its AHS drops it from the fleet meanwhile."""
        live = [each for each in self._live() if each.truck.zones.online]
        if not live:
            return
        last_mile = self._random.choice(live)
        truck, dropped = last_mile.truck, self._random.random() < 0.4
        self._world.fault("dropped from fleet" if dropped else "restart", truck.name)
        last_mile.stop(forgetful=True)
        truck.zones.go_offline()
        if dropped:
            self._list(truck, listed=False)

        async def resume() -> None:
            if dropped:
                self._list(truck, listed=True)
            truck.zones.come_online(forgetful=True)
            last_mile.approach()

        self.mend(5, 90, resume)

    def _list(self, truck: Truck, *, listed: bool) -> None:
        truck.listed = listed
        trucks = (t for t in self._world.trucks.values() if t.link is truck.link and t.listed)
        fleet = {**truck.link.fleet, "Equipment": [each.equipment() for each in trucks]}
        self._world.radio.send(truck.link, fleet_definition(fleet))
        truck.telemetry.report_state()

    async def _slow_link(self) -> None:
        radio = self._world.radio
        link = self._random.choice(radio.links)
        up, down = radio.uplink[link], radio.downlink[link]
        if up.delay_s or down.delay_s:
            return
        self._world.fault("link slow", f"The V{link.edition} AHS")
        for channel in self._random.choice([[up], [down], [up, down]]):
            channel.delay_s = self._random.uniform(5, _MOST_DELAY_S)

        async def recover() -> None:
            up.delay_s = down.delay_s = 0

        self.mend(60, 300, recover)

    async def _drop_connection(self) -> None:
        world = self._world
        link = self._random.choice(world.radio.links)

        async def reconnect() -> None:
            world.say(f"The V{link.edition} AHS reconnects")
            world.radio.reconnect(link)
            report_at_connection(world, link)

        if world.radio.is_up(link):
            world.fault("connection dropped", f"The V{link.edition} AHS")
            world.radio.disconnect(link, self._random.randint(0, MOST_REPEATS))
            self.mend(5, 150, reconnect)
