"""Puts a mine's places on the site, or finds them again there after an earlier run."""

from collections import defaultdict
from collections.abc import Hashable

from haulspot.simulator.messages import PLACE_KINDS
from haulspot.simulator.mine import Area, Place
from haulspot.simulator.options import Json
from haulspot.simulator.world import World

_PRIMARY, _STAGING, _SPOT = PLACE_KINDS
_RESTORED = ("Latitude", "Longitude", "Heading", "PlaceState", "Capacity", "ServiceChain")


def _role(kind: str, place: Json) -> Hashable:
    """What a place is for. Ids cannot say, since the service chooses them and never reuses one."""
    if kind == _STAGING:
        return kind, frozenset(place["ParentQueueId"])
    return kind, place["LinkWayId" if kind == _PRIMARY else "OwnerWayId"]


class Survey:
    def __init__(self, world: World) -> None:
        self._world = world
        self._existing: dict[Hashable, list[Json]] = defaultdict(list)

    async def put_places(self) -> None:
        for view in await self._world.control.items("/api/places"):
            kind = next(kind for kind in PLACE_KINDS if kind in view)
            self._existing[_role(kind, view[kind])].append(view)
        for area in self._world.mine.areas:
            await self._put_queues(area)
            for spot in area.spots:
                await self._put(spot, _SPOT, _spot(area))

    async def _put_queues(self, area: Area) -> None:
        queue = {"PlaceIO": "PullThrough", "Origin": "Front"}
        parents: dict[Place, list[Place]] = defaultdict(list)
        for way in area.entrances:
            details = {"Capacity": way.primary.capacity, "LinkWayId": way.spur.way_id}
            await self._put(way.primary, _PRIMARY, {**queue, **details})
            for parent, child in zip((way.primary, *way.staging), way.staging, strict=False):
                parents[child].append(parent)
        for child, feeders in parents.items():
            ids = [feeder.id for feeder in feeders]
            await self._put(
                child, _STAGING, {**queue, "Capacity": child.capacity, "ParentQueueId": ids}
            )

    async def _put(self, place: Place, kind: str, details: Json) -> None:
        world = self._world
        pose = world.mine.frame.pose(place.point, place.direction)
        wanted = {**pose, "PlaceState": "Open", **details}
        if found := self._existing[_role(kind, wanted)]:
            view = found.pop(0)
            changes = {k: v for k, v in wanted.items() if k in _RESTORED and view[kind][k] != v}
            if changes:
                await world.control.write("PATCH", f"/api/places/{view[kind]['PlaceId']}", changes)
        else:
            view = await world.control.write("POST", "/api/places", {kind: wanted})
        place.id, place.uuid = view[kind]["PlaceId"], view["PlaceUuid"]
        world.place_ids[place.uuid] = place.id


def _spot(area: Area) -> Json:
    return {
        "Action": area.task,
        "PlaceIO": "PullThrough" if area.task == "Fuel" else "BackIn",
        "Origin": {"Load": "Load", "DumpPaddock": "Pile", "Fuel": "Front"}.get(area.task, "Rear"),
        "OwnerWayId": area.way_id,
        "OwnerGUID": area.machine_id,
        "ServiceMaxUtilization": 1 if area.task == "DumpPaddock" else None,
        "ServiceChain": [
            {
                "LinkWayId": way.spur.way_id,
                "LinkQueuePrimary": way.primary.id,
                "LinkQueueStage": [queue.id for queue in way.staging],
            }
            for way in area.entrances
        ],
    }
