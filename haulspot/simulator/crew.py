"""The dozer driver and the control-room operator, who each make regular rounds."""

from haulspot.simulator.options import Json
from haulspot.simulator.world import World

_DOZER_ROUND_S = 420
_ALERT_ROUND_S = 60


class Dozer:
    """Flattens the paddock's piles, so that their spots can be used again."""

    def __init__(self, world: World) -> None:
        self._world = world
        paddocks = (area for area in world.mine.areas if area.task == "DumpPaddock")
        self._spots = [spot for area in paddocks for spot in area.spots]

    async def make_round(self) -> None:
        world = self._world
        for spot in self._spots:
            path = f"/api/places/{spot.id}"
            view = await world.control.find(path, (404,))
            if view and view["SpotV1"]["SpotState"] == "Exhausted":
                await world.control.attempt("POST", f"{path}/reset")
                world.say(f"The dozer has flattened spot {spot.id}")
        world.clock.errand_after(_DOZER_ROUND_S, self.make_round)


class Operator:
    """Answers each alert with its own remedy, and does nothing about a truck that merely waits."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._seen: set[str] = set()

    async def make_round(self) -> None:
        world = self._world
        alerts = await world.control.items("/api/alerts")
        # An alert stands for a whole round first, as it would while someone looked into it.
        standing = [alert for alert in alerts if alert["AlertId"] in self._seen]
        self._seen = {alert["AlertId"] for alert in alerts}
        done = set()
        for alert in standing:
            path = self._remedy(alert)
            if path and path not in done and await world.control.attempt("POST", path) is not None:
                done.add(path)
                verb = path.rpartition("/")[2]
                world.remedies[verb] += 1
                world.say(f"The operator answers with {verb}: {alert['Text']}")
                await world.radio.settle()
        world.clock.errand_after(_ALERT_ROUND_S, self.make_round)

    def _remedy(self, alert: Json) -> str | None:
        truck = self._world.trucks.get(alert["VehicleId"])
        if truck is None:
            return None
        if alert["Kind"] in ("Exception", "GrantRejected"):
            return f"/api/trucks/{truck.id}/reissue"
        if alert["Kind"] in ("ZoneRejected", "SyncRejected") and truck.zones.online:
            return f"/api/trucks/{truck.id}/resync"
        if alert["Kind"] == "Fence" and self._surely_empty(alert["PlaceId"]):
            return f"/api/places/{alert['PlaceId']}/release"
        return None

    def _surely_empty(self, place_id: int) -> bool:
        """Only a spot is ever released: a truck fenced in a queue would lose its turn."""
        world = self._world
        is_spot = any(spot.id == place_id for area in world.mine.areas for spot in area.spots)
        grants = (truck.last_mile.grant for truck in world.trucks.values() if truck.last_mile)
        expected = any(stop.key == place_id for grant in grants for stop in grant)
        return is_spot and world.radio.all_up and not (expected or world.referee.occupied(place_id))
