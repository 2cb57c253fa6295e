"""Mine time: a list of things that will happen, in order."""

import heapq
import itertools
import math
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field

Action = Callable[[], Awaitable[None] | None]


@dataclass(order=True, slots=True)
class Timer:
    time: int
    order: int
    action: Action | None = field(compare=False)

    def cancel(self) -> None:
        self.action = None


class Clock:
    """Things happen on whole seconds, so that those of one second share a round trip."""

    def __init__(self) -> None:
        self.now = 0.0
        self._timers: list[Timer] = []
        self._order = itertools.count()

    def after(self, seconds: float, action: Action) -> Timer:
        timer = Timer(math.ceil(self.now + seconds), next(self._order), action)
        heapq.heappush(self._timers, timer)
        return timer

    @property
    def next_time(self) -> float:
        return self._timers[0].time if self._timers else math.inf

    def due(self) -> Iterator[Action]:
        """Everything due by now, including what is added for now along the way."""
        while self.next_time <= self.now:
            if action := heapq.heappop(self._timers).action:
                yield action

    def __str__(self) -> str:
        minutes, seconds = divmod(int(self.now), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
