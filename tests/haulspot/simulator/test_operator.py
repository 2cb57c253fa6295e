"""The operator against staged faults, in a shift that has no others."""

import asyncio
from functools import partial

import pytest

from haulspot.simulator.audit import stuck_trucks
from haulspot.simulator.operator import Operator
from haulspot.simulator.options import Options
from haulspot.simulator.run import build_world
from haulspot.simulator.shift import Shift
from haulspot.simulator.site import set_up
from tests.haulspot.simulator.shifts import SMALL_PIT


def restart_before_a_full_queue(world, chosen):
    """Restart a chosen truck of an area, as soon as that area's queue is full."""
    for truck in world.trucks.values():
        if (last_mile := truck.last_mile) and chosen(last_mile.body):
            queue = last_mile.area.queues[0]
            if sum(bool(body.inside) for body in world.lines[queue.id]) == queue.capacity:
                last_mile.stop(forgetful=True)
                last_mile.approach()
                world.faults["restart"] += 1
                return
    if not world.shift_over:
        world.clock.after(10, lambda: restart_before_a_full_queue(world, chosen))


def restart_before_the_gate(world):
    """Restart the first truck outside queue 1, and another once the operator has mended that."""
    line, queue = world.lines[1], world.mine.areas[0].queues[0]
    outside = [body for body in line if not (body.inside or body.truck.motion.speed)]
    is_full = sum(bool(body.inside) for body in line) == queue.capacity and len(outside) > 2
    if is_full and world.faults["restart"] == world.remedies["line"] < 2:
        outside[0].truck.last_mile.stop(forgetful=True)
        outside[0].truck.last_mile.approach()
        world.faults["restart"] += 1
    if not world.shift_over:
        world.clock.after(10, lambda: restart_before_the_gate(world))


def stuck_after(server, stage, **options):
    """The trucks that a shift leaves stuck, and its world."""
    options = Options(url=server.url, scenario=SMALL_PIT, **options)
    world = build_world(options, None)

    async def work():
        await set_up(world)
        world.clock.errand_after(0, Operator(world).make_round)
        stage(world)
        shift = Shift(world, options)
        await shift.work()
        await shift.drain()
        stuck = await stuck_trucks(world)
        await world.radio.links[0].close()
        await world.control.close()
        return stuck

    return asyncio.run(work()), world


@pytest.mark.parametrize(
    "chosen",
    [
        pytest.param(lambda body: body.reached and body.ground, id="on its spot"),
        pytest.param(lambda body: body.line and body.inside, id="in the queue"),
    ],
)
def test_every_truck_gets_home_after_one_restarts(server, chosen):
    stage = partial(restart_before_a_full_queue, chosen=chosen)
    stuck, world = stuck_after(server, stage, trucks=10, minutes=6)
    assert (stuck, world.referee.violations, world.faults) == ([], [], {"restart": 1})


def test_a_line_can_be_mended_twice_while_the_same_trucks_wait_in_it(server):
    stuck, world = stuck_after(server, restart_before_the_gate, trucks=28, minutes=25)
    assert (stuck, world.referee.violations, world.faults) == ([], [], {"restart": 2})
    assert (world.remedies["line"], world.remedies["dismiss"]) == (2, 0)
