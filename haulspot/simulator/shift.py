"""Runs the clock: a shift, and then a drain in which every truck must get home."""

import asyncio
import math
import time

from haulspot.simulator.audit import audit_grants, audit_permissions
from haulspot.simulator.faults import Faults
from haulspot.simulator.halts import Halts
from haulspot.simulator.operator import Operator
from haulspot.simulator.options import Options
from haulspot.simulator.orders import Orders
from haulspot.simulator.telemetry import report_at_connection
from haulspot.simulator.world import World
from haulspot.simulator.zoning import Zoning

_DEPARTURE_GAP_S = 8
_AUDIT_ROUND_S = 60
_DOZER_ROUND_S = 420
_STANDSTILL_S = 20 * 60
"""A mine in which nothing has moved for this long is stuck. Every remedy comes sooner."""
_WIND_DOWN_S = 10 * 60
"""Time for the operator to answer the last alerts."""
_PACED_CYCLE_S = 1
_FLAT_OUT_CYCLE_S = 10
"""What is said within one cycle shares a round trip, and round trips are what a run costs."""
_PACED_FRAME_S = 0.25
_FLAT_OUT_FRAME_S = 2.0


class Shift:
    def __init__(self, world: World, options: Options) -> None:
        self._world, self._options = world, options
        self._faults, self._zoning = Faults(world), Zoning(world)
        self._positions_due = self._frame_end = 0.0

    async def work(self) -> None:
        world, options = self._world, self._options
        for link in world.radio.links:
            report_at_connection(world, link)
        for number, truck in enumerate(world.trucks.values()):
            truck.start_shift(delay=number * _DEPARTURE_GAP_S)
        world.clock.errand_after(0, self._doze)
        world.clock.errand_after(0, self._audit)
        if options.faults:
            world.faulty = True
            self._faults.begin()
            self._zoning.begin()
            Halts(world, self._faults).begin()
            Orders(world, self._faults).begin()
            world.clock.errand_after(0, Operator(world).make_round)
        end = math.inf if options.minutes is None else options.minutes * 60
        while world.clock.now < end:
            paced = world.clock.now >= options.head_start_s
            await self._advance(end, options.speed if paced else None)

    async def drain(self) -> None:
        world, clock = self._world, self._world.clock
        world.shift_over, world.faulty = True, False
        trucks = world.trucks.values()
        last_busy = clock.now
        while True:
            busy = self._faults.outstanding or self._zoning.live or any(t.busy for t in trucks)
            allowed = _WIND_DOWN_S if all(truck.parked for truck in trucks) else _STANDSTILL_S
            if not busy and clock.now - last_busy >= allowed:
                break
            await self._advance(math.inf, None)
            if busy:
                last_busy = clock.now
        await self._send_positions()
        for view in await self._zoning.left_behind():
            name = view["Zone"]["properties"]["name"]
            world.referee.violation(f"zone {name!r} was deleted but is still {view['State']}")

    async def _advance(self, end: float, speed: float | None) -> None:
        """Move on by one radio cycle, or less: the trucks drive, and then everyone talks."""
        clock = self._world.clock
        cycle = _PACED_CYCLE_S if speed else _FLAT_OUT_CYCLE_S
        moment = min((clock.now // cycle + 1) * cycle, end)
        if speed:
            moment = await self._keep_pace(moment, speed)
        clock.run_until(moment)
        await self._settle()
        while clock.errands:
            # People act on what the service knows, so it hears the trucks out between errands.
            await clock.errands.popleft()()
            await self._settle()
        if not speed and time.monotonic() >= self._positions_due:
            self._positions_due = time.monotonic() + _FLAT_OUT_FRAME_S
            await self._send_positions()
        if self._options.on_progress:
            self._options.on_progress(clock.now / 60)

    async def _keep_pace(self, moment: float, speed: float) -> float:
        """The furthest towards `moment` that this frame reaches. A spent frame is waited out."""
        now = self._world.clock.now
        if now >= self._frame_end:
            await asyncio.sleep(max(0, self._positions_due - time.monotonic()))
            # After an outage the mine carries on at its pace and does not race to catch up.
            self._positions_due = max(self._positions_due, time.monotonic() - 0.01) + _PACED_FRAME_S
            self._frame_end = now + speed * _PACED_FRAME_S
            await self._send_positions()
        return min(moment, self._frame_end)

    async def _settle(self) -> None:
        world = self._world
        while True:
            await world.radio.settle()
            await audit_grants(world)
            if world.clock.next_time > world.clock.now:
                return
            world.clock.run_until(world.clock.now)

    async def _audit(self) -> None:
        await audit_permissions(self._world)
        self._world.clock.errand_after(_AUDIT_ROUND_S, self._audit)

    async def _doze(self) -> None:
        """The dozer's round: it flattens the paddocks' piles, to make their spots usable."""
        world = self._world
        paddocks = (area for area in world.mine.areas if area.task == "DumpPaddock")
        for spot in (spot for area in paddocks for spot in area.spots):
            path = f"/api/places/{spot.id}"
            view = await world.control.find(path, (404,))
            if view and view["SpotV1"]["SpotState"] == "Exhausted":
                await world.control.attempt("POST", f"{path}/reset")
                world.say(f"The dozer has flattened spot {spot.id}")
        world.clock.errand_after(_DOZER_ROUND_S, self._doze)

    async def _send_positions(self) -> None:
        world = self._world
        for link in world.radio.links:
            trucks = (t for t in world.trucks.values() if t.link is link and t.zones.online)
            await world.radio.exchange(link, [truck.position() for truck in trucks])
        await self._settle()
