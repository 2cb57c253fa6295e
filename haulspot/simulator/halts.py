"""Faults that halt trucks: an all-stop of a whole AHS, and a truck put into manual mode."""

import uuid

from haulspot.simulator.faults import Faults, recur
from haulspot.simulator.telemetry import report_all_stop, trucks_of
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World

_FIRST_ALL_STOP_S = (120, 480)
"""Early enough that even a short shift has one."""


class Halts:
    def __init__(self, world: World, faults: Faults) -> None:
        self._world, self._faults = world, faults

    def begin(self) -> None:
        world = self._world
        world.clock.errand_after(world.random.uniform(*_FIRST_ALL_STOP_S), self._all_stop)
        recur(world, 3600, self._all_stop)
        recur(world, 900, self._manual_mode)

    async def _all_stop(self) -> None:
        world = self._world
        link = world.random.choice(world.radio.links)
        if not world.faulty or link in world.all_stops:
            return
        world.fault("all-stop", f"The V{link.edition} AHS")
        world.all_stops[link] = str(uuid.uuid4())
        report_all_stop(world, link, world.all_stops[link])
        await self._stand(trucks_of(world, link))

        async def end() -> None:
            world.say(f"The V{link.edition} AHS ends its all-stop")
            report_all_stop(world, link, world.all_stops.pop(link))
            _go_on(trucks_of(world, link))

        self._faults.mend(30, 120, end)

    async def _manual_mode(self) -> None:
        truck = self._world.random.choice(list(self._world.trucks.values()))
        if truck.telemetry.manual or not truck.listed:
            return
        self._world.fault("manual mode", truck.name)
        truck.telemetry.set_manual(True)
        await self._stand([truck])

        async def end() -> None:
            truck.telemetry.set_manual(False)
            _go_on([truck])

        self._faults.mend(30, 120, end)

    async def _stand(self, trucks: list[Truck]) -> None:
        radio = self._world.radio
        await radio.settle()
        for truck in trucks:
            truck.telemetry.known_halted = radio.is_quiet(truck.link)
            truck.nudge()


def _go_on(trucks: list[Truck]) -> None:
    for truck in trucks:
        truck.telemetry.known_halted = False
        truck.nudge()
