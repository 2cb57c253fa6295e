"""The policy zones in one truck's memory, and the AHS's answers about them."""

import uuid
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import shapely

from haulspot.simulator.clock import Timer
from haulspot.simulator.geometry import Frame, Path
from haulspot.simulator.messages import envelope
from haulspot.simulator.options import Json

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck

_STOP_SHORT_M = 10
_CRAWL = 0.05


@dataclass(frozen=True, slots=True)
class Zone:
    id: str
    shape: shapely.Polygon
    policies: Json

    @classmethod
    def read(cls, feature: Json, frame: Frame) -> "Zone":
        outline, *holes = (
            [(point.real, point.imag) for point in (frame.point(*xyz[:2]) for xyz in ring)]
            for ring in feature["geometry"]["coordinates"]
        )
        policies = feature["properties"]["policies"]
        return cls(feature["id"], shapely.Polygon(outline, holes), policies)

    def covers(self, point: complex) -> bool:
        return bool(shapely.contains_xy(self.shape, point.real, point.imag))

    def pace(self, usual_speed: float) -> float:
        """The share of its usual speed that a truck may keep in here."""
        limit = self.policies.get("speedLimit")
        if not limit:
            return 1
        whole = usual_speed if limit["type"] == "absolute" else 100
        return float(min(1, max(_CRAWL, limit["value"] / whole)))


class ZoneMemory:
    def __init__(self, truck: "Truck") -> None:
        self.held: dict[str, Zone] = {}
        self.in_sync = False
        self.online = True
        self.untold = True
        """The truck has lost zones, and the service cannot know it yet."""
        self._truck, self._world = truck, truck.world
        self._deferred: dict[str, Timer] = {}
        self._syncing: dict[str, Zone] = {}
        self._sync_timer: Timer | None = None
        self._sync_id = ""
        self._event_ids: list[str] = []
        """Of each `OutOfSyncV1`, until a sync has followed the last of them."""
        self._sync_answer: Json | None = None

    def go_offline(self) -> None:
        self.online = self.in_sync = False
        self._drop_work()

    def come_online(self, *, forgetful: bool) -> None:
        self.online, self.in_sync = True, False
        self._drop_work()
        if forgetful:
            self.held.clear()
            self.untold = True
        self._event_ids.append(str(uuid.uuid4()))
        self._send("OutOfSyncV1", EventId=self._event_ids[-1])

    def activate(self, body: Json) -> None:
        zone, world = self._read(body["Zone"]), self._world
        answer = partial(self._send, "ActivateZoneResponseV1", ZoneId=zone.id)
        if self._event_ids:
            return  # The sync would undo it, and the answer would pass for one to a later request.
        if not self.online and world.random.random() < 0.5:
            answer(Status="Rejected", Reason="UnexpectedOffline")
        elif not self.online or zone.id in self._deferred:
            answer(Status="Accepted")
        elif zone.id in self.held:
            answer(Status="Activated")
        elif world.goes_wrong(0.01, "zone rejected", self._truck.name):
            answer(Status="Rejected", Reason="UnknownZoneRejection")
        elif world.goes_wrong(0.08, "zone deferred", self._truck.name):
            answer(Status="Accepted")
            delay = world.random.uniform(5, 60)
            self._deferred[zone.id] = world.clock.after(delay, partial(self._adopt, zone))
        else:
            self._adopt(zone)

    def deactivate(self, body: Json) -> None:
        if not self.online:
            return
        zone_id = body["ZoneId"]
        if timer := self._deferred.pop(zone_id, None):
            timer.cancel()
        self.held.pop(zone_id, None)
        self._syncing.pop(zone_id, None)
        self._send("DeactivateZoneResponseV1", ZoneId=zone_id, Status="Deactivated")

    def sync(self, body: Json) -> None:
        """Replace everything that the truck holds."""
        world, name = self._world, self._truck.name
        if body["RequestId"] == self._sync_id:
            if self._sync_answer:
                self._send("SyncActiveZonesResponseV1", **self._sync_answer)
            return
        self._drop_work()
        self._sync_id, self._sync_answer = body["RequestId"], None
        if self._sync_id not in self._event_ids[:-1]:
            self._event_ids.clear()
        self.in_sync = self.untold = False
        if not self.online:
            self._answer_sync(Status="Rejected", Reason="UnexpectedOffline")
            return
        self.held.clear()
        self._syncing = {zone.id: zone for zone in map(self._read, body["Zones"])}
        if world.goes_wrong(0.08, "sync rejected", name):
            self._answer_sync(Status="Rejected", Reason="UnknownZoneRejection")
        elif world.goes_wrong(0.4, "sync deferred", name):
            self._sync_timer = world.clock.after(world.random.uniform(5, 45), self._finish_sync)
        else:
            self._finish_sync()

    def next_leg(self, path: Path, start: float) -> tuple[float, float]:
        """How far along a haul the truck can go at one pace, and that pace."""
        zones = [z for z in self.held.values() if z.policies.keys() & {"exclusion", "speedLimit"}]
        goal = path.length
        if not zones:
            return goal, 1
        line = shapely.LineString([(point.real, point.imag) for point in path.points])
        for zone in zones:
            barred = "exclusion" in zone.policies and not zone.covers(path.at(start)[0])
            for crossing in shapely.get_coordinates(line.intersection(zone.shape.boundary)):
                distance = line.project(shapely.Point(crossing))
                if distance > start + 0.1:
                    goal = min(goal, distance - _STOP_SHORT_M * barred)
        middle, usual = path.at((start + goal) / 2)[0], self._truck.model.metres_per_second
        return goal, min((zone.pace(usual) for zone in zones if zone.covers(middle)), default=1)

    def _read(self, feature: Json) -> Zone:
        self._world.zone_ids.add(feature["id"])
        return Zone.read(feature, self._world.mine.frame)

    def _adopt(self, zone: Zone) -> None:
        self._deferred.pop(zone.id, None)
        self.held[zone.id] = zone
        self._send("ActivateZoneResponseV1", ZoneId=zone.id, Status="Activated")

    def _finish_sync(self) -> None:
        self.held.update(self._syncing)
        self.in_sync = True
        self._answer_sync(Status="Activated")

    def _answer_sync(self, **outcome: str) -> None:
        self._sync_answer = {"ResponseId": self._sync_id, **outcome}
        self._send("SyncActiveZonesResponseV1", **self._sync_answer)

    def _drop_work(self) -> None:
        for timer in (*self._deferred.values(), self._sync_timer):
            if timer:
                timer.cancel()
        self._deferred.clear()
        self._truck.nudge()

    def _send(self, kind: str, **body: str) -> None:
        self._truck.send(envelope(kind, body, EquipmentId=self._truck.id))
        self._truck.nudge()
