"""A truck's body inside an area: in single file along queues, and on and off a spot."""

from typing import TYPE_CHECKING

from haulspot.simulator.editions import Stop
from haulspot.simulator.geometry import LEFT
from haulspot.simulator.mine import QUEUE_GAP_M, Area, Entrance

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck

_LANE_SPEED = 5.0
_SPOTTING_SPEED = 2.0
_PULL_ASIDE_M = 16
_CLOSE_ENOUGH_M = 0.01


class Manoeuvre:
    """Where the truck is. It knows nothing of grants, and outlasts any one `LastMileId`."""

    def __init__(self, truck: "Truck", area: Area, entrance: Entrance | None) -> None:
        self.truck, self.area, self.entrance = truck, area, entrance
        self.place: Stop | None = None
        """Where the truck stands or is heading."""
        self.reached = False
        self.ground: Stop | None = None
        """The spot that the truck is on, from reversing in until it has pulled clear."""
        self.passed: list[int | str] = []
        """The queues that are behind it."""
        self.clearing = False
        self.towed = False
        self._lines, self._motion = truck.world.lines, truck.motion
        self._short_m = 0.0
        """How far short of the front of its queue the truck will stop."""
        if entrance:
            queue = entrance.primary
            name = truck.edition.name_of(queue)
            self.head_for(Stop(queue.id, name, queue.point, queue.direction))

    @property
    def line(self) -> list["Manoeuvre"]:
        """The single file that the truck is in, front first, or nothing."""
        line = self._lines.get(self.place.key, []) if self.place else []
        return line if self in line else []

    @property
    def inside(self) -> Stop | None:
        """The spot or queue that the truck is in. One that waits outside a queue is in none."""
        if self.ground or not self.line:
            return self.ground
        stop_line = self._stop_line_m()
        outside = stop_line and self._motion.remaining > stop_line - _CLOSE_ENOUGH_M
        return None if outside else self.place

    def has_ahead(self, stop: Stop) -> bool:
        """Whether the truck would have to drive to be in this place."""
        here = self.inside
        there = here and (here == stop if stop.is_spot else here.key == stop.key)
        return not there and stop.key not in self.passed

    def head_for(self, stop: Stop) -> None:
        """Set out for a place. From a spot it only pulls clear, and must then be told again."""
        if self.place and not self.place.is_spot:
            self.passed.append(self.place.key)
            self._leave_line()
        self.reached = False
        if self.ground:
            self.place, self.clearing = None, True
            self._motion.plan(self.ground.way_off)
            return
        self.place = stop
        if stop.is_spot:
            self._motion.plan(stop.way_on)
            return
        if self.entrance and self._stop_line_m():
            self._motion.plan(*self.entrance.spur.lane.points)
        else:
            self._motion.plan(stop.way_on, stop.point)
        self._short_m = self._motion.remaining
        self._lines[stop.key].append(self)

    def pull_out(self) -> None:
        """Set out off the spot or out of the line, for good."""
        if not self.reached:
            self._leave_line()
        here, direction = self._motion.pose
        aside = here + direction * (1 + LEFT) * _PULL_ASIDE_M
        self._motion.plan(self.ground.way_off if self.ground else aside)
        self.clearing = True

    def pull_clear(self) -> bool:
        """Drive on off the spot or out of the line, and say whether the truck is clear."""
        if not self._drive_on(_LANE_SPEED, self.truck.can_move):
            return False
        self.clearing, self.ground = False, None
        self._leave_line()
        return True

    def advance(self, *, free: bool, permitted: bool) -> bool:
        """Drive towards its place, and say whether it has just arrived.

        A truck that is free but not permitted goes no further than a primary queue's stop line.
        """
        if self.place is None or self.reached:
            return False
        if self.place.is_spot:
            self.reached = self._drive_to_spot(self.place, free and permitted)
        else:
            self.reached = self._file_along(free, permitted)
        return self.reached

    def _stop_line_m(self) -> float:
        """How far from the front a truck without permission waits. Only an entrance has one."""
        if self.entrance and self.place and self.entrance.primary.id == self.place.key:
            return self.entrance.primary.capacity * QUEUE_GAP_M
        return 0

    def _leave_line(self) -> None:
        if line := self.line:
            self._nudge_follower(line)
            line.remove(self)

    def _nudge_follower(self, line: list["Manoeuvre"]) -> None:
        position = line.index(self) + 1
        if position < len(line):
            line[position].truck.nudge()

    def _file_along(self, free: bool, permitted: bool) -> bool:
        line, remaining = self.line, self._motion.remaining
        short = 0.0 if permitted else self._stop_line_m() or remaining
        if position := line.index(self):
            short = max(short, line[position - 1]._short_m + QUEUE_GAP_M)
        short = min(short, remaining) if free else remaining
        if short != self._short_m:
            self._short_m = short
            self._nudge_follower(line)
        if remaining - short > _CLOSE_ENOUGH_M:
            self._motion.drive(self._motion.path.length - short, _LANE_SPEED, self.truck.step)
            return False
        self._motion.halt()
        return free and permitted and not position

    def _drive_to_spot(self, spot: Stop, may_drive: bool) -> bool:
        if not self.ground and self._drive_on(_LANE_SPEED, may_drive):
            self.ground = spot
            self._motion.plan(spot.point, reversing=spot.back_in)
        return bool(self.ground) and self._drive_on(_SPOTTING_SPEED, may_drive)

    def _drive_on(self, speed: float, may_drive: bool) -> bool:
        """Drive to the end of the path, and say whether the truck is there."""
        if may_drive and self._motion.remaining > _CLOSE_ENOUGH_M:
            self._motion.drive(self._motion.path.length, speed, self.truck.step)
            return False
        self._motion.halt()
        return may_drive
