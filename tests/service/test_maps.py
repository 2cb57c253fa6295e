"""The map's routes, over a real server."""

import json
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import pytest

from domain.map.commands import MapBaseline, SaveMap
from tests.support.ahs import T1, primary
from tests.support.maps import ORIGIN, build, content, encode, nodes_of, pit, ring, transform
from tests.support.service import ThreadServer

ROUTE = {"agent": "Truck", "profile": "Laden", "from": "A", "to": "C"}


@pytest.fixture
def site(tmp_path):
    with ThreadServer(tmp_path / "site") as server:
        yield server


def put(site, document, expect=200, message="Survey", **headers):
    data = document if isinstance(document, bytes) else encode(document)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    response = site.http.put("/api/map", params={"message": message}, content=data, headers=headers)
    assert response.status_code == expect, response.text
    return response.json()


def place_on_earth(site, georeference=ORIGIN, expect=200):
    response = site.http.put("/api/map/georeference", json=georeference)
    assert response.status_code == expect, response.text
    return response.json()


def status(site, path, **params):
    return site.http.get(path, params=params).status_code


def alerts(site):
    return [(alert["Kind"], alert["Text"]) for alert in site.items("/api/alerts")]


def queues(site):
    return [place["PrimaryQueueSpotV1"] for place in site.items("/api/places")]


def stored(site, sql):
    with closing(sqlite3.connect(site.folder / "events.db")) as db:
        return db.execute(f"SELECT {sql} FROM stored_events").fetchone()[0]


def long_road(length):
    points = {f"né{i}": (i, 0) for i in range(length)}
    return build(points, [(f"né{i}", f"né{i + 1}") for i in range(length - 1)])


def test_an_empty_site_has_no_map(site):
    for path in "/api/map", "/api/map/diff", "/api/map.geojson", "/api/map/georeference":
        assert status(site, path) == 404
    assert status(site, "/api/map/route", **ROUTE) == 404
    assert site.items("/api/map/revisions") == []


def test_every_revision_can_be_read_after_a_restart(site):
    first, second = pit() | {"x-vendor": [1, 1.0, True]}, pit()
    nodes_of(second)["N"]["location"]["z"] = 401
    assert put(site, first)["Version"] == "1.0.0"
    assert put(site, second, message="Regrade, 5% & more")["Revision"] == 2
    site.restart()
    began = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    response = site.http.get("/api/map")
    assert (response.headers["ETag"], response.json()["version"]) == ('W/"2"', "2.0.0")
    assert datetime.fromisoformat(response.json()["dateGenerated"]) >= began
    assert content(response.json()) == content(second)
    assert content(site.get("/api/map", revision=1)) == content(first)
    assert [status(site, "/api/map", revision=n) for n in (0, 3)] == [404, 404]
    listed = site.items("/api/map/revisions", limit=1)
    assert [each["Message"] for each in listed] == ["Survey", "Regrade, 5% & more"]
    paths = [change["Path"] for change in site.items("/api/map/diff", limit=1)]
    assert paths == ["graphs.Truck.Laden.N.location.z", "x-vendor"]


def test_a_refused_map_changes_nothing(site):
    put(site, pit())
    broken = pit() | {"agents": []}
    nodes_of(broken)["A"]["edges"]["A-B"]["destNode"] = "Q"
    assert len(put(site, broken, 422)["Faults"]) == 2
    put(site, b"", 422)
    put(site, pit(), 422, message=" ")
    assert site.http.put("/api/map", content=encode(pit())).status_code == 422
    assert len(site.items("/api/map/revisions")) == 1
    assert content(site.get("/api/map")) == content(pit())


def test_a_body_over_the_limit_is_refused(site, monkeypatch):
    monkeypatch.setattr("service.maps.editor.MAX_MAP_BYTES", 2 << 20)
    put(site, encode(pit()).ljust((2 << 20) + 1), 413)
    put(site, encode(pit()).ljust(2 << 20))


@pytest.mark.parametrize("version", ["0.0.1", "1.0.0", "3.0.0", 2, None])
def test_a_survey_file_can_be_imported_again_and_again(site, version):
    issued = [put(site, pit() | {"version": version})["Version"] for _ in range(5)]
    assert issued == sorted(set(issued))


def test_a_save_based_on_an_outdated_revision_is_refused(site):
    put(site, pit())
    exported = site.get("/api/map")
    put(site, exported | {"by": "day shift"})
    assert put(site, exported | {"by": "night shift"}, 409)["Reason"] == "MapOutdated"
    put(site, pit(), 412, If_Match='"1"')
    assert site.get("/api/map")["by"] == "day shift"
    assert put(site, exported, If_Match='"2"')["Revision"] == 3
    assert put(site, exported, If_Match="*")["Revision"] == 4


def test_of_simultaneous_edits_to_one_export_only_one_is_saved(site):
    put(site, pit())
    exported = site.get("/api/map")

    def save(number):
        return site.http.put("/api/map?message=m", json=exported | {"by": number}).status_code

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(save, range(4)))
    assert sorted(outcomes) == [200, 409, 409, 409]
    assert site.get("/api/map")["by"] == outcomes.index(200)


def test_a_retried_save_gets_its_first_answer(site):
    put(site, pit())
    exported = site.get("/api/map")
    assert put(site, exported, Idempotency_Key="k") == put(site, exported, Idempotency_Key="k")
    assert put(site, pit(), 422, Idempotency_Key="k")["Reason"] == "KeyReused"
    assert len(site.items("/api/map/revisions")) == 2


@pytest.mark.parametrize("length", [100, 2400])
def test_a_map_is_stored_once_in_modest_commits(site, length):
    document = long_road(length)
    put(site, document)
    before = stored(site, "sum(length(state))")
    assert stored(site, "max(length(state))") < 200_000
    nodes_of(document)["né50"]["metadata"]["grade"] = "8%"
    put(site, document)
    assert stored(site, "sum(length(state))") - before < 2000
    assert content(site.restart().get("/api/map")) == content(document)


def test_an_interrupted_save_shows_nothing_and_its_parts_are_used_again(site, monkeypatch):
    put(site, pit())
    with monkeypatch.context() as patched:
        # The last commit is refused, after every part has gone in.
        patched.setattr(
            "service.maps.worker.SaveMap", lambda _, *rest: SaveMap(MapBaseline(9, None), *rest)
        )
        put(site, long_road(600), 409)
    parts = stored(site, "sum(topic = 'MapPartStored.v1')")
    assert parts > 1
    assert content(site.restart().get("/api/map")) == content(pit())
    assert put(site, long_road(600))["Revision"] == 2
    assert stored(site, "sum(topic = 'MapPartStored.v1')") == parts
    assert content(site.get("/api/map")) == content(long_road(600))


def test_a_map_with_no_georeference_routes(site):
    document = pit()
    nodes_of(document)["A"]["edges"]["A-N"]["blockedNodes"] = ["A", "B"]
    nodes_of(document)["A"]["edges"]["A-B"]["blockedNodes"] = ["N"]
    put(site, document)
    found = site.get("/api/map/route", **ROUTE)
    assert (found["Nodes"], found["Edges"]) == (["A", "B", "C"], ["A-B", "B-C"])
    assert (found["Distance"], found["BlockedNodes"], found["ZonesApplied"]) == (1157, ["N"], False)
    assert found["Geometry"][:2] == [[0, 0], [1000, 0]]
    assert status(site, "/api/map/route", **ROUTE, occupied="A,N") == 409
    assert status(site, "/api/map/route", **ROUTE, occupied=["A", "N"]) == 409
    assert status(site, "/api/map/route", **ROUTE, occupied="Q") == 404
    assert status(site, "/api/map/route", **ROUTE | {"profile": "Empty"}) == 404
    assert status(site, "/api/map/route", **ROUTE, speed="nan") == 422
    assert status(site, "/api/map.geojson") == 409
    del nodes_of(document)["A"]["edges"]["A-B"]
    put(site, document)
    assert site.get("/api/map/route", **ROUTE)["Nodes"] == ["A", "N", "B", "C"]


def create_zone(site, policies):
    geometry = {"type": "Polygon", "coordinates": [ring((400, -20, 600, 20))]}
    properties = {"name": "Works", "policies": policies}
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return site.post("/api/zones", feature)["Zone"]["id"]


def test_an_exclusion_changes_the_next_route_until_it_is_deleted(site):
    put(site, pit())
    place_on_earth(site)
    ahs = site.connect().fleet(T1)

    def way(**options):
        return "".join(site.get("/api/map/route", **ROUTE, **options)["Nodes"])

    assert way() == "ABC"
    zone_id = create_zone(site, {"exclusion": {}})
    assert way() == "ANBC"
    assert site.http.delete(f"/api/zones/{zone_id}").json()["State"] == "PendingDelete"
    assert way() == "ANBC"
    ahs.send("DeactivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Deactivated"}, T1)
    ahs.settle()
    assert way() == "ABC"
    create_zone(site, {"speedLimit": {"type": "percent", "value": 10}})
    assert (way(), way(fastest=True)) == ("ABC", "ANBC")
    place_on_earth(site, ORIGIN | {"RotationDegrees": 180})
    assert way(fastest=True) == "ABC"


def test_geojson_has_each_edge_with_its_way(site):
    place_on_earth(site)
    put(site, pit())
    assert site.get("/api/map/georeference") == ORIGIN
    features = site.get("/api/map.geojson")["features"]
    assert [each["properties"]["WayId"] for each in features] == [10, 20, 30, 20]
    line = features[2]["geometry"]["coordinates"]
    ends = transform().to_wgs84([(1000, 0), (1100, 100)]).ravel().tolist()
    assert line[0] + line[-1] == pytest.approx(ends, abs=1e-7)
    assert len(line) > 10


@pytest.mark.parametrize(
    "body",
    [None, {}, {"Epsg": 4326}, {"Epsg": True}, ORIGIN | {"Epsg": 28350}, ORIGIN | {"Rotation": 5}],
)
def test_a_bad_georeference_is_refused(site, body):
    place_on_earth(site, body, 422)
    assert status(site, "/api/map/georeference") == 404


def test_queues_wait_for_a_georeference_and_are_made_once(site):
    assert put(site, pit())["QueuesCreated"] == []
    ((kind, text),) = alerts(site.restart())
    assert (kind, "way 30" in text) == ("QueuesWaiting", True)
    created = place_on_earth(site)["QueuesCreated"]
    (queue,) = queues(site)
    assert ([queue["PlaceId"]], queue["LinkWayId"], queue["PlaceState"]) == (created, 30, "Closed")
    assert put(site, pit())["QueuesCreated"] == place_on_earth(site)["QueuesCreated"] == []
    assert (queues(site), alerts(site)) == ([queue], [])


def test_a_queue_is_made_in_the_commit_of_its_save(site):
    place_on_earth(site)
    put(site, pit())
    events = site.items("/api/events", type=["MapSaved", "PlaceCreated"])
    assert [each["Type"] for each in events] == ["MapSaved", "PlaceCreated"]
    assert events[0]["Position"] == events[1]["Position"]


def test_an_operator_s_own_queue_ends_the_wait(site):
    put(site, pit())
    site.post("/api/places", primary(7, 30))
    assert alerts(site) == []
    site.http.delete("/api/places/7")
    assert [kind for kind, _ in alerts(site)] == ["QueuesWaiting"]


def test_removing_a_queue_s_way_raises_an_alert_and_deletes_nothing(site):
    place_on_earth(site)
    (queue_id,) = put(site, pit())["QueuesCreated"]
    renumbered = json.loads(json.dumps(pit()).replace('"wayId": "30"', '"wayId": "31"'))
    put(site, renumbered)
    ((kind, text),) = alerts(site)
    assert (kind, text.startswith("Way 30 ")) == ("WayRemoved", True)
    assert [queue["LinkWayId"] for queue in queues(site)] == [30, 31]
    put(site, pit())
    assert [text[:7] for _, text in alerts(site)] == ["Way 31 "]
    site.http.delete(f"/api/places/{queues(site)[1]['PlaceId']}")
    assert (alerts(site), [queue["PlaceId"] for queue in queues(site)]) == ([], [queue_id])


def test_an_outdated_export_is_refused_even_if_its_editor_counted_the_version_up(site):
    put(site, pit())
    edited = site.get("/api/map") | {"version": "1.0.1"}
    put(site, edited)
    assert put(site, edited, 409)["Reason"] == "MapOutdated"
    put(site, edited | {"dateGenerated": "2021-06-24T18:02:08.768067"})


@pytest.mark.parametrize("saves_ahead", [1, 2])
def test_an_outdated_export_is_refused_though_a_clock_was_ahead(site, monkeypatch, saves_ahead):
    true_ns = time.time_ns
    for number in range(2):
        with monkeypatch.context() as patch:
            if number < saves_ahead:
                patch.setattr(time, "time_ns", lambda: true_ns() + 10**16)
            put(site, pit() | {"version": None, "by": number})
    edited = site.get("/api/map", revision=1) | {"version": "1.0.1"}
    assert put(site, edited, 409)["Reason"] == "MapOutdated"


def test_an_earlier_map_can_lie_where_it_lay_then(site):
    put(site, pit())
    unplaced = site.get("/api/site")["Position"]
    place_on_earth(site)
    then, first = site.get("/api/site")["Position"], site.get("/api/map.geojson")
    place_on_earth(site, ORIGIN | {"RotationDegrees": 90})
    assert site.get("/api/map.geojson", at=then) == site.get("/api/map.geojson") != first
    assert site.get("/api/map.geojson", at=then, georeference="then") == first
    assert site.get("/api/map/georeference", at=then) == ORIGIN
    assert status(site, "/api/map/georeference", at=unplaced) == 404
    assert status(site, "/api/map.geojson", at=unplaced, georeference="then") == 404
    assert status(site, "/api/map.geojson", georeference="then") == 422


def test_an_earlier_map_is_read_by_revision_or_moment(site):
    place_on_earth(site)
    put(site, pit())
    then = site.get("/api/site")["Position"]
    first = site.get("/api/map.geojson")
    put(site, long_road(2))
    assert len(site.get("/api/map.geojson", revision=2)["features"]) == 1
    assert site.get("/api/map.geojson", revision=1) == first
    assert site.get("/api/map.geojson", at=then) == first
    assert content(site.get("/api/map", at=then)) == content(pit())
    for path in "/api/map", "/api/map.geojson":
        assert [status(site, path, revision=3), status(site, path, at=1)] == [404, 404]
        assert status(site, path, at=then, revision=1) == 422
        assert site.http.get(path, params={"at": then}).headers["Haulspot-Position"] == str(then)
