"""The HTTP routes: shapes, paging, problems, preconditions, idempotency and the past."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.ahs import AHS, SHOVEL, T1, T2, equipment, primary, spot, staging, uid, zone
from tests.support.service import haulspot


@pytest.fixture
def site(server):
    for place in (primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2))):
        server.post("/api/places", place)
    server.post("/api/places", spot(6, (10, 1), OwnerGUID=None, OwnerWayId=7, PlaceState="Closed"))
    return server


def ids(items):
    return [next(iter(item.values()))["PlaceId"] for item in items]


def test_a_new_place_gets_what_the_service_owns(server):
    body = primary(1, 10, ChangeSequence=99, CapacityUsed=2)
    del body["PrimaryQueueSpotV1"]["PlaceId"]
    response = server.http.post("/api/places", json=body)
    place = response.json()["PrimaryQueueSpotV1"]
    assert (response.status_code, response.headers["ETag"]) == (201, '"1"')
    assert (place["PlaceId"], place["ChangeSequence"], place["CapacityUsed"]) == (1, 1, 0)
    assert server.get(response.headers["Location"]) == response.json()
    assert server.get(f"/api/places/{response.json()['PlaceUuid']}") == response.json()


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"type": "SpotV1"}, [5, 6]),
        ({"type": ["PrimaryQueue", "StagingQueue"]}, [1, 2]),
        ({"state": "Closed"}, [6]),
        ({"state": "Next"}, [5]),
        ({"owner": SHOVEL}, [5]),
        ({"area": 7}, [6]),
        ({"id": [6, 1]}, [1, 6]),
        ({"limit": 1}, [1, 2, 5, 6]),
    ],
)
def test_places_are_filtered_and_paged(site, filters, expected):
    assert ids(site.items("/api/places", **filters)) == expected


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "named"),
    [
        ("GET", "/api/places/99", None, 404, "99"),
        ("GET", f"/api/places/{2**64}", None, 422, "64 bits"),
        ("GET", "/api/places?limit=0", None, 422, "limit"),
        ("GET", "/api/places?at=99", None, 422, "past the last"),
        ("GET", "/api/events?type=Nothing", None, 422, "Nothing"),
        ("GET", "/api/trucks/nobody", None, 404, "nobody"),
        ("GET", "/api/nothing", None, 404, "no such route"),
        ("POST", "/api/places", spot(7, (10, 1), Latitude=91), 422, "Latitude"),
        ("POST", "/api/places", spot(7, (10, 9)), 409, "no queue 9"),
        ("POST", "/api/places", {"x": "x" * 2**20}, 413, "1 MiB"),
        ("POST", "/api/places", None, 422, "SpotV1"),
        ("PATCH", "/api/places/5", {"PlaceStat": "Open"}, 422, "PlaceStat"),
        ("DELETE", "/api/places/1", None, 409, "referred to"),
        ("POST", "/api/places/5/release", None, 409, "fence"),
        ("POST", f"/api/trucks/{T1}/kickout", None, 404, T1),
        ("POST", "/api/zones", zone(policies={"exclusoin": {}}), 422, "exclusion"),
        ("DELETE", f"/api/zones/{uid(1)}", None, 404, uid(1)),
        ("DELETE", f"/api/fleets/{AHS}", None, 404, AHS),
        ("POST", "/api/messages", {"Protocol": "Open-Autonomy"}, 422, "type"),
    ],
)
def test_a_refusal_is_a_problem_document_and_changes_nothing(
    site, method, path, body, status, named
):
    before = site.items("/api/places")
    response = site.http.request(method, path, json=body)
    problem = response.json()
    assert (response.status_code, problem["status"]) == (status, status)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert named in problem["detail"]
    assert int(response.headers["Haulspot-Position"]) >= 4
    assert site.items("/api/places") == before
    refused = site.items("/api/events", type="InputRefused")
    assert len(refused) == (method != "GET")


def test_a_write_on_an_outdated_etag_is_refused(site):
    def close(tag):
        headers = {"If-Match": tag}
        return site.http.patch("/api/places/5", json={"Heading": 3}, headers=headers).status_code

    assert [close('"7"'), close('W/"1"'), close('"7", "1"'), close('"1"')] == [412, 412, 200, 412]
    zone_id = site.post("/api/zones", zone())["Zone"]["id"]
    assert site.http.delete(f"/api/zones/{zone_id}", headers={"If-Match": '"2"'}).status_code == 412


def test_a_repeated_write_gets_the_first_answer_even_after_a_restart(server):
    def create(_=None, name="Blast"):
        return server.http.post("/api/zones", json=zone(name), headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(create, range(4)))
    server.restart()
    answers.append(create())
    assert {(each.status_code, each.text) for each in answers} == {(201, answers[0].text)}
    assert len(server.items("/api/zones")) == 1
    assert create(name="Another").json()["Reason"] == "KeyReused"


def test_a_truck_shows_what_it_holds_and_why_it_waits(site):
    ahs = site.connect().fleet(T1, T2)
    ahs.approach(T1, 1, 10)
    ahs.approach(T2, 1, 10)
    ahs.settle()
    truck = site.get("/api/trucks/HT002")
    assert (truck["EquipmentId"], truck["MayOperate"]) == (T2, True)
    shown = {key: truck["LastMile"][key] for key in ("Holds", "WaitingFor", "Why")}
    assert shown == {"Holds": [1], "WaitingFor": 2, "Why": "queue 2 is full"}


def test_a_name_means_one_truck_to_reads_and_orders_alike(site):
    site.http.patch("/api/places/6", json={"PlaceState": "Open"})
    ahs = site.connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.occupy(T1, 1, 5)
    ahs.fleet(equipment(T2) | {"HID": "HT001"})
    ahs.approach(T2, 2, 10, ToType="Area", AreaId=7)
    ahs.settle()
    before = site.items("/api/trucks")
    assert [(truck["HID"], truck["AHSId"]) for truck in before] == [("HT001", None), ("HT001", AHS)]
    orders = ("dismiss", "reissue", "kickout", "start-task", "resync", "excuse")
    reads = ("trucks/HT001", "last-miles?vehicle=ht001", "events?vehicle=HT001")
    answers = [site.http.post(f"/api/trucks/HT001/{order}") for order in orders]
    answers += [site.http.get(f"/api/{read}") for read in reads]
    assert {(a.status_code, a.json()["Reason"]) for a in answers} == {(409, "AmbiguousVehicle")}
    assert site.items("/api/trucks") == before

    for place_id in before[0]["Fences"]:
        site.post(f"/api/places/{place_id}/release?vehicle={T1}")
    assert site.get("/api/trucks/HT001")["EquipmentId"] == T2
    assert site.post("/api/trucks/HT001/resync")["EquipmentId"] == T2


@pytest.mark.parametrize(("name", "meant"), [("bär", T1), ("BÄR", T1), (T1.upper(), T1), (T2, T2)])
def test_a_name_is_an_id_before_it_is_a_hid_and_has_no_case(server, name, meant):
    server.connect().fleet(equipment(T1) | {"HID": "Bär"}, equipment(T2) | {"HID": T1})
    assert server.get(f"/api/trucks/{name}")["EquipmentId"] == meant
    assert server.post(f"/api/trucks/{name}/resync")["EquipmentId"] == meant


def test_a_reissue_may_name_a_new_destination(site):
    site.http.patch("/api/places/6", json={"PlaceState": "Open"})
    ahs = site.connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.drain()
    truck = site.post(f"/api/trucks/{T1}/reissue", {"ToType": "Area", "AreaId": 7})
    assert (ahs.grants(), truck["Fences"]) == ([(T1, 1, None, 6)], [2, 5])
    assert site.post("/api/places/5/release")["Line"] == []


def test_reads_answer_as_of_a_position_or_a_time(site):
    then = site.get("/api/site")
    zone_id = site.post("/api/zones", zone())["Zone"]["id"]
    site.http.delete("/api/places/6")
    assert site.http.delete(f"/api/zones/{zone_id}").json()["State"] == "Deleted"
    for at in (then["Position"], then["Time"]):
        response = site.http.get("/api/places", params={"at": at})
        assert ids(response.json()["Items"]) == [1, 2, 5, 6]
        assert response.headers["Haulspot-Position"] == str(then["Position"])
    assert site.get(f"/api/zones/{zone_id}", at=then["Position"] + 1)["State"] == "Pending"
    assert site.items("/api/places", at=0) == site.items("/api/places", at="2001-01-01") == []


def test_each_event_names_its_actor_and_cause(site):
    ahs = site.connect().fleet(T1)
    ahs.approach(T1, 1, 10)
    ahs.settle()
    (event,) = site.items("/api/events", vehicle="HT001", type="OccupyGranted", limit=1)
    assert (event["Actor"], event["Data"]["PlaceIds"]) == ("ahs", [1, 2, 5])
    assert json.loads(event["Cause"]["Text"])["ApproachingLastMileV1"]["FromWayId"] == 10
    first = site.get("/api/events", limit=1)["Items"][0]
    assert (first["Actor"], first["Cause"]["Type"]) == ("operator", "POST /api/places")


SURVEY = """\
PlaceId;Type;Latitude;Longitude;Elevation;Heading;Capacity;LinkWayId
11;PrimaryQueue;-23,1;119,1;500;90;2;{first}
12;PrimaryQueue;-23,2;119,1;500;90;2;{second}
"""


def test_an_import_is_all_or_nothing_and_lists_every_fault(site, tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text(SURVEY.format(first=10, second=10), encoding="utf-16")
    refused = haulspot("import", survey, "--url", site.url)
    assert refused.returncode == 1
    assert "row 2" in refused.stderr
    assert "row 3" in refused.stderr
    assert len(site.items("/api/places")) == 4
    survey.write_text(SURVEY.format(first=20, second=30), encoding="utf-16")
    assert haulspot("import", survey, "--url", site.url).returncode == 0
    assert site.get("/api/places/12")["PrimaryQueueSpotV1"]["Latitude"] == -23.2


def test_zones_are_imported_with_a_policy_given_by_option(server, tmp_path):
    drawn = tmp_path / "blast.geojson"
    drawn.write_text(json.dumps(zone()["geometry"]))
    assert haulspot("import", drawn, "--url", server.url, "--policy", "exclusion").returncode == 0
    (feature,) = server.get("/api/zones.geojson")["features"]
    assert feature["properties"]["policies"] == {"exclusion": {}}


def test_the_published_faulty_survey_is_refused_with_every_fault(server, shared):
    published = shared / "data/messages/spot-v1/PlaceAllV1-2.json"
    refused = haulspot("import", published, "--url", server.url)
    assert refused.returncode == 1
    for named in ("731854 is also used", "30354", "30476", "30352", "30475", "30477", "73185."):
        assert named in refused.stderr
    assert server.items("/api/places") == []
