"""The two editions of the Spot protocol, behind one face."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from haulspot.simulator.geometry import facing
from haulspot.simulator.messages import envelope, places_in
from haulspot.simulator.mine import Area, Entrance, Place
from haulspot.simulator.options import Json

if TYPE_CHECKING:
    from haulspot.simulator.world import World

_MANOEUVRE_M = 22


@dataclass(frozen=True, slots=True)
class Stop:
    """A place as a truck knows it from a grant."""

    key: int | str
    """The same in both editions."""
    name: int | str
    """Its `PlaceId` in the truck's edition."""
    point: complex
    direction: complex = field(compare=False)
    is_spot: bool = False
    back_in: bool = False
    origin: str = "Front"

    @property
    def way_on(self) -> complex:
        return self.way_off if self.back_in else self.point - self.direction * _MANOEUVRE_M

    @property
    def way_off(self) -> complex:
        return self.point + self.direction * _MANOEUVRE_M

    def __str__(self) -> str:
        return f"{'spot' if self.is_spot else 'queue'} {self.key}"


class Edition:
    def __init__(self, world: "World", number: int, truck_id: str) -> None:
        self.number = number
        self._world, self._truck_id = world, truck_id

    def message(self, kind: str, last_mile_id: str, **fields: object) -> Json:
        """A last-mile message. A `kind` with no version takes the edition's."""
        kind = kind if kind[-1].isdigit() else f"{kind}V{self.number}"
        body = {"LastMileId": last_mile_id, **fields}
        if self.number == 1:
            return envelope(kind, {"VehicleId": self._truck_id, **body})
        return envelope(kind, body, Version=2, EquipmentId=self._truck_id)

    def approach(self, last_mile_id: str, area: Area, entrance: Entrance | None) -> Json:
        destination: Json
        if area.machine:
            destination = {"ToType": "Equipment", "EquipmentId": area.machine_id}
        elif area.task == "Fuel":
            destination = {"ToType": "Place", "PlaceId": self.name_of(area.spots[0])}
        else:
            destination = {"ToType": "Area", "AreaId": area.way_id}
        way_id = entrance.spur.way_id if entrance else None
        return self.message("ApproachingLastMile", last_mile_id, FromWayId=way_id, **destination)

    def obstacle(self, last_mile_id: str, stop: Stop) -> Json:
        text = "Obstacle detected on the path"
        cause: Json = {"ExceptionId": 1, "Description": text}
        if self.number == 2:
            cause = {"Reason": "Obstacle", "Detail": text}
        kind = "LastMileDispatchingException"
        return self.message(kind, last_mile_id, PlaceId=stop.name, **cause)

    def name_of(self, place: Place) -> int | str:
        return place.id if self.number == 1 else place.uuid

    def granted(self, message: Json) -> list[Stop]:
        """The places in a grant, in driving order."""
        if self.number == 1:
            body = message["OccupyPlaceV1"]
            copies = {place["PlaceId"]: place for place in places_in(message)}
            ids = [body["QueueIdPrimary"], *(body["QueueIdStage"] or ()), body["SpotId"]]
            return [self._stop(copies[n], copies[n], n == body["SpotId"]) for n in ids if n]
        body = message["OccupyPlaceRequestV1"]
        places = [*sorted(body["Queues"], key=lambda queue: queue["Sequence"]), body["Spot"]]
        return [self._stop(p, p["Pose"], p is body["Spot"]) for p in places if p]

    def _stop(self, place: Json, pose: Json, is_spot: bool) -> Stop:
        name = place["PlaceId"]
        return Stop(
            key=self._world.place_ids.get(name) or name,
            name=name,
            point=self._world.mine.frame.point(pose["Longitude"], pose["Latitude"]),
            direction=facing(pose["Heading"]),
            is_spot=is_spot,
            back_in=place["PlaceIO"] == "BackIn",
            origin=place["Origin"],
        )
