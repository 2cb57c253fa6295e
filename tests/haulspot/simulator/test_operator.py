"""The operator against one staged fault, in a shift that has no others."""

import asyncio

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


@pytest.mark.parametrize(
    "chosen",
    [
        pytest.param(lambda body: body.reached and body.ground, id="on its spot"),
        pytest.param(lambda body: body.line and body.inside, id="in the queue"),
    ],
)
def test_every_truck_gets_home_after_one_restarts(server, chosen):
    options = Options(url=server.url, scenario=SMALL_PIT, trucks=10, minutes=6)
    world = build_world(options, None)

    async def work():
        await set_up(world)
        world.clock.errand_after(0, Operator(world).make_round)
        restart_before_a_full_queue(world, chosen)
        shift = Shift(world, options)
        await shift.work()
        await shift.drain()
        stuck = await stuck_trucks(world)
        await world.radio.links[0].close()
        await world.control.close()
        return stuck

    assert (asyncio.run(work()), world.referee.violations) == ([], [])
    assert world.faults == {"restart": 1}
