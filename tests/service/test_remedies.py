"""Every alert names a remedy, and every remedy is an operation."""

import json
from typing import get_args

import pytest

from domain.alerts.alert import Alert, AlertKind
from projections.alerts import alert_row
from tests.support.ahs import T1, primary, spot, zone
from tests.support.maps import ORIGIN, build

SAVE = "/api/map?message=Survey"
TO_A_TRUCK = ("reissue", "dismiss", "resync", "excuse", "start-task", "kickout")
ROUTES = {
    **{name: ("post", f"/api/trucks/{{truck}}/{name}") for name in TO_A_TRUCK},
    "release": ("post", "/api/places/{place}/release"),
    "reset": ("post", "/api/places/{place}/reset"),
    "line": ("put", "/api/places/{place}/line"),
    "delete-place": ("delete", "/api/places/{place}"),
    "delete-zone": ("delete", "/api/zones/{zone}"),
    "georeference": ("put", "/api/map/georeference"),
    "save-map": ("put", "/api/map"),
    "retire-fleet": ("delete", "/api/fleets/{fleet}"),
    "confirm": ("post", "/api/site/confirm"),
    "acknowledge": ("delete", "/api/alerts/{alert}"),
}


def remedies_of(kind):
    alert = Alert(1, kind, "", 0, None, None, None, None)
    return json.loads(alert_row(alert)["document"])["Remedies"]


def follow(server, kind, remedy, body=None):
    (alert,) = server.items("/api/alerts", kind=kind)
    assert remedy in alert["Remedies"]
    method, route = ROUTES[remedy]
    path = route.format(
        truck=alert["VehicleId"], place=alert["PlaceId"], zone=alert["ZoneId"], fleet=alert["AHSId"]
    )
    server.http.request(
        method, SAVE if remedy == "save-map" else path, json=body
    ).raise_for_status()


def test_every_kind_of_alert_has_a_remedy_and_each_remedy_a_route(server):
    assert [kind for kind in get_args(AlertKind) if not remedies_of(kind)] == []
    assert {name for kind in get_args(AlertKind) for name in remedies_of(kind)} == set(ROUTES)
    paths = server.get("/openapi.json")["paths"]
    assert all("operator" in paths[path][method]["x-roles"] for method, path in ROUTES.values())


@pytest.mark.parametrize("remedy", remedies_of("InExclusion"))
def test_the_remedies_for_a_truck_in_an_exclusion(server, remedy):
    for place in (primary(1, 10), spot(5, (10, 1))):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.occupy(T1, 1, 5)
    ahs.settle()
    zone_id = server.post("/api/zones", zone(around=5))["Zone"]["id"]
    follow(server, "InExclusion", remedy)
    if remedy == "delete-zone":
        ahs.send("DeactivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Deactivated"}, T1)
        ahs.settle()
    assert server.items("/api/alerts") == []


@pytest.mark.parametrize("remedy", remedies_of("WayRemoved"))
def test_the_remedies_for_a_map_that_does_not_fit_its_queues(server, remedy):
    def road(**way):
        return build({"a": (0, 0), "b": (300, 0)}, [("a", "b", way)])

    server.http.put(SAVE, json=road(way=30)).raise_for_status()
    follow(server, "QueuesWaiting", "georeference", ORIGIN)
    assert server.items("/api/alerts") == []
    server.http.put(SAVE, json=road()).raise_for_status()
    follow(server, "WayRemoved", remedy, road(way=30) if remedy == "save-map" else None)
    assert server.items("/api/alerts") == []
