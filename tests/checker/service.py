"""The real service's decisions, as a function from one state and one input to the next state.

Reports go in and orders come out as wire messages, and the operator sees the API's documents.
Orderings of messages far outnumber decisions, so each step is made once and remembered.
"""

import json
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple
from uuid import UUID

from pydantic import TypeAdapter

from domain.decide import decide
from domain.errors import Refusal
from domain.places.uuids import place_id_of, place_uuid
from domain.site.site import Site
from formats.wire.commands import to_command
from formats.wire.inbound import read_message
from projections.alerts import alert_row
from projections.places import place_document
from projections.trucks import truck_document
from tests.checker import commands
from tests.checker.commands import vehicle_id
from tests.checker.pit import HALT_REPORTS, Order, Report
from tests.checker.sites import ANY_SPOT
from tests.checker.storage import FIRST_EVENT, fingerprint, freeze, thaw
from tests.support.ahs import KINDS, SHOVEL, message, pose, uid

NOW_MS = 1_800_000_000_000
_SNAPSHOT = TypeAdapter(Site)


class View(NamedTuple):
    """What the API shows."""

    alerts: tuple
    """Each has its `Kind` and `Remedies`, and its `trucks` by number."""
    places: dict
    trucks: list

    def line(self, place_id):
        entries = self.places[place_id]["Line"] if place_id in self.places else ()
        return [number_of(entry["VehicleId"]) for entry in entries]

    def outside(self, queue_id):
        """The trucks that wait to enter a primary queue."""
        last_miles = ((n, truck["LastMile"]) for n, truck in enumerate(self.trucks))
        return [
            number
            for number, each in last_miles
            if each and each["State"] == "Waiting" and each["FromWayId"] == queue_id
            if number not in self.line(queue_id)
        ]

    @property
    def idle(self):
        return not any(truck["LastMile"] or truck["Fences"] for truck in self.trucks)


class Step(NamedTuple):
    service: "Service"
    orders: tuple = ()
    renewed: frozenset = frozenset()
    """The trucks whose earlier `RequestId`s are now out of date."""
    refused: bool = False


class Service:
    """One state of the service. Equal states are one object."""

    __slots__ = ("_frozen", "_known", "_steps", "scenario", "view")

    def __init__(self, scenario, site, known):
        self.scenario, self._frozen, self._known = scenario, freeze(site), known
        self._steps, self.view = {}, view_of(site, len(scenario.drivers))

    @classmethod
    def started(cls, scenario):
        site = Site(event_number=FIRST_EVENT)
        for command in commands.setting_up(scenario):
            decide(site, command, NOW_MS)
        known = {}
        return known.setdefault(fingerprint(site), cls(scenario, site, known))

    @property
    def site(self):
        """A copy."""
        return thaw(self._frozen)

    def step(self, given):
        """`given` is a truck's `Report`, or the name and arguments of a function in `commands`."""
        if given not in self._steps:
            self._steps[given] = self._decide(given)
        return self._steps[given]

    def _decide(self, given):
        site, orders, changed = self.site, [], False
        if given == ("restart",):
            site, changed = _SNAPSHOT.validate_json(_SNAPSHOT.dump_json(site)), True
        before = request_ids(site)
        now_ms = site.time_ms + (commands.LONG_MS if given == ("wait",) else 1)
        try:
            for command in self.commands_for(site, given):
                decision = decide(site, command, now_ms)
                changed |= bool(decision.events)
                orders += map(order_in, commands.sent(decision))
        except Refusal:
            return Step(self, refused=True)
        after = request_ids(site)
        orders = tuple(
            order._replace(latest=order.latest and order.latest == after.get(order.truck))
            for order in orders
            if order
        )
        renewed = frozenset(n for n in before if before[n] and before[n] != after.get(n))
        return Step(self._same_as(site) if changed else self, orders, renewed)

    def commands_for(self, site, given):
        if not isinstance(given, Report):
            return getattr(commands, given[0])(site, *given[1:])
        if given.kind == "fleet":
            return commands.define_fleet(self.scenario, *given.detail[:3])
        if given.kind in HALT_REPORTS:
            return [_halt(given, self.scenario.drivers[given.truck].ahs)]
        wire = _on_the_wire(given, self.scenario.drivers[given.truck].edition, site)
        return [_read(json.dumps(wire))]

    def _same_as(self, site):
        key = fingerprint(site)
        if key not in self._known:
            self._known[key] = Service(self.scenario, site, self._known)
        return self._known[key]


@cache
def number_of(vehicle):
    return UUID(vehicle).int - UUID(vehicle_id(0)).int


@lru_cache(maxsize=4096)
def _read(text):
    return to_command(read_message(text))


def request_ids(site):
    last_miles = site.last_miles.items()
    return {number_of(truck): each.grant and each.grant.request_id for truck, each in last_miles}


def _halt(report, ahs):
    begins = report.detail == "begins"
    if report.kind == "manual mode":
        body = {"AutonomyMode": "Manual" if begins else "Autonomous"}
        return _read(json.dumps(message("MachineAutonomyModeV1", body, vehicle_id(report.truck))))
    body = {"ModeAllStop": "On" if begins else "Off", "ModeAllStopId": uid(0xE0)}
    return replace(_read(json.dumps(message("MachineAllStopV1", body))), ahs_ids=(uid(0xA0 + ahs),))


def _on_the_wire(report, edition, site):
    truck, detail = vehicle_id(report.truck), report.detail
    named = place_uuid if edition == 2 else int
    if report.kind == "approach":
        to = {"ToType": "Equipment", "EquipmentId": SHOVEL}
        if detail[1] != ANY_SPOT:
            to = {"ToType": "Place", "PlaceId": named(detail[1])}
        kind, body = "ApproachingLastMile", {"FromWayId": detail[0], **to}
    elif report.kind in ("occupying", "left"):
        kind, body = f"{report.kind.title()}Place", {"PlaceId": named(detail)}
    elif report.kind == "exception":
        kind = "LastMileDispatchingException"
        body = {"PlaceId": named(10), "ExceptionId": 27, "Reason": "Obstacle"}
    elif report.kind == "quit":
        kind, body = "LastMileDispatchingQuit", {}
    else:
        request_id = (detail and request_ids(site).get(report.truck)) or uid(0)
        body = {"RequestId": request_id, "Response": report.kind.title()}
        body["LastMileId"] = uid(report.trip)
        return message("OccupyPlaceResponseV1", body, truck, Version=2)
    body["LastMileId"] = uid(report.trip)
    if edition == 1:
        return message(f"{kind}V1", {"VehicleId": truck, **body})
    return message(f"{kind}V2", body, truck)


def order_in(text):
    """None for a message that moves no truck to a place. `latest` holds the id itself for now."""
    sent = json.loads(text)
    if body := sent.get("OccupyPlaceV1"):
        copies = [sent.get(kind, []) for kind in KINDS]
        copies = [c for each in copies for c in (each if isinstance(each, list) else [each])]
        grounds = {copy["PlaceId"]: _ground(copy) for copy in copies}
        named = (body["QueueIdPrimary"], *(body["QueueIdStage"] or ()), body["SpotId"])
        places = tuple((each, grounds[each]) for each in named if each)
    elif body := sent.get("OccupyPlaceRequestV1"):
        named = [*body["Queues"], *filter(None, [body["Spot"]])]
        places = tuple((place_id_of(each["PlaceId"]), _ground(each["Pose"])) for each in named)
    elif body := sent.get("VehicleDismissedV1") or sent.get("VehicleDismissedV2"):
        places = None
    else:
        return None
    truck, trip = number_of(body.get("VehicleId") or sent["EquipmentId"]), UUID(body["LastMileId"])
    if places is None:
        return Order(truck, trip.int, "dismissal")
    return Order(truck, trip.int, "grant", places, body.get("RequestId"))


def _ground(copy):
    origin = pose(0)["Longitude"]
    return round((copy["Longitude"] - origin) / (pose(1)["Longitude"] - origin), 2)


@lru_cache(maxsize=65_536)
def _alert(document):
    alert = json.loads(document)
    return {**alert, "trucks": [number_of(each) for each in alert["VehicleIds"]]}


def view_of(site, truck_count):
    alerts = [_alert(alert_row(alert)["document"]) for alert in site.alerts.values()]
    places = {place_id: place_document(place) for place_id, place in site.places.items()}
    trucks = [truck_document(site, site.trucks[vehicle_id(n)]) for n in range(truck_count)]
    return View(
        tuple(alerts),
        {
            place_id: {"Line": place["Line"], "SpotState": place.get("SpotV1", {}).get("SpotState")}
            for place_id, place in places.items()
        },
        [{key: truck[key] for key in ("LastMile", "Fences", "AHSId")} for truck in trucks],
    )
