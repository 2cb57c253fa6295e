"""One truck's way through one area: in single file, and only where it is permitted."""

import uuid
from typing import TYPE_CHECKING, Literal

from haulspot.simulator.editions import Stop
from haulspot.simulator.geometry import LEFT
from haulspot.simulator.mine import QUEUE_GAP_M, Area, Entrance
from haulspot.simulator.task import Task

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck

_LANE_SPEED = 5.0
_SPOTTING_SPEED = 2.0
_PULL_ASIDE_M = 16
_CLOSE_ENOUGH_M = 0.01

Ending = Literal["done", "quit", "towed", "dismissed"]


class LastMile:
    def __init__(self, truck: "Truck", area: Area, entrance: Entrance | None) -> None:
        self.id = str(uuid.uuid4())
        self.truck, self.area, self.entrance = truck, area, entrance
        self.task = Task(self)
        self.grant: list[Stop] = []
        self.place: Stop | None = None
        """Where the truck stands or is heading."""
        self.reached = False
        self.snagged = False
        self.ending: Ending | None = None
        self._world, self._motion = truck.world, truck.motion
        self._left: set[int | str] = set()
        self._ground: Stop | None = None
        """The spot that the truck's body is on, from reversing in until it has pulled clear."""
        self._clearing = False
        self._short_m = 0.0
        """How far short of the front of its queue the truck will stop."""
        self._request_id: str | None = None
        """A V2 grant that is yet to be accepted."""
        if entrance:
            queue = entrance.primary
            name = truck.edition.name_of(queue)
            self._head_for(Stop(queue.id, name, queue.point, queue.direction))
        truck.send(truck.edition.approach(self.id, area, entrance))

    @property
    def permitted(self) -> bool:
        return not self.snagged and self._in_grant(self.place)

    def report(self, kind: str, **fields: object) -> None:
        self.truck.send(self.truck.edition.message(kind, self.id, **fields))

    def answer(self, kind: str, request_id: str, refusal: str | None = None) -> None:
        response = "Rejected" if refusal else "Accepted"
        self.report(kind, RequestId=request_id, Response=response, Detail=refusal)

    def take_grant(self, stops: list[Stop], request_id: str | None) -> None:
        stops = [stop for stop in stops if stop.key not in self._left]
        refusal = self._objection(stops) if request_id else None
        if request_id and refusal:
            self.answer("OccupyPlaceResponseV1", request_id, refusal)
            stops, request_id = [stop for stop in stops if stop in self.grant], None
        elif stops:
            self.snagged = False
            if any(stop not in self.grant for stop in stops):
                places = ", ".join(map(str, stops))
                self._world.say(f"{self.truck.name} is granted {places} at {self.area.name}")
        self.grant, self._request_id = stops, request_id
        self._accept()

    def hit_obstacle(self) -> None:
        assert self.place
        self.snagged = True
        self.truck.send(self.truck.edition.obstacle(self.id, self.place))

    def end(self, ending: Ending) -> None:
        """Pull off the spot or out of the line. The service is told once the truck is clear."""
        if self.ending is None:
            self.task.abandon()
            here, direction = self._motion.pose
            aside = here + direction * (1 + LEFT) * _PULL_ASIDE_M
            self._motion.plan(self._ground.way_off if self._ground else aside)
            self._clearing = True
            if ending == "quit" and self.truck.edition.number == 2:
                self.report("LastMileDispatchingQuit")
        self.ending = ending
        self.truck.nudge()

    def step(self) -> None:
        """Do whatever the truck's permissions and the trucks ahead of it now allow."""
        if self._clearing and not self._pull_clear():
            return
        if self.ending:
            self._finish()
            return
        if self.truck.can_move and not self.snagged:
            self._choose_place()
        if self._clearing:
            self.step()
        elif self.place and not self.reached:
            if self.place.is_spot:
                self._drive_to_spot(self.place)
            else:
                self._file_along(self.place)

    def __str__(self) -> str:
        where = f"{'at' if self.reached else 'short of'} {self.place}" if self.place else "inside"
        grant = ", ".join(map(str, self.grant)) or "nothing"
        state = ", in exception" * self.snagged + f", {self.ending}" * bool(self.ending)
        return f"{where} at {self.area.name}, granted {grant}{state}"

    def _in_grant(self, place: Stop | None) -> bool:
        return place is not None and any(stop.key == place.key for stop in self.grant)

    def _stop_line_m(self, place: Stop) -> float | None:
        """How far from the front a truck without permission waits, if this is the entrance."""
        if self.entrance and self.entrance.primary.id == place.key:
            return self.entrance.primary.capacity * QUEUE_GAP_M
        return None

    def _objection(self, stops: list[Stop]) -> str | None:
        place = self.place
        if place and not stops and not self.reached:
            # The service would take an acceptance to mean that the truck is not in the place.
            stop_line = self._stop_line_m(place)
            outside = stop_line is not None and self._motion.remaining > stop_line - _CLOSE_ENOUGH_M
            if self._ground or not (place.is_spot or outside):
                return "Stopped, but already inside the place"
        news = any(stop not in self.grant for stop in stops)
        if news and self._world.goes_wrong(0.02, "grant rejected", self.truck.name):
            return "No path could be planned"
        return None

    def _accept(self) -> None:
        moving_off = self.grant and self._ground and not self._in_grant(self._ground)
        if self._request_id and not moving_off:
            self.answer("OccupyPlaceResponseV1", self._request_id)
            self._request_id = None

    def _choose_place(self) -> None:
        place = self.place
        same = next((stop for stop in self.grant if place and stop.key == place.key), None)
        others = [stop for stop in self.grant if stop is not same]
        if place and same and same.is_spot:
            if same != place and not self.reached:
                self._head_for(same)
        elif others and (self.reached or not same):
            if place and not place.is_spot:
                self._leave_line(place)
                self._left.add(place.key)
                self.grant = others
                self.report("LeftPlace", PlaceId=place.name)
            self._head_for(others[0])

    def _head_for(self, stop: Stop) -> None:
        self.task.abandon()
        self.reached = False
        if self._ground:
            self.place, self._clearing = None, True
            self._motion.plan(self._ground.way_off)
            return
        self.place = stop
        if stop.is_spot:
            self._motion.plan(stop.way_on)
            return
        if self.entrance and self._stop_line_m(stop) is not None:
            self._motion.plan(*self.entrance.spur.lane.points)
        else:
            self._motion.plan(stop.way_on, stop.point)
        self._short_m = self._motion.remaining
        self._world.lines[stop.key].append(self)

    def _leave_line(self, place: Stop) -> None:
        line = self._world.lines[place.key]
        if self in line:
            self._nudge_follower(line)
            line.remove(self)

    def _nudge_follower(self, line: list["LastMile"]) -> None:
        position = line.index(self) + 1
        if position < len(line):
            line[position].truck.nudge()

    def _file_along(self, queue: Stop) -> None:
        line, remaining = self._world.lines[queue.key], self._motion.remaining
        free = self.truck.can_move and not self.snagged
        short = 0.0 if self.permitted else self._stop_line_m(queue) or remaining
        if position := line.index(self):
            short = max(short, line[position - 1]._short_m + QUEUE_GAP_M)
        short = min(short, remaining) if free else remaining
        if short != self._short_m:
            self._short_m = short
            self._nudge_follower(line)
        if remaining - short > _CLOSE_ENOUGH_M:
            self._motion.drive(self._motion.path.length - short, _LANE_SPEED, self.truck.step)
            return
        self._motion.halt()
        if free and self.permitted and not position:
            self.reached = True
            self.report("OccupyingPlace", PlaceId=queue.name)
            self.step()

    def _drive_to_spot(self, spot: Stop) -> None:
        speed = _SPOTTING_SPEED if self._ground else _LANE_SPEED
        if not self._drive_on(speed, self.permitted):
            return
        if self._ground:
            self.reached = True
            self.report("OccupyingPlace", PlaceId=spot.name)
            self.task.begin()
        else:
            self._ground = spot
            self._world.referee.enter(self.truck.name, spot.key, spot.point)
            self._motion.plan(spot.point, reversing=spot.back_in)
            self.step()

    def _drive_on(self, speed: float, permitted: bool = True) -> bool:
        """Drive to the end of the path, and say whether the truck is there."""
        if not (permitted and self.truck.can_move):
            self._motion.halt()
            return False
        if self._motion.remaining > _CLOSE_ENOUGH_M:
            self._motion.drive(self._motion.path.length, speed, self.truck.step)
            return False
        self._motion.halt()
        return True

    def _pull_clear(self) -> bool:
        if not self._drive_on(_LANE_SPEED):
            return False
        self._clearing = False
        if self._ground:
            self._ground = None
            self._world.referee.leave(self.truck.name)
        if self.ending is None:
            self._accept()
        elif self.place:
            self._leave_line(self.place)
        if self.ending == "towed":
            self._world.clock.errand_after(30, self.task.dismiss)
        return True

    def _finish(self) -> None:
        if self.ending == "towed":
            return
        place = self.place or next(iter(self.grant), None)
        if self.ending == "quit" and self.truck.edition.number == 1:
            self.report("LastMileDispatchingQuit")
        elif self.ending != "dismissed" and place:
            left = self.truck.edition.message("LeftPlace", self.id, PlaceId=place.name)
            self.truck.send(left, may_be_lost=self.ending == "done")
        self.truck.move_on(self)
