"""Where one truck is, as it drives along a path or stands on it."""

from collections.abc import Callable

from haulspot.simulator.clock import Clock, Timer
from haulspot.simulator.geometry import Path


class Motion:
    def __init__(self, clock: Clock, point: complex, direction: complex) -> None:
        self.path = Path([point])
        self.speed = 0.0
        self._clock = clock
        self._direction = direction
        self._reversing = False
        self._start = self._goal = self._since = 0.0
        self._arrival: Timer | None = None

    @property
    def travelled(self) -> float:
        return min(self._goal, self._start + self.speed * (self._clock.now - self._since))

    @property
    def remaining(self) -> float:
        return self.path.length - self.travelled

    @property
    def pose(self) -> tuple[complex, complex]:
        """The truck's position, and the way that it faces."""
        point, direction = self.path.at(self.travelled)
        if direction is None:
            return point, self._direction
        return point, -direction if self._reversing else direction

    def plan(self, *points: complex, reversing: bool = False) -> None:
        """Stop, and take a new path from here."""
        self.halt()
        here, self._direction = self.pose
        self.path = Path([here, *points])
        self._start = self._goal = 0.0
        self._reversing = reversing

    def drive(self, goal: float, speed: float, then: Callable[[], None]) -> None:
        """Drive until `goal` metres of the path are behind."""
        if self._arrival and (goal, speed) == (self._goal, self.speed):
            return
        self.halt()
        self._goal, self.speed, self._since = goal, speed, self._clock.now

        def arrive() -> None:
            self._start, self.speed, self._arrival = goal, 0.0, None
            then()

        self._arrival = self._clock.after((goal - self._start) / speed, arrive)

    def halt(self) -> None:
        self._start = self._goal = self.travelled
        self.speed = 0.0
        if self._arrival:
            self._arrival.cancel()
            self._arrival = None
