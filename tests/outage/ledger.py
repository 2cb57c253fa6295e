"""Holds what the simulated mine was told against what the log says.

Times take part in each check. Otherwise a commit that was lost, and made again when the mine
repeated itself, would pass for one that had been kept.
"""

import json
import time
from collections import Counter, defaultdict, deque
from datetime import datetime
from math import inf

from domain.lastmile import events as facts
from domain.places.spot import Spot
from domain.places.uuids import place_id_of
from domain.site.events import ReceiptIssued
from domain.site.site import Site
from eventstore.replay import apply
from tests.support.ahs import Received

REPORTS = ("ApproachingLastMile", "OccupyingPlace", "LeftPlace")
"""In a mine without faults, each of these changes the site."""
ORDERS = {
    "LeavePlaceV1": facts.KickOutOrdered,
    "LeavePlaceRequestV1": facts.KickOutOrdered,
    "TaskStartV1": facts.TaskStartOrdered,
    "TaskStartRequestV1": facts.TaskStartOrdered,
}


def granted_places(message):
    body = message.body
    if message.kind == "OccupyPlaceV1":
        named = [body["QueueIdPrimary"], *(body["QueueIdStage"] or ()), body["SpotId"]]
        return [place_id for place_id in named if place_id]
    return [place_id_of(place["PlaceId"]) for place in (*body["Queues"], body["Spot"]) if place]


class Ledger:
    def __init__(self):
        self.site = Site()
        self.checked = Counter()
        self._unchecked = deque()
        self._head_hash = None
        self._first_stored_ms = {}
        self._holds = defaultdict(dict)
        """For each last mile and place, [when it was granted, when it was given up]."""
        self._holders = defaultdict(set)
        self._ordered_ms = defaultdict(list)
        self._published_ms = {}
        self._answers = {}

    def witness(self, what, document):
        """Called in the simulator's thread."""
        self._unchecked.append((what, document, time.time() * 1000))

    def check(self, log):
        """Check all that has been witnessed so far. Raises `AssertionError`."""
        due = [self._unchecked.popleft() for _ in range(len(self._unchecked))]
        assert self._head_hash in (None, log.hash_at(self.site.position)), "the log was rewritten"
        for commit in log.commits(self.site.position):
            self._read(commit)
        for what, document, seen_ms in due:
            if what == "written":
                self._check_write(document)
            elif what == "acknowledged":
                self._check_report(Received(document), seen_ms)
            else:
                self._check_sent(Received(document))
        self._check_grants_stand()

    def _read(self, commit):
        events = []
        record = apply(self.site, commit, events.append)
        self._head_hash, cause, now_ms = commit.hash, record.cause, record.time_ms
        self._first_stored_ms.setdefault(cause.text, now_ms)
        for event in events:
            if isinstance(event, facts.OccupyGranted):
                self._grant(event, now_ms)
            elif isinstance(event, facts.PlaceLeft | facts.PlaceReleased | facts.PlaceFenced):
                assert cause.via != "Service", f"the service took back a grant: {event!r}"
                self._holders[event.place_id].discard(event.vehicle_id)
                if hold := self._holds[event.last_mile_id].get(event.place_id):
                    hold[1] = min(hold[1], now_ms)
            elif type(event) in ORDERS.values():
                self._ordered_ms[type(event), event.vehicle_id, event.place_id].append(now_ms)
            elif isinstance(event, ReceiptIssued):
                self._answers[record.position] = (cause.kind, json.loads(event.body or "{}"))
        for place in self.site.places.values():
            self._published_ms.setdefault((place.place_id, place.change_sequence), now_ms)

    def _grant(self, event, now_ms):
        for place_id in event.place_ids:
            self._holds[event.last_mile_id].setdefault(place_id, [now_ms, inf])
            holders, place = self._holders[place_id], self.site.places[place_id]
            holders.add(event.vehicle_id)
            room = 1 if isinstance(place, Spot) else place.spec.capacity
            assert len(holders) <= room, f"place {place_id} is granted to all of {holders}"

    def _check_write(self, write):
        stored = self._answers.get(write["Position"])
        told = (f"{write['Method']} {write['Path']}", write["Answer"])
        assert stored == told, f"a write was answered and is not in the log: {write}"
        self.checked["HTTP writes"] += 1

    def _check_report(self, message, acknowledged_ms):
        if message.kind.startswith(REPORTS):
            stored_ms = self._first_stored_ms.get(json.dumps(message), inf)
            assert stored_ms <= acknowledged_ms, f"acknowledged and not in the log: {message}"
            self.checked["truck reports"] += 1

    def _check_sent(self, message):
        sent_ms = round(datetime.fromisoformat(message["Timestamp"]).timestamp() * 1000)
        if message.kind in ("OccupyPlaceV1", "OccupyPlaceRequestV1"):
            holds = self._holds[message.body["LastMileId"]]
            for place_id in granted_places(message):
                since_ms, until_ms = holds.get(place_id, (inf, inf))
                assert since_ms <= sent_ms <= until_ms, f"sent and not in the log: {message}"
            self.checked["grants"] += 1
        elif message.kind in ORDERS:
            place = message.body["PlaceId"]
            place_id = place if isinstance(place, int) else place_id_of(place)
            times = self._ordered_ms[ORDERS[message.kind], message.truck, place_id]
            sent_once = "TaskStart" in message.kind
            found = sent_ms in times if sent_once else min(times, default=inf) <= sent_ms
            assert found, f"sent and not in the log: {message}"
            self.checked["orders"] += 1
        elif message.kind == "PlaceUpdatedV1":
            (change,) = message.body.values()
            stored_ms = self._published_ms.get((change["PlaceId"], change["ChangeSequence"]))
            assert stored_ms == sent_ms, f"sent and not in the log: {message}"
            self.checked["place updates"] += 1

    def _check_grants_stand(self):
        """Whatever no truck has given up is still its own in the replayed site."""
        standing = {
            (last_mile_id, place_id)
            for last_mile_id, holds in self._holds.items()
            for place_id, (_, until_ms) in holds.items()
            if until_ms == inf
        }
        last_miles = self.site.last_miles.values()
        held = {(each.last_mile_id, place_id) for each in last_miles for place_id in each.held}
        assert standing == held, f"these grants do not stand: {standing ^ held}"
