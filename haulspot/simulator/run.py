"""The simulator's entry point: sets a mine up on a running service and works a shift there."""

import time
from collections.abc import Callable, Sequence
from random import Random

from haulspot.simulator.audit import stuck_trucks
from haulspot.simulator.builtin import ironbark
from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.control import Control
from haulspot.simulator.endpoints import Endpoints
from haulspot.simulator.errors import SimulationError
from haulspot.simulator.link import Link
from haulspot.simulator.openmines import lay_out
from haulspot.simulator.options import Options, Result
from haulspot.simulator.radio import Radio
from haulspot.simulator.referee import Referee
from haulspot.simulator.scenario import read_scenario
from haulspot.simulator.shift import Shift
from haulspot.simulator.site import FLEET_IDS, set_up
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World

__all__ = ["Options", "Result", "SimulationError", "run"]


async def run(options: Options, on_event: Callable[[str], None] | None = None) -> Result:
    """`on_event` gets a readable line for each grant, load, dump, fault and remedy."""
    started = time.monotonic()
    world = build_world(options, on_event)
    links = world.radio.links
    try:
        await set_up(world)
        shift = Shift(world, options)
        await shift.work()
        await shift.drain()
        stuck = await stuck_trucks(world)
    finally:
        for link in links:
            await link.close()
        await world.control.close()
    return Result(
        mine=world.mine.name,
        seed=options.seed,
        trucks=len(world.trucks),
        loads=world.loads,
        tonnes=world.tonnes,
        messages=sum(link.messages for link in links),
        violations=world.referee.violations,
        stuck=stuck,
        refusals=world.radio.refusals,
        faults=world.faults,
        remedies=world.remedies,
        reconnections=sum(link.reconnections for link in links),
        minutes=world.clock.now / 60,
        seconds=time.monotonic() - started,
    )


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
