"""The simulator's entry point: sets a mine up on a running service and works a shift there."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from haulspot.simulator.audit import stuck_trucks
from haulspot.simulator.builtin import ironbark
from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.control import Control
from haulspot.simulator.endpoints import Endpoints
from haulspot.simulator.link import Link
from haulspot.simulator.openmines import lay_out
from haulspot.simulator.options import Json, Options
from haulspot.simulator.radio import Radio
from haulspot.simulator.referee import Referee
from haulspot.simulator.scenario import read_scenario
from haulspot.simulator.shift import Shift
from haulspot.simulator.site import FLEET_IDS, set_up
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World


@dataclass(frozen=True)
class Result:
    """The mine as the shift left it."""

    world: World
    seed: int
    stuck: Sequence[str]
    seconds: float

    @property
    def clean(self) -> bool:
        return not (self.world.referee.violations or self.stuck)

    def summary(self) -> Json:
        world, radio, violations = self.world, self.world.radio, self.world.referee.violations
        return {
            "Trucks": len(world.trucks),
            "Loads": world.loads,
            "Tonnes": round(world.tonnes, 1),
            "Messages": sum(link.messages for link in radio.links),
            "Violations": len(violations),
            "Stuck": len(self.stuck),
            "Refused": len(radio.refusals),
            "Mine": world.mine.name,
            "Seed": self.seed,
            "Minutes": round(world.clock.now / 60, 1),
            "Seconds": round(self.seconds, 1),
            "Reconnections": sum(link.reconnections for link in radio.links),
            "Faults": dict(sorted(world.faults.items())),
            "Remedies": dict(sorted(world.remedies.items())),
            "Findings": [*violations, *self.stuck, *radio.refusals],
        }


async def run(options: Options, on_event: Callable[[str], None] | None = None) -> Result:
    """`on_event` gets a readable line for each grant, load, dump, fault and remedy."""
    started = time.monotonic()
    world = build_world(options, on_event)
    try:
        await set_up(world)
        shift = Shift(world, options)
        await shift.work()
        await shift.drain()
        stuck = await stuck_trucks(world)
    finally:
        for link in world.radio.links:
            await link.close()
        await world.control.close()
    return Result(world, options.seed, stuck, time.monotonic() - started)


def build_world(options: Options, on_event: Callable[[str], None] | None) -> World:
    mine = lay_out(read_scenario(options.scenario)) if options.scenario else ironbark()
    endpoints = Endpoints(options.url, options.patience_s)
    clock = Clock()
    referee = Referee(clock)
    tokens: Sequence[str | None] = options.ahs_tokens or [options.token] * len(options.editions)
    links = [
        Link(endpoints, edition, token, PlaceCache(referee.violation), options.witness)
        for edition, token in zip(options.editions, tokens, strict=True)
    ]
    radio = Radio(clock, links)
    world = World(
        mine=mine,
        clock=clock,
        radio=radio,
        control=Control(endpoints, options, on_write=radio.expect_news),
        referee=referee,
        random=Random(options.seed),
        on_event=on_event,
    )
    for number in range(options.trucks or len(mine.fleet)):
        truck = Truck(
            world, number, mine.fleet[number % len(mine.fleet)], links[number % len(links)]
        )
        world.trucks[truck.id] = truck
        radio.listeners[truck.id] = truck
    for link, fleet_id in zip(links, FLEET_IDS, strict=False):
        equipment = [truck.equipment() for truck in world.trucks.values() if truck.link is link]
        link.fleet = {"AHSId": fleet_id, "Equipment": equipment}
    return world
