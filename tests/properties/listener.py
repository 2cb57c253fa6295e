"""A client that knows only what the wire told it, and judges the service by that alone."""

import json

from domain.lastmile import commands as last_mile
from domain.places.uuids import place_id_of
from tests.support.ahs import Conversation, Received


class PlaceListener(Conversation):
    """Keeps the cache of places, and judges nothing else."""

    def take(self, message):
        received = Received(json.loads(message.text))
        self._keep_cache(received)
        return received


class Listener(PlaceListener):
    def __init__(self):
        super().__init__()
        self.told = {}
        """The places in each truck's latest grant."""
        self.maybe_at = {}
        """For each spot, the trucks that were sent there and have since said nothing."""
        self.in_exception = set()
        self.standing = {}
        """The place of each truck whose latest report is a first arrival."""
        self._reported = set()

    def take(self, message):
        received = super().take(message)
        body, truck = received.body, message.notice and message.notice.vehicle_id
        if received.kind == "OccupyPlaceV1":
            queues = [body["QueueIdPrimary"], *(body["QueueIdStage"] or [])]
            self._granted(truck, [each for each in queues if each], body["SpotId"])
        elif received.kind == "OccupyPlaceRequestV1":
            spot = place_id_of(body["Spot"]["PlaceId"]) if body["Spot"] else 0
            self._granted(truck, [place_id_of(each["PlaceId"]) for each in body["Queues"]], spot)

    def overhear(self, report, current):
        """A truck's report, and whether it is under the truck's live last mile."""
        truck = report.vehicle_id
        if isinstance(report, last_mile.ReportException):
            self.in_exception.update([truck] if current else [])
            return
        self._may_have_gone(truck)
        if isinstance(report, last_mile.Approach | last_mile.ReportLeft | last_mile.Quit):
            self.in_exception.discard(truck)
        if isinstance(report, last_mile.ReportOccupying | last_mile.ReportTaskComplete):
            self.standing.pop(truck, None)
            visit = (truck, report.last_mile_id, report.place_id)
            if current and visit not in self._reported:
                self.standing[truck] = report.place_id
            self._reported.add(visit)
        elif isinstance(report, last_mile.ReportLeft):
            self._reported.add((truck, report.last_mile_id, report.place_id))
            if self.standing.get(truck) == report.place_id:
                del self.standing[truck]
        elif isinstance(report, last_mile.Quit) and report.edition == 1:
            self.standing.pop(truck, None)

    def vouch_for(self, truck=None, spot=None):
        """An operator says that a truck is clear, or a spot, or the one of the other."""
        self._may_have_gone(truck, spot)
        for each, place_id in list(self.standing.items()):
            if truck in (None, each) and spot in (None, place_id):
                del self.standing[each]

    def _may_have_gone(self, truck, spot=None):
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
