"""The throwaway site: the built-in places, and the part that each spot plays in a scenario."""

import json
from dataclasses import dataclass
from math import cos, radians, remainder
from typing import Literal, NamedTuple

from domain.earth import METRES_PER_DEGREE
from haulspot.conformance.judge.transcript import Json, PlaceId

Role = Literal["load", "other", "dump", "crusher"]
NEEDS: dict[Role, str] = {
    "load": "a Load spot",
    "other": "a second Load spot behind the same queues",
    "dump": "a DumpOverEdge or DumpPaddock spot",
    "crusher": "a DumpCrusher spot",
}
_KINDS = {
    "PrimaryQueueSpotV1": "primary queue",
    "StagingQueueSpotV1": "staging queue",
    "SpotV1": "spot",
}
_SHOVEL = "c0f04a11-0000-4000-8000-000000000100"
_CRUSHER = "c0f04a11-0000-4000-8000-000000000300"

MACHINES = [
    {"EquipmentId": machine_id, "HID": name, "Type": kind, "OEM": "Haulspot", "Model": kind}
    | {"Autonomous": False, "Length": 14.0, "Width": 8.0}
    for machine_id, name, kind in ((_SHOVEL, "EX01", "Shovel"), (_CRUSHER, "CR01", "Crusher"))
]


class Point(NamedTuple):
    latitude: float
    longitude: float
    elevation: float = 0

    def moved(self, east: float, north: float) -> Json:
        degrees_east = east / METRES_PER_DEGREE / cos(radians(self.latitude))
        return {
            "Latitude": round(self.latitude + north / METRES_PER_DEGREE, 7),
            "Longitude": round(remainder(self.longitude + degrees_east, 360), 7),
            "Elevation": self.elevation,
        }


DEFAULT_ORIGIN = Point(-23.1, 119.2, 610)


def built_in(origin: Point) -> list[tuple[str, Json]]:
    """Each place under its type's key, queues first. Every road runs east."""

    def queue(place_id: int, east: float, north: float, **link: object) -> Json:
        pose = {**origin.moved(east, north), "Heading": 90}
        use = {"PlaceIO": "PullThrough", "Origin": "Front", "Capacity": 3, "PlaceState": "Open"}
        return {"PlaceId": place_id, **pose, **use, **link}

    def spot(place_id: int, north: float, action: str, owner: str | None, *chain: int) -> Json:
        way, primary, *staging = chain
        return {
            "PlaceId": place_id,
            **origin.moved(170, north),
            "Heading": 270,
            "PlaceIO": "BackIn",
            "Origin": "Load" if action == "Load" else "Axle",
            "Action": action,
            "OwnerWayId": way * 10,
            "OwnerGUID": owner,
            "ServiceChain": [
                {"LinkWayId": way, "LinkQueuePrimary": primary, "LinkQueueStage": staging}
            ],
        }

    return [
        ("PrimaryQueueSpotV1", queue(1, 0, 0, LinkWayId=10)),
        ("PrimaryQueueSpotV1", queue(2, 0, -150, LinkWayId=20)),
        ("StagingQueueSpotV1", queue(3, 85, -150, ParentQueueId=[2])),
        ("PrimaryQueueSpotV1", queue(4, 0, -300, LinkWayId=30)),
        ("SpotV1", spot(11, 20, "Load", _SHOVEL, 10, 1)),
        ("SpotV1", spot(12, -20, "Load", _SHOVEL, 10, 1)),
        ("SpotV1", spot(21, -150, "DumpOverEdge", None, 20, 2, 3)),
        ("SpotV1", spot(31, -300, "DumpCrusher", _CRUSHER, 30, 4)),
    ]


@dataclass(frozen=True)
class SitePlace:
    kind: str
    uuid: str
    fields: Json

    @property
    def id(self) -> int:
        return int(self.fields["PlaceId"])

    @property
    def names(self) -> tuple[PlaceId, PlaceId]:
        """In V1 and in V2."""
        return self.id, self.uuid

    @property
    def point(self) -> Point:
        return Point(*(self.fields[key] for key in ("Latitude", "Longitude", "Elevation")))

    @property
    def way(self) -> int:
        return int(self.fields["ServiceChain"][0]["LinkWayId"])

    @property
    def queues(self) -> list[int]:
        chain = self.fields["ServiceChain"][0]
        return [chain["LinkQueuePrimary"], *chain["LinkQueueStage"]]

    def __str__(self) -> str:
        return f"{_KINDS[self.kind]} {self.id}"


class Layout:
    def __init__(self, views: list[Json]) -> None:
        """`views` are the items of `GET /api/places`."""
        places = (SitePlace(k, v["PlaceUuid"], v[k]) for v in views for k in _KINDS if k in v)
        self.places = {place.id: place for place in places}
        self.spots = [place for place in self.places.values() if place.kind == "SpotV1"]
        loads = self._doing("Load")
        pairs = ((a, b) for a in loads for b in loads if a is not b and _alike(a, b))
        pair = next(pairs, loads[:1])
        found: dict[Role, list[SitePlace]] = {
            "load": [*pair[:1]],
            "other": [*pair[1:]],
            "dump": self._doing("DumpOverEdge", "DumpPaddock"),
            "crusher": self._doing("DumpCrusher"),
        }
        self.roles = {role: spots[0] for role, spots in found.items() if spots}

    def _doing(self, *actions: str) -> list[SitePlace]:
        return [spot for spot in self.spots if spot.fields["Action"] in actions]

    def as_json(self) -> str:
        """The body of a `PlaceAllV1`, which `--places` and `haulspot import` read."""
        kinds = {k: [p.fields for p in self.places.values() if p.kind == k] for k in _KINDS}
        page = {"ChangeSet": 0, "DocumentSequence": 1, "DocumentCount": 1}
        return json.dumps({"PlaceAllV1": page | kinds}, indent=2)

    def rows(self) -> list[tuple[str, ...]]:
        """A table of the places that scenarios use, with its heading."""
        spots = self.roles.values()
        used = dict.fromkeys(each for spot in spots for each in (*spot.queues, spot.id))
        heading = "Place", "PlaceId in V2", "Latitude", "Longitude", "Elevation", "Heading", "Use"
        rows: list[tuple[str, ...]] = [heading]
        for place in map(self.places.__getitem__, used):
            fields, point = place.fields, place.point
            if place.kind == "SpotV1":
                use = f"{fields['Action']}, in area {fields['OwnerWayId']}"
            elif "LinkWayId" in fields:
                use = f"At the end of way {fields['LinkWayId']}"
            else:
                use = f"After queue {', '.join(map(str, fields['ParentQueueId']))}"
            where = f"{point.latitude:.7f}", f"{point.longitude:.7f}", f"{point.elevation:g}"
            rows.append((str(place), place.uuid, *where, str(fields["Heading"]), use))
        return rows


def _alike(one: SitePlace, other: SitePlace) -> bool:
    return one.queues == other.queues and one.fields["OwnerWayId"] == other.fields["OwnerWayId"]
