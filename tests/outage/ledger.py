"""Holds what the mine was told against what the log says.

It looks many times a second. Otherwise a commit that was lost, and made again when the mine
repeated itself, would pass for one that had been kept.
"""

import json
from collections import Counter, defaultdict, deque

from domain.lastmile import events as facts
from domain.places.uuids import place_id_of
from domain.site.events import ReceiptIssued
from domain.site.site import Site
from eventstore.replay import apply

_REPORTS = ("ApproachingLastMile", "OccupyingPlace", "LeftPlace")
"""In a mine without faults, each of these changes the site."""
_ORDERS = {
    "LeavePlaceV1": facts.KickOutOrdered,
    "LeavePlaceRequestV1": facts.KickOutOrdered,
    "TaskStartV1": facts.TaskStartOrdered,
    "TaskStartRequestV1": facts.TaskStartOrdered,
}


class Ledger:
    def __init__(self):
        self.checked = Counter()
        self.lost_commits = 0
        """Those that it read and the log no longer has."""
        self.lost = []
        """What the mine was told and the log does not have."""
        self._unchecked = deque()
        self._found = []
        """What the mine was told, after the position of the commit that bears it out."""
        self._forget()

    def witness(self, what, document):
        """Any thread may call it."""
        self._unchecked.extend(_claims(what, document))

    def check(self, log):
        """Read the log on, and look in it for all that has been witnessed so far."""
        due = len(self._unchecked)
        if self._hashes and log.hash_at(len(self._hashes)) != self._hashes[-1]:
            self._go_back(log)
        for commit in log.commits(self.site.position):
            self._read(commit)
        for _ in range(due):
            claim = self._unchecked.popleft()
            self.checked[claim[0]] += 1
            if claim in self._positions:
                self._found.append((self._positions[claim], claim))
            else:
                self.lost.append(claim)
        self._check_grants_stand()

    def _forget(self):
        self.site = Site()
        self._hashes = []
        self._positions = {}
        """For all that the mine may have been told, the first commit that bears it out."""
        self._standing = defaultdict(set)

    def _go_back(self, log):
        kept = min(len(self._hashes), log.head()[0])
        while kept and log.hash_at(kept) != self._hashes[kept - 1]:
            kept -= 1
        self.lost_commits += len(self._hashes) - kept
        self.lost += [claim for position, claim in self._found if position > kept]
        self._found = [each for each in self._found if each[0] <= kept]
        self._forget()

    def _read(self, commit):
        cause, events = apply(self.site, commit).cause, commit.events()
        self._hashes.append(commit.hash)
        claims = [("truck reports", cause.text)]
        for event in events:
            if isinstance(event, facts.OccupyGranted):
                claims += [("grants", event.last_mile_id, each) for each in event.place_ids]
                self._standing[event.last_mile_id].update(event.place_ids)
            elif isinstance(event, facts.PlaceLeft | facts.PlaceReleased | facts.PlaceFenced):
                assert cause.via != "Service", f"The service took back a grant: {event!r}"
                self._standing[event.last_mile_id].discard(event.place_id)
            elif type(event) in _ORDERS.values():
                claims.append(("orders", type(event), event.vehicle_id, event.place_id))
            elif isinstance(event, ReceiptIssued):
                answer = json.dumps(json.loads(event.body or "{}"))
                claims.append(("HTTP writes", commit.position, cause.kind, answer))
            for place in filter(None, map(self.site.places.get, event.places)):
                claims.append(("place updates", place.place_id, place.change_sequence))
        for claim in claims:
            self._positions.setdefault(claim, commit.position)

    def _check_grants_stand(self):
        """Whatever no truck has given up is still its own in the replayed site."""
        for last_mile_id in [key for key, places in self._standing.items() if not places]:
            del self._standing[last_mile_id]
        last_miles = self.site.last_miles.values()
        held = {each.last_mile_id: set(each.held) for each in last_miles if each.held}
        assert self._standing == held, f"The grants {dict(self._standing)} have become {held}"


def _claims(what, document):
    """What the log must hold, if this is true. Each begins with the name of its kind."""
    if what == "written":
        position, request, answer = document
        return [("HTTP writes", position, request, json.dumps(answer))]
    kind, body = document.kind, document.body
    if what == "acknowledged":
        return [("truck reports", json.dumps(document))] if kind.startswith(_REPORTS) else []
    if kind == "OccupyPlaceV1":
        named = [body["QueueIdPrimary"], *(body["QueueIdStage"] or ()), body["SpotId"]]
        return [("grants", body["LastMileId"], each) for each in named if each]
    if kind == "OccupyPlaceRequestV1":
        named = [place["PlaceId"] for place in (*body["Queues"], body["Spot"]) if place]
        return [("grants", body["LastMileId"], place_id_of(each)) for each in named]
    if kind in _ORDERS:
        place = body["PlaceId"]
        place_id = place if isinstance(place, int) else place_id_of(place)
        return [("orders", _ORDERS[kind], document.truck, place_id)]
    if kind == "PlaceUpdatedV1":
        (change,) = body.values()
        return [("place updates", change["PlaceId"], change["ChangeSequence"])]
    return []
