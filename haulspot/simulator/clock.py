"""Mine time: a list of things that will happen, in order."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

Errand = Callable[[], Awaitable[None]]
"""Something that involves the service, and so waits until the radio is quiet."""


@dataclass(order=True, slots=True)
class Timer:
    time: float
    order: int
    action: Callable[[], object] | None = field(compare=False)

    def cancel(self) -> None:
        self.action = None


class Clock:
    def __init__(self) -> None:
        self.now = 0.0
        self.errands: deque[Errand] = deque()
        """Those that are due."""
        self._timers: list[Timer] = []
        self._order = itertools.count()

    def after(self, seconds: float, action: Callable[[], None]) -> Timer:
        return self.at(self.now + seconds, action)

    def at(self, moment: float, action: Callable[[], object]) -> Timer:
        timer = Timer(moment, next(self._order), action)
        heapq.heappush(self._timers, timer)
        return timer

    def errand_after(self, seconds: float, errand: Errand) -> Timer:
        return self.after(seconds, lambda: self.errands.append(errand))

    @property
    def next_time(self) -> float:
        return self._timers[0].time if self._timers else math.inf

    def run_until(self, moment: float) -> None:
        while self.next_time <= moment:
            timer = heapq.heappop(self._timers)
            self.now = timer.time
            if timer.action:
                timer.action()
        self.now = moment

    def __str__(self) -> str:
        minutes, seconds = divmod(int(self.now), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
