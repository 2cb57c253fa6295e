"""The referee, who judges by where trucks are and where each is free to drive."""

from collections.abc import Iterable, Sequence

import shapely

from haulspot.simulator.clock import Clock
from haulspot.simulator.editions import Stop
from haulspot.simulator.geometry import polygon
from haulspot.simulator.mine import TRUCK_LENGTH_M, TRUCK_WIDTH_M, Place

_BEHIND_FRONT = {"Front": 0, "Load": 0.65, "Axle": 0.75, "Rear": 1, "Pile": 1.2}
"""How far behind a truck's front each `Origin` lies, in truck lengths."""


def _outline(spot: Stop) -> shapely.Polygon:
    front, side = _BEHIND_FRONT[spot.origin] * TRUCK_LENGTH_M, TRUCK_WIDTH_M / 2 * 1j
    rear = front - TRUCK_LENGTH_M
    corners = (front + side, front - side, rear - side, rear + side)
    return polygon(spot.point + spot.direction * corner for corner in corners)


def _clash(one: Stop, other: Stop) -> bool:
    near = abs(one.point - other.point) < 3 * TRUCK_LENGTH_M
    return one.key == other.key or (near and _outline(one).intersects(_outline(other)))


class Referee:
    def __init__(self, clock: Clock) -> None:
        self.exclusions: dict[str, shapely.Polygon] = {}
        """By name, from the moment that each is drawn until someone asks to delete it."""
        self._clock = clock
        self._spots: dict[str, dict[Stop, str]] = {}
        self._violations: dict[str, str] = {}

    @property
    def violations(self) -> list[str]:
        return [f"{time} {text}" for text, time in self._violations.items()]

    def violation(self, text: str) -> None:
        """The same fault, seen again, counts once."""
        self._violations.setdefault(text, str(self._clock))

    def see(self, truck: str, on: Stop | None, bound_for: Stop | None) -> None:
        """Note the spot that a truck is on, and the one that it is free to drive to."""
        spots = ((bound_for, "is free to drive to"), (on, "is on"))
        self._spots[truck] = {spot: how for spot, how in spots if spot}
        if not self._spots[truck]:
            del self._spots[truck]

    def judge_spots(self, truck: str) -> None:
        for spot, how in self._spots.get(truck, {}).items():
            for other, others in self._spots.items():
                for rival, rival_how in others.items():
                    if other != truck and _clash(spot, rival):
                        both = sorted([f"{truck} {how} {spot}", f"{other} {rival_how} {rival}"])
                        self.violation(f"two trucks on one piece of ground: {' and '.join(both)}")

    def judge_queue(self, queue: Place, trucks: Sequence[str]) -> None:
        """`trucks` are in the queue, or free to drive into it."""
        if len(trucks) > queue.capacity:
            self.violation(
                f"queue {queue.id} has room for {queue.capacity}, but lets in {', '.join(trucks)}"
            )

    def judge_sending(self, truck: str, places: Iterable[Stop]) -> None:
        """The service is sending a truck to these places, which it had not before."""
        for place in places:
            for name, shape in self.exclusions.items():
                if shapely.contains_xy(shape, place.point.real, place.point.imag):
                    self.violation(f"{truck} was sent to {place}, inside the exclusion {name!r}")
