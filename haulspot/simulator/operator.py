"""The control-room operator, who goes by the API's answers and by what can be seen in the pit."""

from collections.abc import Awaitable, Callable

from haulspot.simulator.options import Json
from haulspot.simulator.sight import Sight
from haulspot.simulator.world import World

_ROUND_S = 60
_STALLED_ROUNDS = 5


class Operator:
    """Answers each alert with the first of its remedies that is safe and does something."""

    def __init__(self, world: World) -> None:
        self._world, self._control, self._sight = world, world.control, Sight(world)
        self._queues = [queue.id for area in world.mine.areas for queue in area.queues]
        self._seen: set[int] = set()
        self._fronts: dict[int, tuple[object, int]] = {}
        """What stands at the front of each lane, and for how many rounds it has."""
        self._placed: set[tuple[str, int]] = set()
        """Trucks that it has given a turn in a queue, and that have not been granted it since.
        A release would take that turn away again."""
        self._deadlocked: dict[str, int] = {}
        """For how many rounds running an alert has shown each truck at a dead end."""
        self._remedies: dict[str, Callable[[Json], Awaitable[bool]]] = {
            "line": self._line,
            "release": self._release,
            "reissue": self._reissue,
            "resync": self._resync,
            "reset": self._reset,
            "dismiss": self._dismiss,
            "acknowledge": self._acknowledge,
        }

    async def make_round(self) -> None:
        # The service may have acted by itself since, on a timer or on a pong.
        self._world.radio.expect_news()
        await self._world.radio.settle()
        alerts = await self._control.items("/api/alerts")
        # An alert stands for a whole round first, as it would while someone looked into it.
        standing = [alert["AlertId"] for alert in alerts if alert["AlertId"] in self._seen]
        self._seen = {alert["AlertId"] for alert in alerts}
        self._placed = {(t, queue) for t, queue in self._placed if t in self._sight.lane(queue)}
        self._break_deadlock(alerts)
        for alert_id in standing:
            alert = next((each for each in alerts if each["AlertId"] == alert_id), None)
            if alert and await self._answer(alert):
                alerts = await self._control.items("/api/alerts")
        for truck_id in self._sight.towed():
            await self._order("dismiss", f"/api/trucks/{truck_id}/dismiss", "a truck was towed")
        # `Silence` would point to these lanes, but it runs on the wall clock.
        for queue_id in filter(self._has_stalled, self._queues):
            await self._put_line(queue_id, f"the lane of queue {queue_id} stands still")
        self._world.clock.errand_after(_ROUND_S, self.make_round)

    async def _answer(self, alert: Json) -> bool:
        for name, remedy in self._remedies.items():
            if name in alert["Remedies"] and await remedy(alert):
                return True
        return False

    async def _order(
        self, remedy: str, path: str, why: str, body: Json | None = None, method: str = "POST"
    ) -> bool:
        if await self._control.attempt(method, path, body) is None:
            return False
        self._world.remedies[remedy] += 1
        self._world.say(f"The operator answers with {remedy}: {why}")
        await self._world.radio.settle()
        return True

    def _trucks(self, alert: Json) -> list[str]:
        return list(filter(self._sight.knows, alert.get("VehicleIds") or [alert["VehicleId"]]))

    def _break_deadlock(self, alerts: list[Json]) -> None:
        """The last resort: have a truck taken off its spot, so that it can be dismissed."""
        named = (t for alert in filter(self._is_dead_end, alerts) for t in self._trucks(alert))
        self._deadlocked = {each: self._deadlocked.get(each, 0) + 1 for each in named}
        for truck_id, rounds in self._deadlocked.items():
            truck = self._world.trucks[truck_id]
            if rounds > _STALLED_ROUNDS and self._sight.spot_under(truck_id) and truck.tow():
                self._world.remedies["tow"] += 1
                self._world.say(f"The operator has {truck.name} towed off its spot")
                self._deadlocked.clear()
                return

    def _is_dead_end(self, alert: Json) -> bool:
        """A deadlock; or a crusher's truck that may have left, and so is given no task start."""
        area = self._sight.in_areas().get(alert["VehicleId"])
        at_crusher = area is not None and area.task == "DumpCrusher"
        return alert["Kind"] == "Deadlock" or (alert["Kind"] == "MayHaveFinished" and at_crusher)

    def _has_stalled(self, queue_id: int) -> bool:
        front = self._sight.front_of(queue_id)
        before, rounds = self._fronts.get(queue_id, (None, 0))
        rounds = rounds + 1 if front and front == before else 0
        self._fronts[queue_id] = front, rounds
        return rounds >= _STALLED_ROUNDS

    async def _line(self, alert: Json) -> bool:
        trucks = set(self._trucks(alert))
        for queue_id in self._queues:
            concerned = trucks.intersection(self._sight.lane(queue_id))
            if concerned and await self._put_line(queue_id, alert["Text"]):
                return True
        return False

    async def _put_line(self, queue_id: int, why: str) -> bool:
        """Give the service the order of a lane, if it has another."""
        path, lane = f"/api/places/{queue_id}", self._sight.lane(queue_id)
        place = await self._control.find(path, (404,))
        if place is None:
            return False
        line = [entry["VehicleId"] for entry in place["Line"]]
        self._placed -= {(e["VehicleId"], queue_id) for e in place["Line"] if not e["Fenced"]}
        outside: dict[str, Json] = {}
        if primary := place.get("PrimaryQueueSpotV1"):
            for truck_id in (each for each in lane if each not in line):
                last_mile = (await self._control.get(f"/api/trucks/{truck_id}"))["LastMile"]
                if last_mile and last_mile["FromWayId"] == primary["LinkWayId"]:
                    behind = self._sight.is_in_lane(truck_id, queue_id) and not last_mile["Holds"]
                    if behind or last_mile["WaitingFor"] == queue_id:
                        outside[truck_id] = last_mile
        seen = [each for each in lane if each in line or each in outside]
        # The API shows no order among those outside, but does say when one waits for another.
        passed_over = outside and next(iter(outside.values()))["Reason"] == "EarlierApproach"
        if not passed_over and seen == [each for each in (*line, *outside) if each in lane]:
            return False
        self._placed |= {(each, queue_id) for each in outside}
        vehicles = seen + [each for each in line if each not in lane]
        return await self._order("line", f"{path}/line", why, {"Vehicles": vehicles}, "PUT")

    async def _release(self, alert: Json) -> bool:
        for truck_id in self._trucks(alert):
            fences = [alert["PlaceId"]]
            if alert["Kind"] != "Fence":
                fences = (await self._control.get(f"/api/trucks/{truck_id}"))["Fences"]
            for place_id in fences:
                path = f"/api/places/{place_id}/release?vehicle={truck_id}"
                if (truck_id, place_id) in self._placed:
                    continue
                clear = self._sight.is_clear_of(truck_id, place_id)
                if (
                    clear
                    and await self._is_told(truck_id, place_id)
                    and await self._order("release", path, alert["Text"])
                ):
                    return True
        return False

    async def _is_told(self, truck_id: str, place_id: int) -> bool:
        place = await self._control.find(f"/api/places/{place_id}", (404,)) or {"Line": []}
        return all(e.get("Told", True) for e in place["Line"] if e["VehicleId"] == truck_id)

    async def _reissue(self, alert: Json) -> bool:
        for truck_id in self._trucks(alert):
            path, body = f"/api/trucks/{truck_id}", None
            spot = self._sight.spot_under(truck_id)
            if spot and alert["Kind"] in ("Deadlock", "GrantRejected"):
                # A truck that is sent back to the spot under it waits for nobody.
                last_mile = (await self._control.get(path))["LastMile"]
                if last_mile and last_mile.get("PlaceId") != spot:
                    body = {"ToType": "Place", "PlaceId": spot}
            if alert["Kind"] == "Deadlock" and not body:
                continue
            if await self._order("reissue", f"{path}/reissue", alert["Text"], body):
                return True
        return False

    async def _dismiss(self, alert: Json) -> bool:
        safe = self._sight.stands_clear if alert["Kind"] == "Deadlock" else self._sight.is_gone
        for truck_id in filter(safe, self._trucks(alert)):
            if await self._order("dismiss", f"/api/trucks/{truck_id}/dismiss", alert["Text"]):
                return True
        return False

    async def _resync(self, alert: Json) -> bool:
        path = f"/api/trucks/{alert['VehicleId']}/resync"
        return bool(self._trucks(alert)) and await self._order("resync", path, alert["Text"])

    async def _reset(self, alert: Json) -> bool:
        return await self._order("reset", f"/api/places/{alert['PlaceId']}/reset", alert["Text"])

    async def _acknowledge(self, alert: Json) -> bool:
        # Acknowledging a line that is still wrong would only hide it.
        if "line" in alert["Remedies"]:
            return False
        path = f"/api/alerts/{alert['AlertId']}"
        return await self._order("acknowledge", path, alert["Text"], method="DELETE")
