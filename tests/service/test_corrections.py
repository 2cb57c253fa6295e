"""Importing a file again: what is left alone, refused, changed and deleted."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from domain.places.commands import ChangePlace
from service.writes import Write
from tests.support.ahs import T1, T2, pose, spot, uid, zone
from tests.support.service import ThreadServer

HEAD = "Type,PlaceId,PlaceState,Latitude,Longitude,Elevation,Heading,Capacity,LinkWayId,"
HEAD += "Action,PlaceIO,Origin,OwnerWayId,ServiceChain,ServiceMaxUtilization"
QUEUE = "Primary,1,Open,-23,119.0005,500,90,3,10,,,,,,"
METRE = 1 / 111_195


def dump(place_id=5, at=5, north=0, state="Open", heading=90, elevation=500, area=900, uses=""):
    where = f"{-23 + north * METRE:.9f},{pose(at)['Longitude']},{elevation}"
    rest = f"DumpPaddock,BackIn,Axle,{area},10 > 1,{uses}"
    return f"Spot,{place_id},{state},{where},{heading},,,{rest}"


def survey(*rows):
    return "\n".join([HEAD, *rows])


def blast(*args, east=0, **options):
    feature = zone(*args, **options)
    ring = feature["geometry"]["coordinates"][0]
    feature["geometry"]["coordinates"] = [[[x + east * METRE, y, z] for x, y, z in ring]]
    return feature


@pytest.fixture
def site(tmp_path):
    with ThreadServer(tmp_path) as server:
        load(server, survey(QUEUE, dump()))
        yield server


def load(server, content, expect=(200, 201), headers=None, **params):
    text = content if isinstance(content, str) else json.dumps(content)
    response = server.http.post("/api/import", content=text, params=params, headers=headers)
    assert response.status_code in expect, response.text
    return response.json()


def counts(answer):
    return tuple(answer[key] for key in ("Created", "Changed", "Unchanged", "Deleted"))


def spot_5(server):
    return server.get("/api/places/5")["SpotV1"]


def head(server):
    return server.get("/api/site")["Position"]


def live_zones(server):
    return [item["Zone"] for item in server.items("/api/zones", state=["Pending", "Active"])]


def test_the_same_file_again_writes_nothing(site):
    before = head(site)
    for params in ({}, {"update": True}, {"update": True, "delete_missing": True}):
        assert counts(load(site, survey(QUEUE, dump(north=0.01)), **params)) == (0, 0, 2, 0)
    assert head(site) == before


def test_a_correction_is_refused_then_shown_then_applied(site):
    corrected = survey(QUEUE, dump(north=10, heading=95), dump(6, at=6))
    refused = load(site, corrected, [409])
    assert refused["Faults"] == [
        "row 3: spot 5 differs (10.00 m, Heading 90 to 95); "
        "import with --update (update=true) to change it"
    ]
    before = head(site)
    assert load(site, corrected, dry_run=True)["Faults"] == refused["Faults"]
    load(site, "no,survey", [422], dry_run=True)
    planned = load(site, corrected, dry_run=True, update=True)
    rows = [(row["Action"], row["Id"], row["MovedMetres"]) for row in planned["Rows"]]
    assert rows == [("Unchanged", "1", None), ("Change", "5", 10.0), ("Create", "6", None)]
    assert (head(site), spot_5(site)["Heading"]) == (before, 90)
    assert counts(load(site, corrected, update=True)) == counts(planned) == (1, 1, 1, 0)
    assert (head(site), spot_5(site)["Heading"]) == (before + 1, 95)


def test_a_truck_that_holds_a_corrected_spot_is_sent_its_new_position(site):
    ahs = site.connect().fleet(T1)
    ahs.approach(T1, 1, 10, ToType="Place", PlaceId=5)
    ahs.drain()
    (row,) = load(site, survey(dump(north=10)), update=True)["Rows"]
    assert row["Vehicles"] == ["HT001"]
    assert [message.kind for message in ahs.drain()] == ["OccupyPlaceV1"]
    assert ahs.places[5]["Latitude"] == pytest.approx(-23 + 10 * METRE)


def test_an_import_with_if_match_does_only_what_its_dry_run_said(site, monkeypatch):
    file = survey(QUEUE, dump(north=8))

    def as_dry_run_says():
        answer = site.http.post("/api/import?update=true&dry_run=true", content=file)
        return {"If-Match": answer.headers["ETag"]}

    free = as_dry_run_says()
    ahs = site.connect().fleet(T1, T2)
    ahs.approach(T1, 1, 10, ToType="Area", AreaId=900)
    ahs.settle()
    assert load(site, file, [412], free, update=True)["Reason"] == "PlanChanged"

    held, execute = as_dry_run_says(), Write.execute

    async def overtaken(write, command, reply):
        await write.service.dispatcher.run(
            lambda: write.service.dispatcher.apply(ChangePlace(5, {"heading": 5}), write.cause())
        )
        return await execute(write, command, reply)

    with monkeypatch.context() as patched:
        patched.setattr(Write, "execute", overtaken)
        assert load(site, file, [412], held, update=True)["Reason"] == "PlaceChanged"
    assert spot_5(site)["Latitude"] == -23

    held = as_dry_run_says() | {"Idempotency-Key": "once"}
    ahs.approach(T2, 2, 10, ToType="Area", AreaId=900)  # It enters a queue that is left as it is.
    ahs.settle()
    for _ in range(2):
        assert counts(load(site, file, [201], held, update=True)) == (0, 1, 1, 0)


def test_the_tag_of_a_dry_run_outlasts_the_ids_that_it_made_up(site):
    load(site, blast())
    file = {"type": "FeatureCollection", "features": [blast(east=2), blast("Other", around=9)]}
    tag = site.http.post("/api/import?update=true&dry_run=true", json=file).headers["ETag"]
    assert counts(load(site, file, [201], {"If-Match": f"W/{tag}"}, update=True)) == (1, 1, 0, 0)


def test_one_refused_change_keeps_the_whole_file_out(site):
    load(site, survey(dump(6, at=6)))
    ahs = site.connect().fleet(T1, T2)
    ahs.approach(T1, 1, 10, ToType="Place", PlaceId=5)
    ahs.approach(T2, 2, 10, ToType="Place", PlaceId=6)
    ahs.occupy(T1, 1, 1)
    ahs.leave(T1, 1, 1)
    ahs.settle()
    onto_another = survey(dump(7, at=7), dump(at=6))
    assert "Spot 5 is held" in load(site, onto_another, update=True, dry_run=True)["Faults"][0]
    assert load(site, onto_another, [409], update=True)["Reason"] == "GroundTaken"
    assert site.get("/api/site")["Places"] == 3


def test_used_ground_is_not_offered_again_by_a_file_without_ids(site):
    paddock = survey(dump("", at=8, uses=1))
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: load(site, paddock), range(3)))
    assert sorted(answer["Created"] for answer in answers) == [0, 0, 1]
    site.http.patch("/api/places/6", json={"ServiceCount": 1})
    nudged = survey(dump("", at=8, north=2, uses=1))
    assert "give the row a PlaceId" in load(site, nudged, [409])["detail"]
    assert counts(load(site, nudged, update=True)) == (0, 1, 0, 0)
    assert site.get("/api/places/6")["SpotV1"]["SpotState"] == "Exhausted"
    next_lift = survey(dump("", at=8, elevation=505, uses=1))
    assert counts(load(site, next_lift)) == (1, 0, 0, 0)


def test_a_file_undoes_nothing_that_it_does_not_speak_of(site):
    site.http.patch("/api/places/5", json={"ServiceMaxUtilization": 7, "Elevation": 512})
    assert counts(load(site, survey(dump(elevation="")), update=True)) == (0, 0, 1, 0)


def test_a_file_opens_a_new_place_and_closes_any_but_reopens_none(site):
    load(site, survey(dump(6, at=6, state="Closed")))
    load(site, survey(dump(6, at=6), dump(state="Closed")), update=True)
    answer = load(site, survey(dump()), update=True)
    assert "never reopens" in answer["Warnings"][0]
    states = [site.get(f"/api/places/{n}")["SpotV1"]["PlaceState"] for n in (5, 6)]
    assert states == ["Closed", "Open"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([dump(area=901)], "spot 5 cannot change its OwnerWayId"),
        ([dump(1)], "primary queue 1 has this id, and cannot become a spot"),
        ([dump(), dump(north=20)], "row 3: spot 5 is also used by row 2"),
        ([dump(6, at=6).replace("10 > 1", "10 > 2")], "there is no queue 2"),
    ],
)
def test_what_no_update_can_do_is_named(site, rows, words):
    assert words in load(site, survey(*rows), [409], update=True)["detail"]


def test_what_a_file_lacks_is_deleted_only_on_request_and_never_a_machines_spot(site):
    site.post("/api/places", spot(9, (10, 1)))
    assert counts(load(site, survey(QUEUE), update=True)) == (0, 0, 1, 0)
    assert load(site, {"SpotV1": []}, [422], delete_missing=True)["Reason"] == "EmptyFile"
    assert "did you mean dry_run" in load(site, survey(QUEUE), [422], dryrun=1)["detail"]
    assert counts(load(site, survey(QUEUE), delete_missing=True)) == (0, 0, 1, 1)
    assert site.http.get("/api/places/5").status_code == 404


def test_a_repeat_under_its_key_gets_its_first_answer_whatever_has_changed_since(site):
    key, file = {"Idempotency-Key": "k"}, survey(dump(6, at=6))
    first = load(site, file, headers=key)
    site.http.patch("/api/places/6", json={"Heading": 10})
    assert load(site, file, headers=key) == first


def test_a_zone_is_known_by_its_first_id_through_every_correction(site):
    load(site, {**blast(), "id": uid(1)})
    for east in (5, 10, 15):
        corrected = {**blast(east=east), "id": uid(1)}
        assert load(site, corrected, [409])["Reason"] == "ZoneIdTaken"
        (row,) = load(site, corrected, update=True)["Rows"]
        assert row["MovedMetres"] == pytest.approx(5 * 0.92, abs=0.05)
        assert counts(load(site, corrected)) == (0, 0, 1, 0)
    assert [each["id"] for each in live_zones(site)] == [row["Id"]]


def test_a_zone_without_an_id_is_known_by_its_ground(site):
    first = load(site, blast())["Items"]
    assert load(site, blast())["Items"] == first
    assert counts(load(site, blast(east=2), update=True)) == (0, 1, 0, 0)
    others = [blast(around=3), blast("Blast 2", east=4), blast(policies={"roughRoad": {}})]
    assert counts(load(site, others, update=True)) == (3, 0, 0, 0)
    assert counts(load(site, others, delete_missing=True)) == (0, 0, 3, 1)
    assert len(live_zones(site)) == 3


def test_what_is_far_from_the_site_is_told_with_its_distance_and_cause(site):
    (warning,) = load(site, survey(dump(6).replace("-23", "23")), dry_run=True)["Warnings"]
    assert warning == "row 2: spot 6 is 5,115 km from the site; is the sign of its latitude wrong?"
    answer = load(site, blast(around=1000))
    assert "51 km from the site; is a digit of its position wrong" in answer["Warnings"][0]
    assert [alert["Kind"] for alert in site.items("/api/alerts")] == ["ExclusionFarAway"]


def test_no_correction_offers_used_ground_again(site):
    load(site, survey(dump(6, at=6, uses=1), dump(7, at=7, uses=1)))
    site.http.patch("/api/places/6", json={"ServiceCount": 1})
    raised = load(site, survey(dump(6, at=6, uses=2)), [409], update=True)
    assert "spot 6 would be offered again" in raised["detail"]
    renumbered = survey(dump(7, at=6, uses=1), dump(6, at=7, uses=1))
    assert "onto the used ground of spot 6" in load(site, renumbered, [409], update=True)["detail"]
    assert "spot 6, which is used up" in load(site, survey(dump(8, at=6)))["Warnings"][0]
    assert counts(load(site, survey(dump(7, at=7, uses=2)), update=True)) == (0, 1, 0, 0)


def test_a_late_elevation_makes_no_twin_and_any_other_twin_is_told(site):
    load(site, survey(dump("", at=8, elevation="")))
    (row,) = load(site, survey(dump("", at=8)), update=True)["Rows"]
    assert (row["Action"], row["Changes"]) == ("Change", ["Elevation 0.0 to 500.0"])
    twins = survey(dump("", at=8, elevation=509), dump("", at=9), dump("", at=9))
    assert load(site, twins)["Warnings"] == [
        "row 2: a new spot 9.00 m above spot 6",
        "row 4: a new spot on the ground of row 3",
    ]


def test_a_flat_drawing_leaves_elevations_alone(site):
    load(site, blast(), default="Elevation=512")
    load(site, blast(east=2), update=True)
    assert {p[2] for p in live_zones(site)[0]["geometry"]["coordinates"][0]} == {512}
    (row,) = load(site, blast(east=2), update=True, default="Elevation=500")["Rows"]
    assert (row["MovedMetres"], row["Changes"]) == (None, ["its height changes by 12.00 m"])
    attributes = dict(zip(HEAD.split(","), dump().split(","), strict=True))
    point = {"type": "Point", "coordinates": [pose(5)["Longitude"], -23, 0]}
    flat = {"type": "Feature", "geometry": point, "properties": attributes | {"Elevation": ""}}
    assert counts(load(site, flat, update=True)) == (0, 0, 1, 0)


def test_a_likeness_lifts_no_exclusion(site):
    load(site, blast(policies={"exclusion": {}, "roughRoad": {}}))
    assert counts(load(site, blast(policies={"roughRoad": {}}), update=True)) == (1, 0, 0, 0)
    for east, name in ((0, "name=Monday"), (2, "name=Tuesday")):
        drawn = blast(None, around=3, east=east)
        assert counts(load(site, drawn, update=True, default=name)) == (1, 0, 0, 0)
    (row,) = load(site, blast("Tuesday", around=3, east=4), update=True)["Rows"]
    assert row["Changes"] == ["opens 40 m² of excluded ground"]


def test_a_file_in_the_wrong_coordinates_lifts_no_exclusion(site):
    here, astray = ({**blast(around=around), "id": uid(1)} for around in (3, 1000))
    load(site, astray)
    assert counts(load(site, here, update=True)) == (0, 1, 0, 0)
    for file, mode in ((astray, "update"), (blast(around=1000), "delete_missing")):
        assert "would lift the exclusion" in load(site, file, [409], **{mode: True})["detail"]


def test_a_deleted_zone_is_created_again_on_request_and_once(site):
    file = {**blast(), "id": uid(1)}
    load(site, file)
    site.http.delete(f"/api/zones/{uid(1)}")
    assert "to create it again" in load(site, file, [409])["detail"]
    assert [counts(load(site, file, update=True)) for _ in "12"] == [(1, 0, 0, 0), (0, 0, 1, 0)]


def test_a_misspelt_option_is_not_passed_over(site):
    for name, meant in (("policy", "policies"), ("defaults", "default"), ("CRS", "crs")):
        assert f"did you mean {meant}?" in load(site, blast(), [422], **{name: "x"})["detail"]


def test_the_name_of_a_used_paddock_spot_is_free_for_the_next_days_sheet(site):
    monday, tuesday = (f"Name,{HEAD}\nTip 1,{dump('', at=at, uses=1)}" for at in (8, 9))
    load(site, monday)
    site.http.patch("/api/places/6", json={"ServiceCount": 1})
    assert [counts(load(site, day)) for day in (monday, tuesday)] == [(0, 0, 1, 0), (1, 0, 0, 0)]


def test_a_count_may_be_titled_with_what_it_counts(site):
    noted = survey(QUEUE, dump()).replace("Capacity", "Capacity (qty)")
    assert counts(load(site, noted.replace("Utilization", "Utilization (tips)"))) == (0, 0, 2, 0)
