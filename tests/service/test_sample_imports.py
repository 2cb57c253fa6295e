"""Files that other programs saved, imported one after another into a running site."""

import json

import pytest

from tests.support.ahs import primary

EXCLUSION = {"policies": '{"exclusion": {}}'}


@pytest.fixture
def load(server, shared):
    def load_sample(name, expect=201, folder="site-files", **params):
        data = (shared / "data" / folder / name).read_bytes()
        response = server.http.post("/api/import", content=data, params=params)
        assert response.status_code == expect, response.text
        return response.json()

    return load_sample


def counts(answer):
    return tuple(answer[key] for key in ("Created", "Changed", "Unchanged", "Deleted"))


def kinds(server):
    return [alert["Kind"] for alert in server.items("/api/alerts")]


def test_places_come_again_in_other_forms_and_are_corrected(server, load):
    assert counts(load("places.csv")) == (4, 0, 0, 0)
    for name in ("places.xlsx", "places_points.geojson"):
        assert counts(load(name)) == (0, 0, 4, 0)
    assert "--update" in load("corrected.csv", 409)["detail"]
    (row,) = load("corrected.csv", update=True)["Rows"]
    assert (row["Subject"], row["MovedMetres"]) == ('spot 30 "Crusher bay"', 10.21)
    assert counts(load("api_places_items.json", update=True)) == (3, 1, 3, 0)
    assert counts(load("api_places.json")) == (0, 0, 7, 0)

    for name, km in (("zone_wrong_hemisphere", "5,195"), ("blast_localgrid_small", "5,695")):
        assert f"{km} km from the site" in load(f"{name}.geojson", **EXCLUSION)["Warnings"][0]
        assert f"about {km} km" in server.items("/api/alerts")[-1]["Text"]
    assert kinds(server) == ["ExclusionFarAway"] * 2

    server.post("/api/places", primary(1, 111))
    assert [counts(load("paddock_noid.csv")) for _ in "12"] == [(1, 0, 0, 0), (0, 0, 1, 0)]


def test_zones_come_again_in_other_forms_and_are_corrected(server, load):
    assert counts(load("blast_mga50.geojson", **EXCLUSION)) == (1, 0, 0, 0)
    for name in ("blast_mga50.geojson", "blast.kml"):
        assert counts(load(name, **EXCLUSION)) == (0, 0, 1, 0)
    assert counts(load("zones_export.geojson")) == (9, 0, 0, 0)
    assert counts(load("zones_via_gdal.geojson")) == (0, 0, 9, 0)
    assert counts(load("zone.geojson")) == (0, 0, 1, 0)
    assert "--update" in load("zone_corrected.geojson", 409)["detail"]
    (row,) = load("zone_corrected.geojson", update=True)["Rows"]
    assert row["MovedMetres"] == pytest.approx(102, abs=0.5)
    assert counts(load("zone_corrected.geojson")) == (0, 0, 1, 0)
    assert len(server.items("/api/zones", state="Pending")) == 10


def test_a_surveyed_queue_replaces_the_maps_and_is_missed_when_its_road_moves(server, load, shared):
    load("map700.json")
    origin = {"Origin": {"Latitude": -23.362, "Longitude": 119.7305}}
    (automatic,) = server.http.put("/api/map/georeference", json=origin).json()["QueuesCreated"]
    answer = load("places.csv")
    assert (counts(answer), answer["Rows"][0]["Id"]) == ((4, 0, 0, 1), str(automatic))

    document = json.loads((shared / "data" / "site-files" / "map700.json").read_bytes())
    graph = document["graphs"]["Truck"]["Laden"]
    del graph["A"]["edges"]["ramp"]["curves"]
    for node in graph.values():
        node["location"]["x"] += 400
    assert "WayMoved" not in kinds(server)
    server.http.post("/api/import", json=document).raise_for_status()
    assert "WayMoved" in kinds(server)

    for name, words in [
        ("way_id", "did you mean wayId?"),
        ("speed_kmh", "is it in km/h"),
        ("dist_km", "is it in metres?"),
        ("lonlat", "look like longitude and latitude"),
    ]:
        assert words in " ".join(load(f"map_{name}.json", 200, dry_run=True)["Warnings"])


def test_each_file_of_roads_makes_a_map_and_changes_nothing_the_second_time(server, load):
    assert counts(load("roads.geojson")) == (2, 0, 0, 0)
    ends = {"from": "700-0", "to": "701-0"}
    route = server.get("/api/map/route", agent="Truck", profile="Default", **ends)
    assert route["Distance"] == pytest.approx(900, abs=1)
    (row,) = load("roads.dxf", crs="EPSG:28350", update=True)["Rows"]
    assert (row["Id"], row["Changes"]) == ("700", ["its height changes by 510.00 m"])
    for folder, name, ways in [
        ("site-files", "roads.osm", 1),
        ("osm", "open-autonomy-document.osm", 1),
        ("osm", "open-autonomy-readme.osm", 1),
        ("osm", "north-bayreuth-quarry.osm", 14),
    ]:
        found = [counts(load(name, folder=folder)) for _ in "12"]
        assert found == [(ways, 0, 0, 0), (0, 0, ways, 0)]
