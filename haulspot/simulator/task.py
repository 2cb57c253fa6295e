"""What happens on a spot, and the people who take part: shovel and crusher operators."""

from typing import TYPE_CHECKING

from haulspot.simulator.clock import Errand, Timer

if TYPE_CHECKING:
    from haulspot.simulator.lastmile import LastMile

_TRY_AGAIN_S = 15
_KICK_AGAIN_S = 300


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
        tasks = self._world.tasks[self._area]
        if not (self.done or self in tasks):
            self.abandon()
            tasks.append(self)
            self._serve_next()

    def abandon(self) -> None:
        self.under_way = False
        if self._timer:
            self._timer.cancel()
        if self in (tasks := self._world.tasks[self._area]):
            tasks.remove(self)
            self._serve_next()

    def _serve_next(self) -> None:
        for task in self._world.tasks[self._area][: self._area.at_once]:
            if not task.under_way:
                task.under_way = True
                seconds = self._area.task_seconds(task._truck.model.tonnes)
                seconds *= self._world.random.uniform(0.9, 1.1)
                task._timer = self._world.clock.after(seconds, task._complete)

    def _after(self, seconds: float, errand: Errand) -> None:
        self._timer = self._world.clock.errand_after(seconds, errand)

    async def _order(self, verb: str) -> bool:
        path = f"/api/trucks/{self._truck.id}/{verb}"
        return await self._world.control.attempt("POST", path) is not None

    @property
    def _spotted(self) -> bool:
        body = self._last_mile.body
        return bool(body.ground and body.reached and not body.clearing)

    async def _give_green_light(self) -> None:
        # The service never resends a task start, so the operator repeats it until the tray lifts.
        if self._spotted and not (self.under_way or self.done):
            self._after(_TRY_AGAIN_S, self._give_green_light)
            await self._order("start-task")

    async def _kick_out(self) -> None:
        # One that the service took may name a spot that the truck was since diverted from.
        if self._spotted:
            taken = await self._order("kickout")
            self._after(_KICK_AGAIN_S if taken else _TRY_AGAIN_S, self._kick_out)

    def _complete(self) -> None:
        truck, area, world = self._truck, self._area, self._world
        self.abandon()
        self.done = True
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
            if truck.edition.number == 2 and (spot := self._last_mile.body.place):
                self._last_mile.report("TaskCompleteV1", PlaceId=spot.name)
        if area.task != "Fuel":
            truck.telemetry.report_payload()
        self._release()

    def _release(self) -> None:
        if self._area.task == "Load":
            self._after(0, self._kick_out)
        else:
            self._last_mile.end("done")
