"""One truck's way through one area: what it has been granted, and what it reports."""

import itertools
import uuid
from typing import TYPE_CHECKING, Literal

from haulspot.simulator.editions import Stop
from haulspot.simulator.manoeuvre import Manoeuvre
from haulspot.simulator.mine import Area, Entrance
from haulspot.simulator.options import Json
from haulspot.simulator.task import Task

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck

Ending = Literal["done", "quit", "towed", "dismissed"]


class LastMile:
    def __init__(self, truck: "Truck", area: Area, entrance: Entrance | None) -> None:
        self.id = ""
        """Empty while the truck has forgotten its last mile, or has been dismissed from it."""
        self.truck, self.area = truck, area
        self.body = Manoeuvre(truck, area, entrance)
        self.task = Task(self)
        self.grant: list[Stop] = []
        """What is left of the last grant that the truck received."""
        self.snagged = False
        self.ending: Ending | None = None
        self._world = truck.world
        self._named: dict[int | str, Stop] = {}
        """Each place that a grant under this id has named."""
        self._left: set[int | str] = set()
        """The queues that it has reported leaving under this id."""
        self._departures: dict[int | str, Json] = {}
        """The `LeftPlace` that it owes for each place that it has reported reaching."""
        self._request_id: str | None = None
        """A V2 grant that is yet to be accepted."""
        self._rejected: tuple[str, str] | None = None
        self.approach()

    @property
    def permitted(self) -> bool:
        return not self.snagged and self._in_grant(self.body.place)

    def approach(self) -> None:
        """Begin under a new id, from where the truck is."""
        body, edition = self.body, self.truck.edition
        self.id = str(uuid.uuid4())
        # Only V2 lets a truck that is past its queues name no way in.
        entrance = body.entrance if body.line or edition.number == 1 else None
        self.truck.send(edition.approach(self.id, self.area, entrance))
        self.truck.nudge()

    def stop(self, *, forgetful: bool) -> None:
        """Give up the id and its grant, and stand still until the next approach."""
        self.id, self.snagged, self.body.reached = "", False, False
        self.task.abandon()
        self._set_grant([])
        self._named.clear()
        self._left.clear()
        if forgetful:
            self._departures.clear()

    def report(self, kind: str, **fields: object) -> None:
        self.truck.send(self.truck.edition.message(kind, self.id, **fields))

    def answer(self, kind: str, request_id: str, refusal: str | None = None) -> None:
        response = "Rejected" if refusal else "Accepted"
        self.report(kind, RequestId=request_id, Response=response, Detail=refusal)

    def take_grant(self, stops: list[Stop], request_id: str | None) -> None:
        ahead = [stop for stop in stops if stop.key not in self.body.passed]
        if request_id and (refusal := self._objection(ahead, request_id)):
            self._rejected = request_id, refusal
            self.answer("OccupyPlaceResponseV1", request_id, refusal)
            self._set_grant([])
            return
        if any(stop not in self.grant for stop in ahead):
            places = ", ".join(map(str, ahead))
            self._world.say(f"{self.truck.name} is granted {places} at {self.area.name}")
        self.snagged = self.snagged and not ahead
        self._named.update({stop.key: stop for stop in stops})
        self._set_grant(ahead, request_id)
        self._accept()

    def hit_obstacle(self) -> None:
        assert self.body.place
        self.snagged = True
        self.truck.telemetry.set_obstructed(True)
        self.truck.send(self.truck.edition.obstacle(self.id, self.body.place))

    def end(self, ending: Ending) -> None:
        """Pull off the spot or out of the line. The service is told once the truck is clear."""
        if self.ending is None:
            self.task.abandon()
            self._set_grant([])
            self.body.pull_out()
            if ending == "quit" and self.truck.edition.number == 2:
                self.report("LastMileDispatchingQuit")
                # The service cannot know whether it got as far as these.
                for stop in (self.body.ground, self.body.place):
                    if stop and stop.key in self._named and (stop.is_spot or self.body.passed):
                        self._owe_departure(stop)
        self.ending = ending
        self.truck.nudge()

    def step(self) -> None:
        """Do whatever the truck's permissions and the trucks ahead of it now allow."""
        body = self.body
        self.truck.telemetry.set_obstructed(self.snagged and not self.ending)
        if body.clearing and not self._pull_clear():
            return
        if self.ending:
            self._finish()
            return
        free = bool(self.id) and self.truck.can_move and not self.snagged
        if free:
            self._choose_place()
        arrived = not body.clearing and body.advance(free=free, permitted=self.permitted)
        self._show_referee()
        self._world.referee.judge_spots(self.truck.name)
        self._judge_queue()
        if arrived and body.place:
            self.report("OccupyingPlace", PlaceId=body.place.name)
            self._owe_departure(body.place)
            if body.place.is_spot:
                self.task.begin()
        if arrived or body.clearing:
            self.step()

    def __str__(self) -> str:
        place = self.body.place
        where = f"{'at' if self.body.reached else 'short of'} {place}" if place else "inside"
        grant = ", ".join(map(str, self.grant)) or "nothing"
        state = ", in exception" * self.snagged + f", {self.ending}" * bool(self.ending)
        return f"{where} at {self.area.name}, granted {grant}{state}"

    def _in_grant(self, place: Stop | None) -> bool:
        return place is not None and any(stop.key == place.key for stop in self.grant)

    def _set_grant(self, stops: list[Stop], request_id: str | None = None) -> None:
        self.grant, self._request_id = stops, request_id
        self._show_referee()
        self.truck.nudge()

    def _show_referee(self) -> None:
        bound_for = next((stop for stop in self.grant if stop.is_spot), None)
        self._world.referee.see(self.truck.name, self.body.ground, bound_for)

    def _judge_queue(self) -> None:
        def gets_in(body: Manoeuvre) -> bool:
            return bool(body.inside or (body.truck.last_mile and body.truck.last_mile.permitted))

        # A truck that must wait outside keeps out all those behind it.
        entering = [body.truck.name for body in itertools.takewhile(gets_in, self.body.line)]
        for queue in self.area.queues:
            if self.body.place and self.body.place.key == queue.id:
                self._world.referee.judge_queue(queue, entering)

    def _overstayed(self) -> Stop | None:
        """A place once granted that the truck is in, and has not reported reaching."""
        place = self.body.inside
        return place if place and place.key in self._named.keys() - self._departures else None

    def _objection(self, stops: list[Stop], request_id: str) -> str | None:
        if self._rejected and self._rejected[0] == request_id:
            return self._rejected[1]
        place = self._overstayed()
        # The service would take an acceptance to mean that the truck is not in the place.
        if place and not (stops if place.is_spot else place.key in {stop.key for stop in stops}):
            return "Stopped, but already inside the place"
        news = any(stop not in self.grant for stop in stops)
        if news and self._world.goes_wrong(0.02, "grant rejected", self.truck.name):
            return "No path could be planned"
        return None

    def _accept(self) -> None:
        """A truck that is sent from a spot which it was reversing onto accepts once it is off."""
        place = self._overstayed()
        if self._request_id and not (place and place.is_spot and place not in self.grant):
            self.answer("OccupyPlaceResponseV1", self._request_id)
            self._request_id = None

    def _choose_place(self) -> None:
        body, place = self.body, self.body.place
        same = next((stop for stop in self.grant if place and stop.key == place.key), None)
        others = [stop for stop in self.grant if stop is not same]
        if same and same.is_spot:
            if same != place and not body.reached:
                self._head_for(same)
        elif others and (body.reached or not body.line):
            self._head_for(others[0])
        if self._in_grant(body.place):
            # After a restart, that includes a queue that it had passed under its earlier id.
            for key in body.passed:
                if key in self._named and key not in self._left:
                    self._left.add(key)
                    self._departures.pop(key, None)
                    self.report("LeftPlace", PlaceId=self._named[key].name)

    def _head_for(self, stop: Stop) -> None:
        self.task.abandon()
        self.body.head_for(stop)
        self.grant = [each for each in self.grant if each.key not in self.body.passed]

    def _owe_departure(self, place: Stop) -> None:
        left = self.truck.edition.message("LeftPlace", self.id, PlaceId=place.name)
        self._departures[place.key] = left

    def _pull_clear(self) -> bool:
        spot = self.body.ground
        if not self.body.pull_clear():
            return False
        self._show_referee()
        self.body.towed = self.ending == "towed"
        if self.ending is None:
            if spot and spot.key in self._departures:
                self.truck.send(self._departures.pop(spot.key))
            self._accept()
        return True

    def _finish(self) -> None:
        if self.ending == "towed":
            return
        if self.ending == "quit" and self.truck.edition.number == 1:
            self.report("LastMileDispatchingQuit")
        else:
            for left in self._departures.values():
                self.truck.send(left, may_be_lost=self.ending == "done")
        self.truck.move_on(self)
