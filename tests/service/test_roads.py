"""Roads imported into a running site, corrected, and exported."""

import json

import pytest

from tests.support.ahs import primary, spot
from tests.support.maps import ORIGIN, build
from tests.support.roads import area, geojson, osm, road

RAMP = road(10, (0, 0, 400), (500, 0, 410), name="Ramp", oneway="yes", speed_kmh=36)
SPUR = road(20, (250, 0.3, 405), (250, 400, 405), name="Crusher road", oneway="yes")


def send(server, data, expect=201, **params):
    response = server.http.post("/api/import", content=data, params=params)
    assert response.status_code == (200 if params.get("dry_run") else expect), response.text
    return response.json()


def counts(answer):
    return tuple(answer[key] for key in ("Created", "Changed", "Unchanged", "Deleted"))


def alerts(server, kind):
    return [each for each in server.items("/api/alerts") if each["Kind"] == kind]


def test_roads_are_imported_in_one_commit_and_corrected_on_request(server):
    start = server.get("/api/site")["Position"]
    assert counts(send(server, geojson(RAMP, SPUR), dry_run=True)) == (2, 0, 0, 0)
    first = send(server, geojson(RAMP, SPUR), message="March survey")
    assert (first["Revision"], len(first["QueuesCreated"])) == (1, 2)
    assert server.items("/api/map/revisions")[0]["Message"] == "March survey"
    ends = {"from": "10-0", "to": "20-0"}
    route = server.get("/api/map/route", agent="Truck", profile="Default", **ends)
    assert (route["Distance"], route["Seconds"]) == pytest.approx((650, 25 + 400 / 15), abs=0.5)
    assert counts(send(server, geojson(SPUR, RAMP), update=True)) == (0, 0, 2, 0)
    assert server.get("/api/site")["Position"] == start + 1

    # A bare line keeps the name, direction and heights of the way that it corrects.
    moved = geojson(road(20, (650, 400), (250, 0)))
    assert "differs (moves 399." in send(server, moved, 409)["Faults"][0]
    (row,) = send(server, moved, update=True)["Rows"]
    assert (row["Subject"], row["Changes"]) == ('way 20 "Crusher road"', [])
    (alert,) = alerts(server, "WayMoved")
    assert "Crusher road (way 20) now runs 276 m from primary queue" in alert["Text"]
    assert counts(send(server, geojson(SPUR), update=True, delete_missing=True)) == (0, 1, 0, 1)
    assert (len(alerts(server, "WayMoved")), len(alerts(server, "WayRemoved"))) == (0, 1)

    far = send(server, geojson(road(30, (0, 90_000), (50, 90_000))), dry_run=True)
    assert "way 30 is 90 km from the site" in far["Warnings"][0]


def test_lines_with_no_ids_are_known_again_by_where_they_lie(server):
    send(server, geojson(road(None, (0, 0), (500, 0))))
    (row,) = send(server, geojson(road(None, (0, 2), (500, 2))), update=True)["Rows"]
    assert (row["Id"], row["MovedMetres"]) == ("1000001", 2)


def test_a_map_written_by_hand_is_exported_and_never_replaced_unasked(server):
    bend = {"entryPoint": {"x": 0, "y": 0}, "exitPoint": {"x": 100, "y": 100}, "radius": 100}
    arc = {"way": 10, "curves": [bend | {"isClockwise": False}]}
    points = {"A": (0, 0), "B": (100, 100), "C": (300, 100)}
    document = json.dumps(build(points, [("A", "B", arc), ("B", "C"), ("C", "B")]))
    assert counts(send(server, document, dry_run=True)) == (2, 0, 0, 0)
    assert send(server, document)["Revision"] == 1
    assert "Revision" not in send(server, document)
    assert server.http.get("/api/export/roads").status_code == 409
    server.http.put("/api/map/georeference", json=ORIGIN)
    at = server.get("/api/site")["Position"]
    for file_format in ("csv", "geojson", "gpkg"):
        data = server.http.get("/api/export/roads", params={"format": file_format}).content
        assert counts(send(server, data, update=True, delete_missing=True)) == (0, 0, 2, 0)
    assert "written or edited by hand" in send(server, geojson(SPUR), 409, update=True)["Faults"][0]
    replaced = send(server, geojson(SPUR), update=True, delete_missing=True)
    assert any("stay only in revision 1" in each for each in replaced["Warnings"])
    then = server.get("/api/export/roads", at=at)["features"]
    assert [each["properties"].get("wayId") for each in then] == [10, None]

    edited = server.http.get("/api/map")
    tag = {"If-Match": edited.headers["ETag"]}
    saved = server.http.put("/api/map?message=x", json=edited.json() | {"note": 1}, headers=tag)
    assert saved.status_code == 200
    assert "by hand" in send(server, geojson(RAMP), 409)["Faults"][0]


def test_a_strict_export_has_the_specifications_types(server):
    document = build({"A": (0, 0), "B": (90, 0)}, [("A", "B", {"metadata": {"wayId": 30}})])
    del document["zones"]
    warnings = server.http.put("/api/map?message=x", json=document).json()["Warnings"]
    assert [each.split(":")[0].split(".")[-1] for each in warnings] == ["zones", "wayId"]
    assert "zones" not in server.get("/api/map")
    strict = server.get("/api/map", strict=True)
    assert strict["zones"] == []
    assert strict["graphs"]["Truck"]["Laden"]["A"]["edges"]["A-B"]["metadata"] == {"wayId": "30"}


def test_areas_check_the_places_and_lend_their_names(server):
    nodes = {1: (0, 0), 2: (2, 0), 3: (3, 0), 4: (3, 1)}
    ways = {
        10: ((1, 2), {"highway": "service", "name": "Ramp"}),
        900: ((2, 3, 4, 2), {"default_task": "offload", "name": "Crusher pad"}),
    }
    send(server, osm(nodes, ways))
    bay = spot(5, (10, 1))
    answer = send(server, json.dumps([primary(1, 10), {**bay, "Name": "Crusher bay"}]))
    assert not alerts(server, "MapMismatch")
    assert not any("do not fit" in each for each in answer["Warnings"])
    said = [each["Sentence"] for each in server.items("/api/events", type="PlaceCreated")]
    assert "from Ramp (way 10)" in said[-2]
    assert said[-1].startswith("Crusher bay (spot 5) was created")
    assert "in Crusher pad (area 900)" in said[-1]
    assert [each["Name"] for each in server.get("/api/stats")["Places"]] == ["Crusher bay"]

    survey = "PlaceId,Name,Latitude,Longitude,Heading,Capacity,LinkWayId\n2,Gate,-23,119.004,0,1,11"
    assert (
        "places do not fit the map: it has no way 11 (row 2" in send(server, survey)["Warnings"][-1]
    )
    (alert,) = alerts(server, "MapMismatch")
    assert alert["Text"] == "Places do not fit the site map: it has no way 11 (Gate (place 2))."
    send(server, osm(nodes, {11: ((3, 1), {"highway": "track"})}))
    assert not alerts(server, "MapMismatch")


def test_an_area_is_corrected_like_a_road(server):
    send(server, geojson(RAMP, area(900, (0, 0), (90, 0), (0, 90), name="Pad")))
    (row,) = send(server, geojson(area(900, (0, 0), (95, 0), (0, 90))), update=True)["Rows"]
    assert (row["Subject"], row["MovedMetres"]) == ('area 900 "Pad"', 5)


def test_a_return_lane_is_no_correction_of_the_lane_beside_it(server):
    send(server, geojson(RAMP))
    beside, upon = (geojson(road(None, (500, y), (0, y), oneway="yes")) for y in (8, 1))
    assert counts(send(server, beside, update=True, dry_run=True)) == (1, 0, 0, 0)
    assert counts(send(server, upon, update=True, dry_run=True)) == (0, 1, 0, 0)
