"""One autonomous truck: its haul cycle, and the messages that its AHS relays."""

from collections import Counter, deque

from haulspot.simulator.editions import Edition, Stop
from haulspot.simulator.lastmile import LastMile
from haulspot.simulator.link import Link
from haulspot.simulator.messages import envelope, opened, timestamp
from haulspot.simulator.mine import (
    TRUCK_LENGTH_M,
    TRUCK_WIDTH_M,
    Area,
    Entrance,
    TruckModel,
    stable_id,
)
from haulspot.simulator.motion import Motion
from haulspot.simulator.options import Json
from haulspot.simulator.roads import AGENT, PROFILE
from haulspot.simulator.telemetry import Telemetry
from haulspot.simulator.world import World
from haulspot.simulator.zones import ZoneMemory

_NO_ROUTE_WAIT_S = 30
_MAX_DISMISSALS = 3
_REPORTS = ("ApproachingLastMile", "OccupyingPlace", "LeftPlace", "LastMileDispatchingQuit")


class Truck:
    def __init__(self, world: World, number: int, model: TruckModel, link: Link) -> None:
        self.name = f"HT{number + 1:03}"
        self.id = stable_id(self.name)
        self.world, self.model, self.link = world, model, link
        self.edition = Edition(world, link.edition, self.id)
        self._bay = world.mine.parking_bay(number)
        self._spur = world.mine.go_line
        """The road by which it came to where it is."""
        self.motion = Motion(world.clock, self._bay, -self._spur.direction)
        self.zones = ZoneMemory(self)
        self.telemetry = Telemetry(self)
        self.last_mile: LastMile | None = None
        self.origin: Area | None = None
        self.destination: Area | None = None
        self.cargo: str | None = None
        self.loads_to_fuel = world.random.randint(1, 10)
        self.parked = False
        self.listed = True
        """False while its AHS has dropped it from the fleet."""
        self.recent_reports: deque[Json] = deque(maxlen=8)
        self.lacked_when_granted: set[str] = set()
        """Zones that it did not hold when a grant came. The zone audit empties this."""
        self._entrance: Entrance | None = None
        self._haul_speed: float | None = None
        self._lost: Json | None = None
        self._sent_to: tuple[str, list[Stop]] = "", []
        self._dismissals = 0
        self._nudged = False

    @property
    def can_move(self) -> bool:
        return self.zones.in_sync and not self.telemetry.halted

    @property
    def busy(self) -> bool:
        return bool(self.motion.speed or (self.last_mile and self.last_mile.task.under_way))

    def refuel(self) -> None:
        self.loads_to_fuel = 10

    def tow(self) -> bool:
        """Have it taken clear by hand, unless it is restarting or already on its way out."""
        if not (self.last_mile and self.last_mile.id) or self.last_mile.ending:
            return False
        self.last_mile.end("towed")
        return True

    def start_shift(self, delay: float) -> None:
        if self.edition.number == 2 and self.world.random.random() < 0.25:
            # Left overnight on the loading floor, so it has no way in to name.
            self.destination = area = self._next_area()
            assert area
            self._spur = spur = area.entrances[0].spur
            floor = spur.beyond(20, -self.world.random.uniform(25, 45))
            self.motion = Motion(self.world.clock, floor, spur.direction)
            self._haul_speed = self.model.metres_per_second
            self.nudge()
        else:
            self.destination = self._next_area()
            self.world.clock.errand_after(delay, self._find_route)

    def send(self, message: Json, *, may_be_lost: bool = False) -> None:
        if may_be_lost and self.world.goes_wrong(0.01, "message lost", self.name):
            self._lost = message
            return
        self.world.radio.send(self.link, message)
        if self.world.goes_wrong(0.01, "message repeated", self.name):
            self.world.radio.send(self.link, message)
        if opened(message)[0].startswith(_REPORTS):
            self.recent_reports.append(message)

    def overhear(self, message: Json) -> None:
        """Have a grant judged by the exclusions that stood when it was sent."""
        kind, body = opened(message)
        last_mile = self.last_mile
        if last_mile and kind.startswith("OccupyPlace") and body["LastMileId"] == last_mile.id:
            before = self._sent_to[1] if self._sent_to[0] == last_mile.id else []
            self._sent_to = last_mile.id, self.edition.granted(message)
            new = (stop for stop in self._sent_to[1] if stop not in before)
            if self._sent_to[1] and self.telemetry.known_halted:
                self.world.referee.violation(f"{self.name} was granted a place while halted")
            if not last_mile.ending:
                self.world.referee.judge_sending(self.name, filter(last_mile.body.has_ahead, new))

    def hear(self, message: Json) -> None:
        kind, body = opened(message)
        if not self.listed:
            return
        if kind == "ActivateZoneRequestV1":
            self.zones.activate(body)
        elif kind == "DeactivateZoneRequestV1":
            self.zones.deactivate(body)
        elif kind == "SyncActiveZonesRequestV1":
            self.zones.sync(body)
        elif (last_mile := self.last_mile) and last_mile.id:
            if body.get("LastMileId") in (None, last_mile.id):
                self._obey(last_mile, kind, message)
            elif kind == "VehicleDismissedV1" and not last_mile.ending:
                # In V1 a dismissal's id is only for the log, so a stale one is obeyed too.
                self._take_dismissal(last_mile)
            self.nudge()

    def nudge(self) -> None:
        """Have the truck look again, once everything that is arriving now has arrived."""
        if not self._nudged:
            self._nudged = True
            self.world.clock.after(0, self.step)

    def step(self) -> None:
        self._nudged = False
        if self.last_mile:
            self.last_mile.step()
        elif self._haul_speed:
            self._haul(self._haul_speed)

    def move_on(self, ended: LastMile) -> None:
        self.last_mile, self.origin, self._entrance = None, ended.area, None
        if self._dismissals >= _MAX_DISMISSALS:
            return
        if ended.ending != "done" and not ended.task.done:
            if self.edition.number == 2 and self.world.random.random() < 0.5:
                self._haul_speed = self.model.metres_per_second
                self.nudge()
                return
        else:
            self.destination = self._next_area()
        self.world.clock.errand_after(0, self._find_route)

    def equipment(self) -> Json:
        return {
            "EquipmentId": self.id,
            "HID": self.name,
            "Type": "Hauler",
            "OEM": "Simulated",
            "Model": self.model.name,
            "Autonomous": True,
            "Length": TRUCK_LENGTH_M,
            "Width": TRUCK_WIDTH_M,
        }

    def position(self) -> Json:
        body = {
            **self.world.mine.frame.pose(*self.motion.pose),
            "LatitudeAccuracy": 0.1,
            "LongitudeAccuracy": 0.1,
            "ElevationAccuracy": 0.2,
            "HeadingAccuracy": 1.0,
            "Speed": round(min(self.motion.speed, self.model.metres_per_second) * 3.6),
            "Timestamp": timestamp(),
        }
        return envelope("MachinePositionV1", body, EquipmentId=self.id)

    def whereabouts(self) -> str:
        if self.last_mile:
            where = str(self.last_mile)
        elif self._dismissals >= _MAX_DISMISSALS:
            where = f"dismissed {self._dismissals} times in a row"
        else:
            goal = self.destination.name if self.destination else "the go-line"
            where = f"on the road to {goal}" if self._haul_speed else f"without a route to {goal}"
        if self.telemetry.halted:
            return f"{where}, halted"
        return where if self.can_move else f"{where}, with its zones out of sync"

    def _obey(self, last_mile: LastMile, kind: str, message: Json) -> None:
        request_id = message[kind].get("RequestId")
        if kind.startswith("VehicleDismissed"):
            self._dismissals += last_mile.ending is None
            self._take_dismissal(last_mile)
        elif kind.startswith("OccupyPlace") and not last_mile.ending:
            stops = self.edition.granted(message)
            self._dismissals = 0
            if stops and not self.zones.untold:
                self.lacked_when_granted |= self.world.zone_ids - self.zones.held.keys()
            last_mile.take_grant(stops, request_id)
        elif kind.startswith(("LeavePlace", "TaskStart")):
            place = last_mile.body.place
            spotted = place and last_mile.body.reached and place.name == message[kind]["PlaceId"]
            if request_id:
                refusal = None if spotted else "Not on that spot"
                last_mile.answer(kind.replace("Request", "Response"), request_id, refusal)
            if spotted and not last_mile.ending:
                if kind.startswith("TaskStart"):
                    last_mile.task.start()
                else:
                    last_mile.end("done")

    def _take_dismissal(self, last_mile: LastMile) -> None:
        if last_mile.ending == "towed" or self._dismissals >= _MAX_DISMISSALS:
            last_mile.end("dismissed")
        elif last_mile.ending is None:
            self.world.say(f"{self.name} is dismissed, and begins again")
            last_mile.stop(forgetful=False)
            last_mile.approach()

    def _next_area(self) -> Area | None:
        """The area where it should be done soonest, or None to park. A real FMS chooses this."""
        world = self.world
        areas = world.mine.areas
        if self.cargo:
            choices = [a for a in areas if a.task.startswith("Dump") and a.material == self.cargo]
        elif world.shift_over:
            return None
        else:
            bays = [area for area in areas if area.task == "Fuel" and self.loads_to_fuel <= 0]
            choices = bays or [area for area in areas if area.task == "Load"]
        bound = Counter(other.destination for other in world.trucks.values() if other is not self)

        def seconds(area: Area) -> float:
            haul = world.mine.haul_metres.get((self.origin, area), 0) / self.model.metres_per_second
            work = area.task_seconds(self.model.tonnes)
            return (max(haul, work * bound[area] / area.at_once) + work) * world.random.uniform(
                1, 1.3
            )

        return min(choices, key=seconds)

    async def _find_route(self) -> None:
        world, area = self.world, self.destination
        self._entrance = world.random.choice(area.entrances) if area else None
        spur = self._entrance.spur if self._entrance else world.mine.go_line
        ends = {"from": self._spur.exit, "to": spur.mouth}
        route = await world.control.find(
            "/api/map/route", (404, 409), agent=AGENT, profile=PROFILE, **ends
        )
        if route is None:
            world.clock.errand_after(_NO_ROUTE_WAIT_S, self._find_route)
            return
        points = [complex(x, y) for x, y, *_ in route["Geometry"]]
        self.motion.plan(*points, *(() if area else (*spur.lane.points, self._bay)))
        self._spur, self._haul_speed = spur, self.model.metres_per_second
        if area and (metres := world.mine.haul_metres.get((self.origin, area))):
            self._haul_speed *= self.motion.path.length / metres
        self.step()

    def _haul(self, speed: float) -> None:
        motion = self.motion
        if motion.remaining > 0.01:
            goal, pace = self.zones.next_leg(motion.path, motion.travelled)
            if self.can_move and goal > motion.travelled:
                motion.drive(goal, speed * pace, self.step)
            else:
                motion.halt()
        elif self.destination is None:
            motion.halt()
            self._haul_speed, self.parked = None, True
            if self._lost:
                self.send(self._lost)
        else:
            self._haul_speed = self._lost = None
            self.last_mile = LastMile(self, self.destination, self._entrance)
