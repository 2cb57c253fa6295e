"""The campaign's trucks, and the judge of where they physically are.

They work in real time and never wait for the service, so they drive on through an outage by the
last grant that they received. Nothing here comes from the service's code.
"""

import threading
import time
from contextlib import contextmanager
from uuid import uuid4

from tests.support.ahs import SHOVEL, message, primary, spot

QUEUES = (1, 2, 3)
"""Each has room for one truck, is entered from the way with its number, and leads to each spot."""
SPOTS = (10, 11)
LAYOUT = (
    *(primary(queue, way=queue, capacity=1) for queue in QUEUES),
    *(spot(each, *((queue, queue) for queue in QUEUES)) for each in SPOTS),
)

_ARRIVAL_S = (0, 0.6)
_MOVE_S = (0.02, 0.15)
_STEP_S = 0.02


class Pit:
    """Its lock guards the trucks and their links."""

    def __init__(self, random, place_ids):
        self.lock = threading.RLock()
        self.random = random
        self.place_ids = place_ids
        """By their names in Spot V2."""
        self.trucks = []
        self.faults = []
        self.in_doubt = False
        """Whether the log may have lost commits that no operator has made up for yet."""
        self._holds = 0

    @property
    def held(self):
        return self._holds > 0

    @contextmanager
    def standing_still(self):
        with self.lock:
            self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1

    def work(self, stopped):
        while not stopped.wait(_STEP_S):
            with self.lock:
                for truck in () if self.held else self.trucks:
                    if time.monotonic() >= truck.due:
                        truck.move()

    def call_in(self):
        for truck in self.trucks:
            truck.call_in()

    def judge(self):
        for place_id in (*QUEUES, *SPOTS):
            there = [truck for truck in self.trucks if place_id in truck.may_be_at]
            if len(there) > 1:
                self.faults.append(f"Trucks share place {place_id}: {'; '.join(map(str, there))}")

    def surprise(self, what):
        """Something that only a loss of commits excuses."""
        if not self.in_doubt:
            self.faults.append(what)


class Truck:
    def __init__(self, pit, link, truck_id):
        self.id, self.link = truck_id, link
        self.last_mile_id = None
        self.at = None
        """The place that it stands on."""
        self.ahead = []
        """The places of its last grant that it has yet to reach."""
        self.kicked_out = False
        self.stalls_on_spot = False
        self.misses_next_grant = False
        self.trips = 0
        self.called = False
        """Whether it has a load to fetch."""
        self.due = 0.0
        self._pit = pit
        self._names = {}

    def __str__(self):
        doing = f"is free to drive to {self.ahead}" if self.last_mile_id else "has no last mile"
        return f"{self.id} ({self.link}) stands on {self.at} and {doing}"

    @property
    def may_be_at(self):
        return [self.at, *self.ahead] if self.at else self.ahead

    @property
    def home(self):
        return not (self.last_mile_id or self.at)

    def call_in(self):
        """Have it fetch a load, unless it is doing so. Trucks rest otherwise, to spare the CPU."""
        with self._pit.lock:
            if not self.called:
                self.called = True
                self._rest(_ARRIVAL_S)

    def give_up(self):
        """Forget the last mile. It drives off what it stands on, in a while and with no report."""
        self.last_mile_id, self.ahead = None, []
        self._rest(_ARRIVAL_S)

    def move(self):
        """Take the next step, if it may."""
        if self.last_mile_id is None:
            self.at = None
            if self.called:
                self._approach()
        elif self.at in SPOTS:
            if self.kicked_out and not self.stalls_on_spot:
                self._report("LeftPlace", PlaceId=self._names[self.at])
                self.at, self.called, self.trips = None, False, self.trips + 1
                self.give_up()
        elif self.ahead:
            if self.at:
                self._report("LeftPlace", PlaceId=self._names[self.at])
            self.at = self.ahead.pop(0)
            self._report("OccupyingPlace", PlaceId=self._names[self.at])
            self._rest(_MOVE_S)

    def hear(self, received):
        kind, body = received.kind, received.body
        if kind == "SyncActiveZonesRequestV1":
            answer = {"ResponseId": body["RequestId"], "Status": "Activated"}
            self.link.say(message("SyncActiveZonesResponseV1", answer, self.id))
        elif self.last_mile_id is None or body.get("LastMileId") != self.last_mile_id:
            pass
        elif kind == "OccupyPlaceV1":
            self._obey([body["QueueIdPrimary"], body["SpotId"]])
        elif kind == "OccupyPlaceRequestV1":
            if self.misses_next_grant and body["Spot"]:
                self.misses_next_grant = False
                return
            self._accept(received)
            self._obey([place["PlaceId"] for place in (*body["Queues"], body["Spot"]) if place])
        elif kind in ("LeavePlaceV1", "LeavePlaceRequestV1", "TaskStartRequestV1"):
            self.kicked_out |= kind.startswith("LeavePlace")
            if "RequestId" in body:
                self._accept(received)
        elif kind.startswith("VehicleDismissed"):
            self._pit.surprise(f"A truck was dismissed for no reason: {received}")
            self.ahead = []

    def _approach(self):
        self.last_mile_id, self.kicked_out = str(uuid4()), False
        way = self._pit.random.choice(QUEUES)
        self._report("ApproachingLastMile", FromWayId=way, ToType="Equipment", EquipmentId=SHOVEL)

    def _obey(self, names):
        granted = {self._pit.place_ids.get(name, name): name for name in names if name}
        self._names |= granted
        to_come = () if self.at in SPOTS else SPOTS if self.at else (*QUEUES, *SPOTS)
        self.ahead = [place_id for place_id in granted if place_id in to_come]
        self._rest(_MOVE_S)
        self._pit.judge()

    def _accept(self, request):
        body = {key: request.body[key] for key in ("LastMileId", "RequestId")}
        kind = request.kind.replace("Request", "Response")
        self.link.say(message(kind, {**body, "Response": "Accepted"}, self.id, Version=2))

    def _report(self, kind, **body):
        body["LastMileId"] = self.last_mile_id
        if self.link.edition == 1:
            self.link.say(message(f"{kind}V1", {"VehicleId": self.id, **body}))
        else:
            self.link.say(message(f"{kind}V2", body, self.id))

    def _rest(self, seconds):
        self.due = time.monotonic() + self._pit.random.uniform(*seconds)
