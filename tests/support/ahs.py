"""A haulage system for tests, and the messages and places that they are written in."""

import json
from collections import deque
from uuid import UUID

from websockets.sync.client import connect

from formats.wire.inbound import read_message

ENVELOPE = {"Protocol", "Version", "Timestamp", "EquipmentId", "CorrelationId"}
DELTAS = {"PlaceCreatedV1", "PlaceUpdatedV1", "PlaceDeletedV1"}
KINDS = ("SpotV1", "PrimaryQueueSpotV1", "StagingQueueSpotV1")


def uid(number):
    return str(UUID(int=number))


AHS, SHOVEL = uid(0xA0), uid(0x50)
T1, T2, T3, T4 = (uid(0x100 + n) for n in range(1, 5))


def message(kind, body, truck=None, **envelope):
    version = 2 if kind.endswith("V2") and kind != "FleetDefinitionV2" else 1
    head = {"Protocol": "Open-Autonomy", "Version": version, "Timestamp": "2026-01-01T00:00:00Z"}
    return {**head, **({"EquipmentId": truck} if truck else {}), **envelope, kind: body}


def equipment(vehicle_id, autonomous=True):
    return {
        "EquipmentId": vehicle_id,
        "HID": f"HT{UUID(vehicle_id).int % 0x100:03d}",
        "Type": "HaulTruck",
        "OEM": "Acme",
        "Model": "400",
        "Autonomous": autonomous,
        "Length": 15.0,
        "Width": 9.0,
    }


def pose(place_id):
    """Places lie 50 m apart along a parallel, in order of id."""
    return {"Latitude": -23.0, "Longitude": 119 + place_id % 100_000 * 0.0005, "Elevation": 500.0}


def _place(place_id, more):
    fixed = {"Heading": 90, "PlaceIO": "PullThrough", "Origin": "Front", "PlaceState": "Open"}
    return {"PlaceId": place_id, **pose(place_id), **fixed, **more}


def primary(place_id, way, capacity=3, **more):
    return {KINDS[1]: _place(place_id, {"Capacity": capacity, "LinkWayId": way, **more})}


def staging(place_id, parents, capacity=1, **more):
    return {KINDS[2]: _place(place_id, {"Capacity": capacity, "ParentQueueId": parents, **more})}


def spot(place_id, *chains, **more):
    """Each chain is (way, primary, *stages)."""
    links = [
        {"LinkWayId": way, "LinkQueuePrimary": first, "LinkQueueStage": stages}
        for way, first, *stages in chains
    ]
    own = {"Action": "Load", "OwnerWayId": 900, "OwnerGUID": SHOVEL, "ServiceChain": links}
    return {KINDS[0]: _place(place_id, {**own, **more})}


def survey(first_id, count):
    """A CSV file of primary queues, each with a way of its own, clear of all that `pose` places."""
    rows = (
        f"{n},{-23.01 - n // 200 * 0.0003:.4f},{119 + n % 200 * 0.0003:.4f},500,90,1,{n}"
        for n in range(first_id, first_id + count)
    )
    return "\n".join(["PlaceId,Latitude,Longitude,Elevation,Heading,Capacity,LinkWayId", *rows])


def zone(name="Blast", around=0.5, policies=None, **properties):
    """A GeoJSON square about the place with that id; by default, about none."""
    x, y = pose(around)["Longitude"], pose(around)["Latitude"]
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[x + dx * 0.0001, y + dy * 0.0001, 0] for dx, dy in corners]
    return {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": {"name": name, "policies": policies or {"exclusion": {}}, **properties},
    }


class Received(dict):
    """A message from the service."""

    @property
    def kind(self):
        return next(key for key in self if key not in ENVELOPE)

    @property
    def body(self):
        return self[self.kind]

    @property
    def truck(self):
        return self.get("EquipmentId") or self.body.get("VehicleId")


class Conversation:
    """What an AHS says and hears, over any transport that gives `write` and `read`.

    Everything heard must fit the service's own models without a warning, and the place cache
    must have no gap.
    """

    def __init__(self):
        self.places = {}
        self._unread = deque()

    def send(self, kind, body, truck=None, **envelope):
        self.write(json.dumps(message(kind, body, truck, **envelope)))

    def hear(self):
        text = self.read()
        assert read_message(text).warnings == ()
        received = Received(json.loads(text))
        self._keep_cache(received)
        return received

    def drain(self, deltas=False):
        """All that earlier commands have caused, found by asking for a summary behind it."""
        self.send("PlaceCommandV1", {"Method": "GET", "Scope": "/summary"}, CorrelationId="drain")
        heard = list(self._unread)
        self._unread.clear()
        while (received := self.hear()).get("CorrelationId") != "drain":
            heard.append(received)
        return [each for each in heard if deltas or each.kind not in DELTAS]

    def settle(self):
        """Wait until all that was sent has been decided, leaving the replies for `drain`."""
        self._unread.extend(self.drain(deltas=True))

    def one(self, kind):
        """The body of the only message waiting, which must be of this kind."""
        heard = self.drain()
        assert [each.kind for each in heard] == [kind], heard
        return heard[0].body

    def fleet(self, *trucks, ahs=AHS):
        listed = [each if isinstance(each, dict) else equipment(each) for each in trucks]
        self.send("FleetDefinitionV2", {"AHSId": ahs, "Equipment": listed})
        self.settle()
        return self

    def report(self, kind, truck, last_mile, **body):
        """A V1 message about a last mile, which is given by number."""
        self.send(kind, {"VehicleId": truck, "LastMileId": uid(last_mile), **body})

    def approach(self, truck, last_mile, way, **to):
        to = to or {"ToType": "Equipment", "EquipmentId": SHOVEL}
        self.report("ApproachingLastMileV1", truck, last_mile, FromWayId=way, **to)

    def occupy(self, truck, last_mile, place_id):
        self.report("OccupyingPlaceV1", truck, last_mile, PlaceId=place_id)

    def leave(self, truck, last_mile, place_id):
        self.report("LeftPlaceV1", truck, last_mile, PlaceId=place_id)

    def grants(self):
        """The messages waiting, all V1 grants, as (truck, primary, stages, spot)."""
        heard = self.drain()
        assert all(each.kind == "OccupyPlaceV1" for each in heard), heard
        keys = ("VehicleId", "QueueIdPrimary", "QueueIdStage", "SpotId")
        return [tuple(each.body[key] for key in keys) for each in heard]

    def _keep_cache(self, received):
        kind, body = received.kind, received.body
        if kind == "PlaceAllV1":
            if body["DocumentSequence"] == 1:
                self.places.clear()
            self.places.update({p["PlaceId"]: p for key in KINDS for p in body[key]})
        elif kind == "PlaceCreatedV1":
            (place,) = body.values()
            assert place["PlaceId"] not in self.places
            self.places[place["PlaceId"]] = dict(place)
        elif kind == "PlaceUpdatedV1":
            (change,) = body.values()
            place = self.places[change["PlaceId"]]
            assert change["ChangeSequence"] == place["ChangeSequence"] + 1
            place.update(change)
        elif kind == "PlaceDeletedV1":
            for each in body:
                del self.places[each["PlaceId"]]


class Ahs(Conversation):
    """Over a WebSocket."""

    def __init__(self, url, edition=1, **options):
        super().__init__()
        address = f"{url.replace('http', 'ws', 1)}/ws/v{edition}"
        options = {"proxy": None, "max_size": None, "close_timeout": 1, **options}
        self.socket = connect(address, **options).__enter__()
        self.greeting = [self.hear(), self.hear()]
        if edition == 1:
            self.greeting += [self.hear()]
            self.greeting += [self.hear() for _ in range(self.greeting[2].body["DocumentCount"])]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def write(self, text):
        self.socket.send(text)

    def read(self):
        return self.socket.recv(timeout=30)
