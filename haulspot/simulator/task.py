"""What happens on a spot, and the people who take part: shovel and crusher operators."""

from typing import TYPE_CHECKING

from haulspot.simulator.clock import Errand, Timer

if TYPE_CHECKING:
    from haulspot.simulator.lastmile import LastMile

_TRY_AGAIN_S = 15


class Task:
    def __init__(self, last_mile: "LastMile") -> None:
        self.under_way = False
        self.done = False
        self._last_mile = last_mile
        self._truck, self._area = last_mile.truck, last_mile.area
        self._world = last_mile.truck.world
        self._timer: Timer | None = None

    def begin(self) -> None:
        """The truck has stopped on its spot."""
        if self.done:
            self._release()
        elif self._area.task == "DumpCrusher":
            self._after(5, self._give_green_light)
        else:
            self.start()

    def start(self) -> None:
        if not (self.under_way or self.done):
            self.abandon()
            self.under_way = True
            seconds = self._area.task_seconds(self._truck.model.tonnes)
            seconds *= self._world.random.uniform(0.9, 1.1)
            self._timer = self._world.clock.after(seconds, self._complete)

    def abandon(self) -> None:
        self.under_way = False
        if self._timer:
            self._timer.cancel()

    async def dismiss(self) -> None:
        """The truck has been towed clear, and cannot say so itself."""
        if self._last_mile.ending == "towed" and await self._order("dismiss"):
            self._world.remedies["dismiss"] += 1

    def _after(self, seconds: float, errand: Errand) -> None:
        self._timer = self._world.clock.errand_after(seconds, errand)

    async def _order(self, verb: str) -> bool:
        path = f"/api/trucks/{self._truck.id}/{verb}"
        return await self._world.control.attempt("POST", path) is not None

    async def _give_green_light(self) -> None:
        # The service never resends a task start, so the operator repeats it until the tray lifts.
        if self._last_mile.reached and not (self.under_way or self._last_mile.ending):
            self._after(_TRY_AGAIN_S, self._give_green_light)
            await self._order("start-task")

    async def _kick_out(self) -> None:
        # Once the service has taken a kick-out, delivering it is the service's job.
        waiting = self._last_mile.reached and not self._last_mile.ending
        if waiting and not await self._order("kickout"):
            self._after(_TRY_AGAIN_S, self._kick_out)

    def _complete(self) -> None:
        truck, area, world = self._truck, self._area, self._world
        self.under_way, self.done = False, True
        load = f"{truck.model.tonnes:g} t of {area.material}"
        if area.task == "Load":
            truck.cargo = area.material
            world.say(f"{truck.name} is loaded with {load} by {area.name}")
        elif area.task == "Fuel":
            truck.refuel()
            world.say(f"{truck.name} has refuelled")
        else:
            truck.cargo = None
            truck.loads_to_fuel -= 1
            world.loads += 1
            world.tonnes += truck.model.tonnes
            world.say(f"{truck.name} has dumped {load} at {area.name}")
            if truck.edition.number == 2 and self._last_mile.place:
                self._last_mile.report("TaskCompleteV1", PlaceId=self._last_mile.place.name)
        self._release()

    def _release(self) -> None:
        if self._area.task == "Load":
            self._after(0, self._kick_out)
        else:
            self._last_mile.end("done")
