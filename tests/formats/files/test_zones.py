import json
import math

import pytest

from domain.times import iso
from formats.files.options import ReadOptions
from formats.files.site_file import read_site_file
from formats.files.zones import read_zone
from formats.wire.inbound import read_message
from tests.formats.wire.samples import (
    ABSENT,
    FEATURE,
    SQUARE,
    TIME,
    ZONE,
    changed,
    faults_of,
    message,
)

FRESH = "f4e5d6c7-0000-4000-8000-000000000001"
OUTLINE = tuple(map(tuple, SQUARE))
HOLE = ((119.72, -23.38, 0), (119.72, -23.36, 0), (119.74, -23.36, 0), (119.72, -23.38, 0))
EXCLUSION = {"exclusion": {}}


def shaped(*rings, kind="Polygon"):
    return FEATURE | {"geometry": {"type": kind, "coordinates": rings}}


def described(**properties):
    return FEATURE | {"properties": changed(FEATURE["properties"], **properties)}


def limited(kind, value):
    return described(policies={"speedLimit": {"type": kind, "value": value}})


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


def read(content, policies=None):
    warnings = []
    data, options = json.dumps(content).encode(), ReadOptions(policies=policies)
    return read_site_file(data, warnings, options, lambda: FRESH).zones, warnings


def faults(content, policies=None):
    return faults_of(read, content, policies)


FORMS = {
    "feature": FEATURE,
    "collection": collection(FEATURE, crs=named("urn:ogc:def:crs:OGC:1.3:CRS84")),
    "EPSG:4326": collection(FEATURE, crs=named("urn:ogc:def:crs:EPSG::4326")),
    "two dimensions": shaped([point[:2] for point in SQUARE]),
    "four dimensions": shaped([[*point, 7] for point in SQUARE]),
    "clockwise": shaped(SQUARE[::-1]),
    "repeated points": shaped([point for point in SQUARE for _ in "ab"]),
    "one-part MultiPolygon": shaped([SQUARE], kind="MultiPolygon"),
    "closed line": shaped(*SQUARE, kind="LineString"),
    "policies as a string": described(policies='{"exclusion": {}}'),
    "column names": described(name=ABSENT, Name="Blast 12", activationDeadline=None),
    "id in braces": FEATURE | {"id": f"{{{ZONE.upper()}}}"},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_zone(form):
    (zone,), _ = read(FORMS[form])
    assert json.loads(json.dumps(zone.feature())) == FEATURE


def test_a_bare_geometry_takes_its_policies_from_the_option():
    (zone,), warnings = read(FEATURE["geometry"], EXCLUSION)
    assert (zone.zone_id, zone.name, zone.policies) == (FRESH, "Zone f4e5d6c7", EXCLUSION)
    assert (zone.rings, warnings) == ((OUTLINE,), [])


def test_the_option_adds_to_a_features_policies_but_never_overrides_them():
    assert read(FEATURE, {"roughRoad": {}})[0][0].policies == EXCLUSION | {"roughRoad": {}}
    other = limited("absolute", 9)["properties"]["policies"]
    assert "speedLimit differs" in faults(limited("absolute", 5), other)[0]
    assert "did you mean exclusion?" in faults(FEATURE, {"exclusoin": {}})[0]


@pytest.mark.parametrize("hole", [HOLE, HOLE[::-1]])
def test_holes_run_clockwise(hole):
    assert read(shaped(SQUARE, hole))[0][0].rings == (OUTLINE, HOLE)


@pytest.mark.parametrize("crs", ["urn:ogc:def:crs:EPSG::32750", "EPSG:32750"])
def test_a_projected_file_is_reprojected(crs):
    # In UTM zone 50 south, easting 500,000 is the meridian of 117° and northing 10⁷ the equator.
    ring = [[500_000, 10**7, 5], [500_000, 9_999_000, 5], [501_000, 9_999_000, 5]]
    (zone,), warnings = read(collection(shaped([*ring, ring[0]]), crs=named(crs)))
    assert zone.rings[0][0] == (117, 0, 5)
    assert zone.rings[0][2] == pytest.approx((117.008987, -0.009047, 5), abs=1e-6)
    assert "UTM zone 50S" in warnings[0]


def test_a_deadline_and_other_properties_reach_the_truck():
    (zone,), _ = read(described(activationDeadline=TIME, crew={"shift": "night"}))
    assert (iso(zone.deadline_ms), zone.properties) == (TIME, {"crew": {"shift": "night"}})
    assert read_message(message("ActivateZoneRequestV1", Zone=zone.feature())).warnings == ()


def circle(vertices):
    turns = (2 * math.pi * n / vertices for n in range(vertices))
    ring = [[math.cos(turn) / 10, math.sin(turn) / 10] for turn in turns]
    return shaped([*ring, ring[0]])


def test_a_zone_has_at_most_ten_thousand_vertices():
    assert len(read(circle(10_000))[0][0].rings[0]) == 10_001
    assert "10,001 vertices are over the limit" in faults(circle(10_001))[0]


@pytest.mark.parametrize(
    ("feature", "fault"),
    [
        (shaped(SQUARE[:-1]), "the outline is not closed"),
        (shaped(SQUARE, HOLE[:-1]), "hole 1 is not closed"),
        (shaped([SQUARE[i] for i in (0, 2, 1, 3, 0)]), "crosses itself or another near [119.75"),
        (shaped([SQUARE[i] for i in (0, 1, 1, 0)]), "too few points"),
        (shaped([[0, 0], [1, 0], [2, 0], [0, 0]]), "encloses nothing"),
        (shaped(HOLE, SQUARE), "a hole lies outside the outline"),
        (shaped([[y, x] for x, y, _ in SQUARE]), "the axes look swapped"),
        (shaped([[x * 5000, y] for x, y, _ in SQUARE]), "eastings and northings"),
        (shaped([[179, 0], [-179, 0], [179, 1], [179, 0]]), "antimeridian"),
        (shaped([[x, y, 1e5] for x, y, _ in SQUARE]), "elevation"),
        (shaped([*SQUARE, ["1", 2]]), "geometry.coordinates[0][5][0]: must be a number"),
        (shaped(*SQUARE[:-1], kind="LineString"), "a LineString encloses nothing"),
        (FEATURE | {"geometry": None}, "geometry: must be an object"),
        (FEATURE | {"crs": named("+init=somewhere:1")}, "no known map system"),
        (FEATURE | {"crs": named("EPSG:1")}, "no known map system"),
        (described(policies=ABSENT), "there is no policy"),
        (described(policies="exclusion"), "must hold JSON such as"),
        (described(policies=["exclusion"]), "must be an object such as"),
        (described(policies={"exclusion": False}), "exclusion must be an object"),
        (described(policies={"exclusoin": {}}), "did you mean exclusion?"),
        (described(policies={"Exclusion": {}}), "did you mean exclusion?"),
        (described(policies={"exclude": {}}), "did you mean exclusion?"),
        (described(policies={"blastExclusionZone": {}}), "did you mean exclusion?"),
        (described(policies={"speed_limit": {}}), "did you mean speedLimit?"),
        (described(policies={"speedLimit": {}}), "needs a type and a value"),
        (limited("km/h", 20), "type must be absolute"),
        (limited("absolute", -1), "from 0 to 100 (m/s)"),
        (limited("absolute", True), "from 0 to 100 (m/s)"),
        (limited("percent", 101), "from 0 to 100 (percent)"),
        (described(activationDeadline="2026-03-01T04:05:06"), "has no time zone"),
        (described(note={"a": "\0"}), "NUL"),
        (described(note="a" * 70_000), "over the limit"),
        (described(note=json.loads("[" * 20 + "]" * 20)), "nested more than"),
    ],
)
def test_a_fault_names_its_feature_and_cause(feature, fault):
    (found,) = faults(collection(FEATURE | {"id": FRESH}, feature))
    assert found.startswith('feature 2 ("Blast 12"): ')
    assert fault in found


def test_every_fault_of_every_feature_is_listed():
    twice_wrong = shaped(SQUARE[:-1]) | {"properties": None}
    found = faults(collection(twice_wrong, FEATURE, FEATURE, 7))
    assert [fault[:9] for fault in found] == ["feature 1", "feature 1", "feature 3", "feature 4"]
    assert "is also that of feature 2" in found[2]
    assert "at least one Feature" in faults(collection())[0]


@pytest.mark.parametrize(
    ("feature", "warning"),
    [
        (FEATURE | {"id": 7}, "id 7 is not a UUID"),
        (described(activation_deadline=TIME), "did you mean activationDeadline?"),
        (described(speedLimit=5), "a policy belongs inside policies"),
        (limited("absolute", 40), "40 m/s is 144 km/h"),
        (limited("percent", 0.5), "full speed is 100"),
        (limited("percent", 0), "no truck can move"),
        (shaped([[0, 0], [5, 0], [5, 5], [0, 0]]), "is a point astray?"),
    ],
)
def test_a_likely_slip_is_a_warning(feature, warning):
    (found,) = read(feature)[1]
    assert warning in found


@pytest.mark.parametrize(
    "own",
    [{"activation": "2026-03-01"}, {"activation": TIME}, {"State": "Active"}, {"state": "WA"}],
    ids=str,
)
def test_a_property_that_only_resembles_one_of_ours_is_passed_on(own):
    (zone,), _ = read(described(**own))
    assert (zone.properties, zone.deadline_ms) == (own, None)


def test_a_state_is_an_exports_only_beside_an_id():
    feature = described(state="Active")
    assert read(feature)[0][0].properties == {}
    assert read(feature | {"id": None})[0][0].properties == {"state": "Active"}


def test_an_unknown_policy_is_passed_on_with_a_warning():
    (zone,), (warning,) = read(described(policies={"dustControl": {"level": 2}}))
    assert zone.policies == {"dustControl": {"level": 2}}
    assert "dustControl is no policy that Haulspot knows" in warning


def test_a_posted_zone_has_a_uuid_or_no_id():
    assert read_zone(changed(FEATURE, id=ABSENT), [], lambda: FRESH).zone_id == FRESH
    assert faults_of(read_zone, FEATURE | {"id": 7}, [], str)[0].startswith("id: must be")
    parts = json.loads(json.dumps(shaped([SQUARE], [HOLE], kind="MultiPolygon")))
    assert "make each part a feature" in faults_of(read_zone, parts, [], str)[0]
    assert "must be Feature" in faults_of(read_zone, collection(FEATURE), [], str)[0]
