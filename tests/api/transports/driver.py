"""Plays trucks in either edition, in place ids, on a site of one queue and one spot."""

from domain.places.uuids import place_id_of, place_uuid
from tests.support.ahs import SHOVEL, primary, spot, uid

WAY, QUEUE, SPOT = 10, 1, 2
GRANTS = ("OccupyPlaceV1", "OccupyPlaceRequestV1")


def lay_out(server, state="Open"):
    server.post("/api/places", primary(QUEUE, WAY))
    server.post("/api/places", spot(SPOT, (WAY, QUEUE), PlaceState=state))


def open_spot(server):
    assert server.http.patch(f"/api/places/{SPOT}", json={"PlaceState": "Open"}).is_success


def gist(received):
    """(what, truck), and for a grant its places too."""
    body = received.body
    if received.kind == "OccupyPlaceV1":
        places = [each for each in (body["QueueIdPrimary"], body["SpotId"]) if each]
    elif received.kind == "OccupyPlaceRequestV1":
        places = [place_id_of(each["PlaceId"]) for each in (*body["Queues"], body["Spot"]) if each]
    else:
        return received.kind[:-2].removesuffix("Request"), received.truck
    return "Grant", received.truck, places


class Driver:
    def __init__(self, ahs, edition=1):
        self.ahs, self.edition = ahs, edition

    def heard(self):
        return [gist(each) for each in self.ahs.drain()]

    def approach(self, truck, trip=1):
        self._say(
            "ApproachingLastMile",
            truck,
            trip,
            FromWayId=WAY,
            ToType="Equipment",
            EquipmentId=SHOVEL,
        )

    def occupy(self, truck, place_id, trip=1):
        self._say("OccupyingPlace", truck, trip, PlaceId=self._name(place_id))

    def leave(self, truck, place_id, trip=1):
        self._say("LeftPlace", truck, trip, PlaceId=self._name(place_id))

    def stuck(self, truck, trip=1):
        v1, v2 = {"ExceptionId": 27, "Description": "rock"}, {"Reason": "Other", "Detail": "rock"}
        why = v1 if self.edition == 1 else v2
        self._say("LastMileDispatchingException", truck, trip, PlaceId=None, **why)

    def quit(self, truck, trip=1):
        self._say("LastMileDispatchingQuit", truck, trip)

    def to_spot(self, truck):
        self.approach(truck)
        assert self.heard() == [("Grant", truck, [QUEUE, SPOT])]
        self.occupy(truck, QUEUE)
        self.leave(truck, QUEUE)
        self.occupy(truck, SPOT)
        assert self.heard() == []

    def accept(self, request):
        """V1 has no answers."""
        if self.edition == 2:
            ids = {key: request.body[key] for key in ("LastMileId", "RequestId")}
            kind = request.kind.replace("Request", "Response")
            self.ahs.send(kind, {**ids, "Response": "Accepted"}, request.truck, Version=2)

    def _name(self, place_id):
        return place_id if self.edition == 1 else place_uuid(place_id)

    def _say(self, stem, truck, trip, **body):
        if self.edition == 1:
            self.ahs.report(f"{stem}V1", truck, trip, **body)
        else:
            self.ahs.send(f"{stem}V2", {"LastMileId": uid(trip), **body}, truck)
