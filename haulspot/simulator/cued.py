"""The simulator's trucks as an AHS for `haulspot conform`: they do what the kit asks of a person.

The kit is the operator, so the errands that a shift's people would run are dropped.
"""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from random import Random
from uuid import uuid4

from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.control import Control
from haulspot.simulator.endpoints import Endpoints
from haulspot.simulator.geometry import Frame, Path, facing
from haulspot.simulator.lastmile import LastMile
from haulspot.simulator.link import Link
from haulspot.simulator.messages import fleet_definition
from haulspot.simulator.mine import Area, Entrance, Mine, Place, TruckModel
from haulspot.simulator.motion import Motion
from haulspot.simulator.options import Json, Options
from haulspot.simulator.radio import Radio
from haulspot.simulator.referee import Referee
from haulspot.simulator.roads import Spur
from haulspot.simulator.site import FLEET_IDS
from haulspot.simulator.telemetry import report_all_stop
from haulspot.simulator.truck import Truck
from haulspot.simulator.world import World

_MODEL = TruckModel("HT90", tonnes=90, metres_per_second=8.5)
_LANE_M = 120
_TASK_S = 40
_OBSTACLE_M = 80
_FORCED = {
    "defer zone": "zone deferred",
    "reject zone": "zone rejected",
    "reject sync": "sync rejected",
}


@dataclass(kw_only=True)
class _CuedWorld(World):
    """A world in which things go wrong only on cue."""

    forced: set[tuple[str, str]] = field(default_factory=set)

    def goes_wrong(self, chance: float, kind: str, subject: str) -> bool:
        wrong = (kind, subject) in self.forced
        self.forced.discard((kind, subject))
        return wrong


class CuedTruck(Truck):
    """A truck that waits to be sent somewhere, and then appears at the start of the road in."""

    bound_for: Area | None = None
    obstacle_after_m: float | None = None

    def go(self, area: Area) -> None:
        self.bound_for = area
        if self.last_mile is None:
            entrance, self.bound_for = area.entrances[0], None
            spur = entrance.spur
            self.motion = Motion(self.world.clock, spur.lane.points[0], spur.direction)
            self.last_mile = LastMile(self, area, entrance)

    def move_on(self, ended: LastMile) -> None:
        self.last_mile = None
        if self.bound_for:
            self.go(self.bound_for)

    def step(self) -> None:
        super().step()
        place = self.last_mile.body.place if self.last_mile else None
        if self.obstacle_after_m and place and place.is_spot and self.motion.speed:
            metres = min(self.obstacle_after_m, self.motion.remaining * 0.9)
            self.obstacle_after_m = None
            self.world.clock.after(metres / self.motion.speed, self._hit_obstacle)

    def _hit_obstacle(self) -> None:
        if self.last_mile:
            self.last_mile.hit_obstacle()
            self.step()


class CuedAhs:
    attended = False
    typed: str | None = None

    def __init__(self, edition: int, truck_type: type[CuedTruck] = CuedTruck) -> None:
        self._edition, self._truck_type = edition, truck_type
        self._clock = Clock()
        self._trucks: dict[str, CuedTruck] = {}
        self._places: dict[int, tuple[Place, Json]] = {}
        self._world: _CuedWorld

    def now(self) -> float:
        return self._clock.now

    @asynccontextmanager
    async def connected(
        self, url: str, token: str | None, places: Sequence[tuple[str, Json]]
    ) -> AsyncIterator[None]:
        """`places` are the site's, each as its UUID and its V1 form."""
        frame = Frame(*(places[0][1][key] for key in ("Latitude", "Longitude", "Elevation")))
        for name, each in places:
            point = frame.point(each["Longitude"], each["Latitude"])
            place = Place(
                point, facing(each["Heading"]), each.get("Capacity", 1), each["PlaceId"], name
            )
            self._places[place.id] = place, each
        referee, endpoints = Referee(self._clock), Endpoints(url, patience_s=10)
        link = Link(endpoints, self._edition, token, PlaceCache(referee.violation), None)
        radio, yard = Radio(self._clock, [link]), _spur(0, Place(-_LANE_M * 2, -1))
        self._world = world = _CuedWorld(
            mine=Mine(name="", frame=frame, map={}, go_line=yard, areas=(), fleet=[_MODEL]),
            clock=self._clock,
            radio=radio,
            control=Control(endpoints, Options(url=url), on_write=radio.expect_news),
            referee=referee,
            random=Random(1),
            on_event=None,
            place_ids={place.uuid: place.id for place, _ in self._places.values()},
        )
        trucks = [self._add_truck(), self._add_truck()]
        link.fleet = self._fleet()
        for truck in trucks:
            truck.zones.come_online(forgetful=True)
        try:
            yield
        finally:
            await link.close()
            await world.control.close()

    async def step(self, until: float) -> None:
        """Talk to the service. Only once it has nothing more to say does time move on."""
        clock, radio = self._clock, self._world.radio
        link = radio.links[0]
        before = link.messages
        radio.expect_news()
        await radio.settle()
        quiet = link.messages == before and not link.pongs
        clock.run_until(min(clock.next_time, until) if quiet else clock.now)
        clock.errands.clear()
        await radio.settle()
        if quiet or link.messages != before:
            trucks = (each for each in self._trucks.values() if each.listed and each.zones.online)
            await radio.exchange(link, [truck.position() for truck in trucks])

    def cue(self, action: str, truck_id: str | None, spot_id: int | None) -> None:
        idle = (each for each in self._trucks.values() if each.last_mile is None)
        truck = self._trucks[truck_id] if truck_id else next(idle, None)
        if action == "commission":
            self._list(self._add_truck(), listed=True)
        elif action in ("all-stop", "end all-stop"):
            self._set_all_stop(on=action == "all-stop")
        elif truck and action == "send" and spot_id:
            truck.go(self._area_of(spot_id))
        elif truck and action in _FORCED:
            self._world.forced.add((_FORCED[action], truck.name))
        elif truck:
            self._tell(truck, action)

    def _tell(self, truck: CuedTruck, action: str) -> None:
        last_mile = truck.last_mile
        actions: dict[str, Callable[[], None]] = {
            "offline": truck.zones.go_offline,
            "reconnect truck": partial(truck.zones.come_online, forgetful=True),
            "manual": partial(truck.telemetry.set_manual, True),
            "autonomous": partial(truck.telemetry.set_manual, False),
            "drop": partial(self._list, truck, listed=False),
            "list": partial(self._list, truck, listed=True),
        }
        if last_mile:
            actions |= {"quit": partial(last_mile.end, "quit"), "approach": last_mile.approach}
            actions["drive clear"] = partial(last_mile.end, "done")
        if action == "exception":
            truck.obstacle_after_m = _OBSTACLE_M
        elif action in actions:
            actions[action]()
            truck.nudge()

    def _set_all_stop(self, *, on: bool) -> None:
        world, link = self._world, self._world.radio.links[0]
        if on:
            world.all_stops[link] = str(uuid4())
        report_all_stop(world, link, world.all_stops[link] if on else world.all_stops.pop(link))
        for truck in self._trucks.values():
            truck.nudge()

    def _add_truck(self) -> CuedTruck:
        world = self._world
        truck = self._truck_type(world, len(self._trucks), _MODEL, world.radio.links[0])
        world.trucks[truck.id] = world.radio.listeners[truck.id] = self._trucks[truck.id] = truck
        return truck

    def _fleet(self) -> Json:
        equipment = [truck.equipment() for truck in self._trucks.values() if truck.listed]
        return {"AHSId": FLEET_IDS[0], "Equipment": equipment}

    def _list(self, truck: CuedTruck, *, listed: bool) -> None:
        truck.listed = listed
        self._world.radio.send(truck.link, fleet_definition(self._fleet()))
        if listed:
            truck.zones.come_online(forgetful=True)
            return
        truck.zones.go_offline()
        if truck.last_mile:
            truck.last_mile.stop(forgetful=True)

    def _area_of(self, spot_id: int) -> Area:
        spot, fields = self._places[spot_id]
        chain = fields["ServiceChain"][0]
        primary, *staging = (
            self._places[each][0] for each in (chain["LinkQueuePrimary"], *chain["LinkQueueStage"])
        )
        return Area(
            name=f"area {fields['OwnerWayId']}",
            way_id=fields["OwnerWayId"],
            task=fields["Action"],
            entrances=[Entrance(_spur(chain["LinkWayId"], primary), primary, staging)],
            spots=[spot],
            seconds=_TASK_S,
        )


def _spur(way_id: int, queue: Place) -> Spur:
    """A straight road that ends at a queue."""
    lane = Path([queue.point - queue.direction * _LANE_M, queue.point])
    return Spur(way_id, lane, "", "", queue.point, queue.direction)
