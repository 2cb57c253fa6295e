"""A working day on a small site, which calls every operation and keeps each answer."""

import json
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tests.support.ahs import (
    AHS,
    SHOVEL,
    T1,
    T2,
    T3,
    T4,
    equipment,
    pose,
    primary,
    spot,
    staging,
    uid,
    zone,
)
from tests.support.service import eventually
from tests.support.transports import Receiver


class Exchange(NamedTuple):
    method: str
    route: str
    """The path as the OpenAPI document has it."""
    status: int
    media_type: str | None
    body: object


class Tour:
    def __init__(self, server):
        self.server = server
        self.paths = server.get("/openapi.json")["paths"]
        self.exchanges = []

    def call(self, method, route, *ids, expect=(200, 201, 202, 204), **options):
        names = [part[1:-1] for part in route.split("/") if part.startswith("{")]
        path = route.format(**dict(zip(names, ids, strict=True)))
        response = self.server.http.request(method, path, **options)
        assert response.status_code in expect, response.text
        media_type = response.headers.get("content-type", "").partition(";")[0] or None
        body = response.json() if media_type and media_type.endswith("json") else response.text
        self.exchanges.append(Exchange(method, route, response.status_code, media_type, body))
        return body

    def get(self, route, *ids, **params):
        return self.call("GET", route, *ids, params=params)

    def example(self, method, route, media_type="application/json"):
        return self.paths[route][method.lower()]["requestBody"]["content"][media_type]["example"]

    def try_out(self, method, route, *ids, media_type="application/json", **params):
        """Send the document's own example, as the reference page does."""
        example = self.example(method, route, media_type)
        content = example if isinstance(example, str) else json.dumps(example)
        return self.call(method, route, *ids, content=content, params=params)

    def run(self):
        self.get("/api/site")
        self.places()
        ahs = self.server.connect().fleet(equipment(T1) | {"StationId": "North"}, T2, T3)
        self.trucks(ahs)
        self.zones(ahs)
        self.map()
        self.files()
        self.history()
        self.the_rest()
        return self

    def places(self):
        made = self.try_out("POST", "/api/places")["PrimaryQueueSpotV1"]["PlaceId"]
        self.try_out("PATCH", "/api/places/{place}", made)
        self.call("DELETE", "/api/places/{place}", made, expect=[204])
        self.try_out("POST", "/api/places/import")
        self.try_out("POST", "/api/places/import", media_type="text/csv")
        moved = self.example("POST", "/api/places/import", "text/csv").replace("510", "512")
        for mode in ({"dry_run": True}, {"update": True}):
            self.call("POST", "/api/import", content=moved, params=mode)
        limited = spot(5, (10, 2, 3), Tolerance={"Linear": 0.5}, ServiceMaxUtilization=9)
        for place in (primary(2, 10), staging(3, [2]), limited, spot(6, (10, 2), OwnerGUID=None)):
            self.call("POST", "/api/places", json=place)
        self.call("POST", "/api/places/{place}/reset", 5)
        self.try_out("PUT", "/api/equipment")
        machines = [equipment(SHOVEL, False) | {"StationId": "North"}]
        self.call("PUT", "/api/equipment", json={"Equipment": [machines[0] | {"Type": "Spade"}]})
        self.try_out("POST", "/api/equipment")
        self.call("PUT", "/api/equipment", json={"Equipment": machines})

    def trucks(self, ahs):
        ahs.approach(T1, 1, 10)
        for kind, place_id in [(ahs.occupy, 2), (ahs.leave, 2), (ahs.occupy, 3), (ahs.leave, 3)]:
            kind(T1, 1, place_id)
        ahs.occupy(T1, 1, 5)
        ahs.approach(T2, 2, 10, ToType="Place", PlaceId=5)
        ahs.approach(T3, 3, 10, ToType="Area", AreaId=900)
        ahs.approach(T4, 4, 10)
        self.telemetry(ahs)
        ahs.settle()
        self.look()
        self.call("PUT", "/api/places/{place}/line", 2, json={"Vehicles": ["HT002", T3]})
        self.call("POST", "/api/trucks/{truck}/start-task", "HT001")
        self.call("POST", "/api/trucks/{truck}/kickout", "HT001")
        ahs.leave(T1, 1, 5)
        ahs.settle()
        self.call("POST", "/api/trucks/{truck}/dismiss", T3)
        self.call("POST", "/api/trucks/{truck}/reissue", T2, json={"ToType": "Place", "PlaceId": 6})
        self.look()
        self.call("POST", "/api/places/{place}/release", 5)
        self.call("POST", "/api/places/{place}/withdraw", 6)
        self.call("DELETE", "/api/places/{place}", 6, expect=[200])
        self.call("POST", "/api/trucks/{truck}/dismiss", T2)

    def telemetry(self, ahs):
        where = {**pose(5), "Heading": 90, "Speed": 0.0}
        tyre = {"TirePosition": "1.7", "TirePressure": 700, "TireTemperature": None}
        sensor = {"SensorId": "Oil", "Value": 80.5, "Unit": "°C"}
        for kind, body in {
            "MachinePositionV1": {**where, "Attachment": [{**where, "EquipmentId": uid(0x60)}]},
            "BasicMachineHealthV2": {"FuelLevel": 50, "Tire": [tyre], "Additional": [sensor]},
            "HaulTruckProductionStateV2": {"AutonomyMode": "Autonomous", "WayId": 900},
            "MachineDispatchAvailabilityV1": {"DispatchingCustodian": "FMS"},
            "MachineDiagnosticV3": [{"ComponentId": 1, "FaultCode": 2, "FaultData": {"A": "3"}}],
            "HaulTruckPayloadV1": {"PayloadWeight": 231},
        }.items():
            ahs.send(kind, body, T1)
        self.try_out("PUT", "/api/equipment/{machine}/position", SHOVEL)

    def zones(self, ahs):
        first = self.try_out("POST", "/api/zones")["Zone"]["id"]
        for truck in (T1, T2):
            ahs.send("ActivateZoneResponseV1", {"ZoneId": first, "Status": "Activated"}, truck)
        ahs.settle()
        self.call("POST", "/api/trucks/{truck}/excuse", T3)
        self.call("POST", "/api/trucks/{truck}/resync", T2)
        self.try_out("POST", "/api/zones/import", media_type="application/geo+json")
        deadline = (datetime.now(UTC) + timedelta(seconds=0.5)).isoformat()
        heir = zone(around=5, activationDeadline=deadline, colour="red")
        second = self.call("PUT", "/api/zones/{zone}", first, json=heir)["Zone"]["id"]
        self.get("/api/zones/{zone}", first)
        self.get("/api/zones.geojson")
        self.look()
        missed = eventually(lambda: self.get("/api/alerts", kind="DeadlineMissed")["Items"])
        self.call("DELETE", "/api/alerts/{alert}", missed[0]["AlertId"])
        self.call("DELETE", "/api/zones/{zone}", second)

    def map(self):
        self.try_out("PUT", "/api/map", message="First survey")
        self.try_out("PUT", "/api/map/georeference")
        document = self.get("/api/map") | {"zones": []}
        document["graphs"]["Truck"]["Laden"]["B"]["location"]["z"] = 388
        self.call("PUT", "/api/map", json=document, params={"message": "Deeper"})
        for route in ("", ".geojson", "/revisions", "/diff", "/georeference"):
            self.get(f"/api/map{route}")
        self.get("/api/map/route", agent="Truck", profile="Laden", to="B", **{"from": "A"})
        self.call("POST", "/api/import", json=document | {"version": None, "survey": "April"})
        self.call("PUT", "/api/map/georeference", json={"Epsg": 32750})
        self.get("/api/map/georeference")

    def files(self):
        self.try_out("PUT", "/api/grid")
        self.get("/api/grid")
        for file_format in ("csv", "geojson", "gpkg"):
            self.get("/api/export/{kind}", "places", format=file_format, crs="local")

    def history(self):
        self.get("/api/events", limit=10_000)
        self.get("/api/incident-report", vehicle=T1)
        self.get("/api/stats")
        self.get("/api/stats", detail=False)
        with self.server.http.stream("GET", "/api/stream", params={"after": 0}) as stream:
            data = next(line for line in stream.iter_lines() if line.startswith("data: "))
        media_type = stream.headers["content-type"].partition(";")[0]
        self.exchanges.append(Exchange("GET", "/api/stream", stream.status_code, media_type, data))

    def the_rest(self):
        for route in ("/healthz", "/readyz", "/metrics", "/api/whoami", "/api/asyncapi.json"):
            self.get(route)
        self.get("/api/schemas/{name}", self.get("/api/schemas")["Items"][0]["Name"])
        self.try_out("POST", "/api/messages")
        self.call("POST", "/api/site/confirm")
        route, fleet = "/api/fleets/{fleet}/webhook", uid(0xB0)
        with Receiver() as receiver:
            self.call("PUT", route, fleet, json=self.example("PUT", route) | {"Url": receiver.url})
            eventually(lambda: self.get(route, fleet)["Running"])
            self.call("DELETE", route, fleet)
        self.call("DELETE", "/api/fleets/{fleet}", AHS)
        self.look()
        self.call("GET", "/api/places/{place}", 99, expect=[404])
        self.call("GET", "/api/places", params={"limit": 0}, expect=[422])
        self.call("POST", "/api/places", json=spot(7, (10, 2), Latitude=91), expect=[422])

    def look(self):
        lists = ("places", "trucks", "last-miles", "positions", "zones", "alerts", "fleets")
        for name in (*lists, "site", "equipment"):
            self.get(f"/api/{name}")
        self.get("/api/places", limit=1)
        self.get("/api/places/{place}", 5)
        self.get("/api/trucks/{truck}", T1)
