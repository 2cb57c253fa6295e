"""Files that other programs saved, each with its right result."""

import pytest

from formats.files.options import from_query
from haulspot.cli.file_options import read_file
from tests.formats.files.makers import EXCLUSION, near, position, read

MGA = "EPSG:28350"


@pytest.fixture
def sample(shared):
    def read_sample(name, **options):
        return read(read_file(shared / "data" / "site-files" / name), **options)

    return read_sample


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("hdr_south.csv", (119.731402, -23.361201, 512.4)),
        ("hdr_packed_dms.csv", (119.7314019, -23.3612011, 512.4)),
        ("hdr_ftus.csv", (-112.151, 40.523, 1889.447092)),
        ("dms.csv", (119.7314028, -23.3612, 512)),
    ],
)
def test_a_note_in_a_header_is_understood(sample, name, point):
    file, warnings = sample(name)
    assert ([position(file.places[0])], warnings) == (near([point]), [])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("blank_rl.csv", "row 3: no Elevation is given"),
        ("emlid_global.csv", "every place is at 0 m"),
        ("emlid_global.csv", "name it with --column Elevation"),
        ("dropped_minus.csv", "row 3: is 5,195 km from the rest of the file; is the sign"),
        ("blast_localgrid_small.geojson", "7,940 km across"),
        ("blast_stateplane_ft.geojson", "converted to metres"),
    ],
)
def test_a_doubt_is_a_warning(sample, name, words):
    assert any(words in warning for warning in sample(name, policies=EXCLUSION)[1])


def test_elevations_reach_metres(sample):
    (zone,) = sample("blast_stateplane_ft.geojson", policies=EXCLUSION)[0].zones
    assert zone.rings[0][0][2] == pytest.approx(1706.883, abs=1e-3)
    (place,) = sample("emlid_global.csv", columns={"Elevation": "Ellipsoidal height"})[0].places
    assert place.spec.elevation == 512.4


def test_one_survey_in_each_form(sample):
    def described(name, turn=0, **options):
        apart = {"longitude", "latitude", "heading"}
        places = sample(name, **options)[0].places[:4]
        rest = [
            (p.place_id, p.open, p.spec.heading + turn, p.spec.model_dump(exclude=apart))
            for p in places
        ]
        return [position(place) for place in places], rest

    points, rest = described("places.csv")
    for name in ("places.xlsx", "places_points.geojson"):
        assert described(name) == (points, rest)
    assert described("places_mga.csv", turn=1, crs=MGA) == (near(points), rest)


def test_the_apis_own_list_is_read_back(sample):
    file, warnings = sample("api_places.json")
    assert (len(file.places), warnings) == (7, [])
    items = sample("api_places_items.json")[0].places
    assert list(map(position, items)) == list(map(position, file.places))
    (tolerance,) = filter(None, (place.spec.tolerance for place in items))
    assert (tolerance.linear, tolerance.angular) == (0.5, 3)


def test_a_point_file_with_no_header(sample):
    spot = ["Action=Park", "PlaceIO=BackIn", "Origin=Axle", "OwnerWayId=9", "ServiceChain=7>2"]
    defaults = [("default", each) for each in (*spot, "Heading=90", "Capacity=2", "LinkWayId=7")]
    options = from_query([("column", "PlaceId,Northing,Easting,Elevation,Type"), *defaults])
    file, _ = sample("pnezd.csv", crs=MGA, columns=options.columns, defaults=options.defaults)
    assert [place.spec.kind for place in file.places] == ["SpotV1", "PrimaryQueueSpotV1"]
    assert position(file.places[0]) == pytest.approx((119.731035, -23.362595, 512.4), abs=1e-6)


@pytest.mark.parametrize(
    "end", [".dxf", ".str", ".gpkg", ".shp", ".kml", "_esri.json", "_from_dxf.geojson"]
)
def test_one_blast_outline_in_each_format(sample, end):
    (expected,) = sample("blast_mga50.geojson", policies=EXCLUSION)[0].zones
    crs = MGA if end in (".dxf", ".str") else None
    (zone,) = sample(f"blast{end}", crs=crs, policies=EXCLUSION)[0].zones
    assert [point[:2] for point in zone.rings[0]] == near(p[:2] for p in expected.rings[0])


def test_an_export_keeps_its_ids_and_loses_its_state_even_through_a_gis(sample):
    file, _ = sample("zones_export.geojson")
    assert file == sample("zones_via_gdal.geojson")[0]
    assert not any("state" in zone.properties for zone in file.zones)
    assert all("id" in given for given in file.given)


def test_centre_lines(sample):
    ramp, _ = sample("roads.geojson")[0].roads
    (drawn,) = sample("roads.dxf", crs=MGA)[0].roads
    assert (ramp.attributes["wayId"], ramp.has_elevations) == (700, False)
    flat = ramp.geometry["coordinates"]
    assert drawn.geometry["coordinates"] == [(*flat[0][:2], 500), (*flat[1][:2], 510)]
