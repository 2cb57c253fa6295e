"""A client that knows only what the wire told it, and judges the service by that alone."""

import json

from domain.places.uuids import place_id_of
from tests.support.ahs import Conversation, Received


class Listener(Conversation):
    def __init__(self):
        super().__init__()
        self.told = {}
        """The places in each truck's latest grant."""
        self.maybe_at = {}
        """For each spot, the trucks that were sent there and have since said nothing."""
        self.in_exception = set()
        self.standing = {}
        """The place of each truck whose latest report is a first arrival."""

    def take(self, message):
        received = Received(json.loads(message.text))
        self._keep_cache(received)
        body, truck = received.body, message.notice and message.notice.vehicle_id
        if received.kind == "OccupyPlaceV1":
            queues = [body["QueueIdPrimary"], *(body["QueueIdStage"] or [])]
            self._granted(truck, [each for each in queues if each], body["SpotId"])
        elif received.kind == "OccupyPlaceRequestV1":
            spot = place_id_of(body["Spot"]["PlaceId"]) if body["Spot"] else 0
            self._granted(truck, [place_id_of(each["PlaceId"]) for each in body["Queues"]], spot)

    def may_have_gone(self, truck=None, spot=None):
        """The truck, or an operator, has said something that can rightly free a spot."""
        for place_id, trucks in self.maybe_at.items():
            if spot in (None, place_id):
                trucks.difference_update([truck] if truck else list(trucks))

    def _granted(self, truck, queues, spot):
        if queues or spot:
            assert truck not in self.in_exception, "a truck in exception was told to drive on"
        self.told[truck] = [*queues, spot] if spot else queues
        if spot:
            others = self.maybe_at.setdefault(spot, set()) - {truck}
            assert not others, f"spot {spot} was granted while {others} may be there"
            self.maybe_at[spot].add(truck)
            on_it = {other for other, place in self.standing.items() if place == spot} - {truck}
            assert not on_it, f"spot {spot} was granted while {on_it} stands on it"
