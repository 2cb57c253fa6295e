"""The referee knows where trucks physically are, and nothing of grants."""

from collections.abc import Hashable

from haulspot.simulator.clock import Clock
from haulspot.simulator.mine import TRUCK_LENGTH_M


class Referee:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._ground: dict[str, tuple[Hashable, complex]] = {}
        self._violations: dict[str, str] = {}

    @property
    def violations(self) -> list[str]:
        return [f"{time} {text}" for text, time in self._violations.items()]

    def violation(self, text: str) -> None:
        """The same fault, seen again, counts once."""
        self._violations.setdefault(text, str(self._clock))

    def enter(self, truck: str, spot: Hashable, point: complex) -> None:
        """A truck begins its last manoeuvre onto a spot, which it believes is at `point`."""
        for other, (other_spot, other_point) in self._ground.items():
            apart = abs(point - other_point)
            if other_spot == spot:
                self.violation(f"{truck} drove onto spot {spot} while {other} was on it")
            elif apart < TRUCK_LENGTH_M:
                self.violation(
                    f"{truck} drove onto spot {spot}, {apart:.1f} m from {other} on {other_spot}"
                )
        self._ground[truck] = spot, point

    def leave(self, truck: str) -> None:
        del self._ground[truck]

    def occupied(self, spot: Hashable) -> bool:
        return any(spot == taken for taken, _ in self._ground.values())
