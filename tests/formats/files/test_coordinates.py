"""Coordinate systems, the notes in a header, and positions that are far astray."""

import math
import pickle

import pytest

from domain.errors import Malformed
from formats.files.crs import conversion_for
from formats.files.options import ReadOptions, from_query, to_query
from tests.formats.files.makers import (
    EXCLUSION,
    QUEUE,
    RING,
    RING_DEGREES,
    UTM,
    csv,
    geojson,
    kml,
    near,
    placemark,
    position,
    read,
    refusal,
    shape,
)

NEVADA_FEET = "EPSG:3421"
FOOT_US = 1200 / 3937


def row(cells, **options):
    """The one place of a table with these titles and cells, and the warnings."""
    file, warnings = read(table(cells), defaults=QUEUE, **options)
    return file.places[0], warnings


def table(cells):
    return csv([cells, [str(cell).replace('"', '""') for cell in cells.values()]])


@pytest.mark.parametrize(
    ("title", "cell", "latitude"),
    [
        ("Lat", "23°22'30\"S", -23.375),
        ("Lat", "S 23° 22\u2032 30.0\u2033", -23.375),
        ("Lat", "-23 22 30", -23.375),
        ("Lat", "23:22:30,0 N", 23.375),
        ("Lat", "23d22m30s", 23.375),
        ("Lat", "23d22m30sS", -23.375),
        ("Lat", "23°22.5'S", -23.375),
        ("Lat", "-0°30'", -0.5),
        ("Latitude (S)", "23.375", -23.375),
        ("Latitude (°S)", "-23.375", -23.375),
        ("Latitude \uff08south\uff09", "23.375", -23.375),
        ("Lat_S", "23.375", -23.375),
        ("Lat °S", "23.375", -23.375),
        ("Lat (deg - S)", "23.375", -23.375),
        ("Lat (+N/-S)", "23.375", 23.375),
        ("Lat (S = -ve)", "23.375", 23.375),
        ("Lat (DD.MMSS)", "-23.223", -23.375),
        ("Lat (DD.MMSS S)", "23.223000", -23.375),
        ("Lat (DDMM.MMMM)", "2322.5S", -23.375),
        ("Lat (DMS)", "23 22 30 S", -23.375),
        ("Lat (rad)", "0.5", math.degrees(0.5)),
        ("Lat (decimal degrees, WGS 84)", "-23.375", -23.375),
        ("Lat (GDA2020)", "-23.375", -23.375),
        ("Lat (ITRF2014)", "-23.375", -23.375),
        ("Lat (WGS 1984)", "-23.375", -23.375),
        ("Lat (GDA 1994)", "-23.375", -23.375),
        ("Lat (CGCS2000)", "-23.375", -23.375),
        ("Lat (as surveyed, RTK)", "-23.375", -23.375),
        ("Lat (grados)", "-23.375", -23.375),
    ],
)
def test_a_latitude_is_read_as_its_cell_and_title_say(title, cell, latitude):
    assert row({title: cell, "Lon": 119})[0].spec.latitude == pytest.approx(latitude, abs=1e-9)


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        ({"Elevation (ftUS)": 3937}, "elevation", 1200),
        ({"RL_ft": 1000}, "elevation", 304.8),
        ({"RL": "1000 ft"}, "elevation", 304.8),
        ({"RL (m AHD)": 12}, "elevation", 12),
        ({"RL (mine datum)": 12}, "elevation", 12),
        ({"RL (GDA94)": 12}, "elevation", 12),
        ({"RL (design, ft)": 1000}, "elevation", 304.8),
        ({"Heading (GPS)": 45}, "heading", 45),
        ({"Z [mm]": 1500}, "elevation", 1.5),
        ({"Heading (gon)": 200}, "heading", 180),
        ({"Bearing (DDD.MMSS)": "44.4500"}, "heading", 45),
        ({"True bearing": "44°45'"}, "heading", 45),
        ({"Capacity (trucks)": 3}, "capacity", 3),
    ],
)
def test_a_unit_in_a_title_is_converted(cells, field, value):
    assert getattr(row({"Lat": 1, "Lon": 1} | cells)[0].spec, field) == value


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"Lat (old datum)": 1}, 'the note "old datum" is not understood'),
        ({"Lat (DMS)": "23.2230"}, "is not in the form that the column's title gives"),
        ({"Lat (DD.MMSS)": "23.75"}, "60 or more"),
        ({"Lat (S)": "23 N"}, "disagrees with the S"),
        ({"Lat": 23.5, "N/S": "S"}, 'column "N/S" is not read'),
        ({"Lat": 1, "Heading (magnetic)": 1}, "is not understood"),
        ({"Lat": 1, "Heading (grid)": 1}, "the position is in no grid"),
        ({"Lat": 1, "Capacity (t)": 400}, "is not understood"),
        ({"Lat": 1, "RL (ft)": "5 m"}, "not in the unit of the column's title"),
        ({"Lat": 1, "RL (m or ft)": 5}, "is not understood"),
    ],
)
def test_a_note_that_is_not_understood_is_refused(cells, words):
    assert words in refusal(table(cells | {"Lon": 1}), defaults=QUEUE)


def test_a_note_may_stand_in_a_row_of_units_or_in_the_mapping():
    text = "Levels in feet\nLat,Lon,RL\ndeg,deg,ft\n1,1,1000\n"
    file, (warning,) = read(text, defaults=QUEUE)
    assert (file.places[0].spec.elevation, 'the title mentions "feet"' in warning) == (304.8, True)
    cells = {"Lat": 1, "Lon": 1, "Cota (pies)": 1000}
    assert row(cells, columns={"Elevation (ft)": "Cota"})[0].spec.elevation == 304.8
    assert "pies" in refusal(table(cells), columns={"Elevation": "Cota"}, defaults=QUEUE)


def test_nad83_degrees_outside_their_area_are_read_with_a_warning():
    place, warnings = row({"Lat (NAD83)": -23.36, "Lon (NAD83)": 119.73})
    assert (place.spec.latitude, place.spec.longitude) == (-23.36, 119.73)
    assert "outside the area of NAD83" in warnings[1]
    # Its predecessor is up to hundreds of metres from WGS 84.
    assert "no datum shift" in refusal(table({"Lat (NAD27)": -23, "Lon": 119}), defaults=QUEUE)


def test_a_datum_in_a_title_is_shifted():
    place, warnings = row({"Lat (AGD66)": -23.36, "Lon (AGD66)": 119.73})
    # The old Australian datum is about 200 m to the south-west.
    assert place.spec.latitude == pytest.approx(-23.3587, abs=2e-4)
    assert "accurate to about" in warnings[0]


@pytest.mark.parametrize(
    ("cells", "crs"),
    [
        ({"Easting": 501_000, "Northing": 9_999_000}, UTM),
        ({"X": "501,000", "Y": "9,999,000.0"}, "32750"),
        ({"E (mE)": "501 000,0", "N (mN)": "9999000,0"}, "WGS 84 / UTM zone 50S"),
        ({"East (km)": 501, "North (km)": 9999}, "+proj=utm +zone=50 +south +datum=WGS84"),
        ({"Easting (EPSG:32750)": 501_000, "Northing": 9_999_000}, None),
        ({"Easting (UTM 50S)": 501_000, "Northing": 9_999_000, "Lat": 1, "Lon": 1}, UTM),
    ],
)
def test_a_grid_is_named_in_any_of_the_usual_ways(cells, crs):
    if "501,000" in cells.values():
        assert "ambiguous" in refusal(table(cells), crs=crs, defaults=QUEUE)
        cells = cells | {"X": "501,000.0"}
    assert [position(row(cells | {"RL": 5}, crs=crs)[0])] == near([RING_DEGREES[2]])


def test_a_doubtful_system_is_refused_or_warned_of():
    cells = {"Easting": 501_000, "Northing": 7_400_000}
    assert "does not say which coordinate system" in refusal(table(cells))
    assert "no known map system" in refusal(table(cells), crs="UTM zone")
    assert "does not fit" in refusal(table({"E (MGA51)": 1, "N": 1}), crs="EPSG:28350")
    swapped = row({"Easting": 7_400_000, "Northing": 501_000}, crs="EPSG:32750")[1]
    assert "the right way round?" in swapped[1]
    outline = geojson(shape("Polygon", [RING]), crs="EPSG:32751")
    file, warnings = read(outline, crs=UTM, policies=EXCLUSION)
    assert (file.zones[0].rings[0][0], "but was read as" in warnings[0]) == ((117, 0, 5), True)
    file, warnings = read(kml(placemark("Polygon", RING_DEGREES)), crs=UTM, policies=EXCLUSION)
    assert (file.zones[0].rings[0][0], "--crs was ignored" in warnings[0]) == ((117, 0, 5), True)


def test_a_heading_from_grid_north_becomes_true():
    cells = {"Easting": 800_000, "Northing": 6_000_000, "Heading": 90}
    place, warnings = row(cells, crs=UTM)
    convergence = (place.spec.longitude - 117) * math.sin(math.radians(place.spec.latitude))
    assert place.spec.heading == round(90 + convergence) == 88
    assert "turned by -2.0° to true north" in warnings[-1]
    assert row(cells, crs=UTM, columns={"Heading (true)": "Heading"})[0].spec.heading == 90


def test_heights_share_the_unit_of_a_system_in_feet_unless_a_title_says_otherwise():
    cells = {"Easting": 500_000, "Northing": 28_000_000}
    place, warnings = row(cells | {"RL": 3937}, crs=NEVADA_FEET)
    assert (place.spec.elevation, "US survey foot" in warnings[1]) == (1200, True)
    assert row(cells | {"RL (m)": 1200}, crs=NEVADA_FEET)[0].spec.elevation == 1200
    assert row(cells | {"RL": 1200}, crs=f"{NEVADA_FEET}+5703")[0].spec.elevation == 1200
    metres = {f"{axis} (m)": feet * FOOT_US for axis, feet in cells.items()}
    assert position(row(metres, crs=NEVADA_FEET)[0])[:2] == position(place)[:2]


@pytest.mark.parametrize(
    ("crs", "point", "words"),
    [
        (UTM, (117, -20), "with no loss of accuracy"),
        ("EPSG:28350", (117, -20), "accurate to about 3 m"),
        ("EPSG:4548", (117, 30), "accurate to about 1 m"),
        ("EPSG:2053", (29.5, -26), "accurate to about 1 m"),
        ("EPSG:26711", (-116, 40), "too coarse for trucks"),
        (NEVADA_FEET, (-116, 40), "accurate to about"),
    ],
)
def test_a_conversion_states_its_accuracy_and_has_an_inverse(crs, point, words):
    conversion = conversion_for(crs)
    x, y, z = conversion.from_wgs84(*point, 100)
    assert [conversion.to_wgs84(x, y, z)] == near([(*point, 100)])
    heading = conversion.grid_heading(x, y, 30)
    assert abs(heading - 30) < 3
    assert conversion.true_heading(x, y, heading) == pytest.approx(30, abs=1e-3)
    assert words in conversion.notes()[0]
    assert conversion_for(conversion.definition).name == conversion.name


@pytest.mark.parametrize(
    ("crs", "x", "y"),
    [("EPSG:2333", 19.5e6, 4.4e6), ("EPSG:21419", 19.5e6, 3e6), ("EPSG:4208", -50, -20)],
)
def test_a_conversion_with_no_datum_shift_is_refused(crs, x, y):
    ring = [[x, y], [x + 0.01, y], [x, y + 0.01], [x, y]]
    assert "no datum shift" in refusal(geojson(shape("Polygon", [ring]), crs=crs))


class TurnedGrid:
    """Its north is east, its unit a hundred-thousandth of a degree, and its levels 1,000 m high."""

    accuracy_m = 0.04

    def to_wgs84(self, x, y, z):
        return 117 + y / 1e5, -x / 1e5, z - 1000

    def true_heading(self, x, y, heading):
        return (heading + 90) % 360


def test_a_mine_grid_converts_positions_levels_and_headings():
    cells = {"X": 100, "Y": 200, "Z": 1512}
    place, warnings = row(cells, crs="local", grid=TurnedGrid())
    assert (position(place), place.spec.heading) == ((117.002, -0.001, 512), 180)
    assert "accurate to about 0.04 m" in warnings[0]
    assert row({"X (mine grid)": 100, "Y": 200}, grid=TurnedGrid())[0].spec.elevation == 0
    assert "needs the site's mine grid" in refusal(table(cells), crs="local")


@pytest.mark.parametrize("separator", [",", ";", "\t", "  "])
def test_a_bare_point_file_becomes_a_paddock(separator):
    lines = ["7 9999000 501000 5 DUMP", "8 9999000 501020 5 DUMP"]
    text = "\n".join(separator.join(line.split()) for line in lines)
    spot = {"Action": "DumpPaddock", "PlaceIO": "BackIn", "Origin": "Axle", "OwnerWayId": "900"}
    defaults = spot | {"Heading": "90", "ServiceChain": "700 > 1", "Capacity": "4"}
    columns = from_query([("column", "PlaceId,Northing,Easting,Elevation")]).columns
    file, warnings = read(text, crs=UTM, columns=columns, defaults=defaults)
    assert [(p.place_id, p.spec.action) for p in file.places] == [
        (n, "DumpPaddock") for n in (7, 8)
    ]
    assert [position(file.places[0])] == near([RING_DEGREES[2]])
    assert file.given[0] == {"PlaceId", "Latitude", "Longitude", "Elevation"}
    assert warnings[-1] == 'column "5" was ignored'
    assert "--column PlaceId,Northing,Easting,Elevation" in refusal(text)


def test_a_default_fills_only_a_blank_and_is_not_given_by_the_file():
    text = "Lat,Lon,RL,Brg,Capacity,Name\n1,1,5,10,7,'=A\n1,1,,20,,\n"
    file, warnings = read(text, defaults=QUEUE, columns={"heading": "brg"})
    assert [(p.spec.heading, p.spec.capacity, p.name) for p in file.places] == [
        (10, 7, "=A"),
        (20, 2, None),
    ]
    assert file.given[0] - file.given[1] == {"Capacity", "Elevation", "Name"}
    assert warnings == ["row 3: no Elevation is given, so it is 0 m"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"defaults": {"Headng": "1"}}, "did you mean Heading?"),
        ({"defaults": {"Heading": "north"}}, "--default Heading: must be a number"),
        ({"defaults": {"Lat": "1"}}, "a position can have no default"),
        ({"columns": {"Heading": "Bearng"}}, 'no single column "Bearng"'),
        ({"columns": {"Heading": "9"}}, 'no single column "9"'),
        ({"layer": "Pit"}, "the file has no layers"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, words):
    assert words in refusal("Lat,Lon\n1,1\n", **options)


def test_options_survive_a_query_and_a_worker():
    options = ReadOptions("zones", "a", UTM, {"name": "a=b"}, {"Type": "Spot, x"}, EXCLUSION)
    assert from_query([*to_query(options), ("update", "true")]) == options
    assert pickle.loads(pickle.dumps(options)) == options
    for query in ([("as", "zone")], [("column", "Lat")], [("crs", "1"), ("crs", "2")]):
        with pytest.raises(Malformed):
            from_query(query)


@pytest.mark.parametrize(
    ("stray", "words"),
    [
        ("23.36,89.73,500", "is 5,188 km from the rest of the file; is the sign of its latitude"),
        ("-23.36,-89.73,500", "is the sign of its longitude wrong?"),
        ("89.73,-23.36,500", "latitude and longitude swapped?"),
        ("-23.36,83.73,500", "the next zone of the grid?"),
        ("-24.36,89.73,500", "is 111 km from the rest of the file; is a digit"),
        ("0,0,500", "left at zero?"),
        ("40,10,500", "another coordinate system"),
        ("-23.36,89.73,5000", "its elevation is 4,500 m from the others'"),
    ],
)
def test_a_place_far_from_its_file_is_warned_of_with_the_likely_cause(stray, words):
    rows = ["Lat,Lon,RL", stray, "-23.36,89.73,500", "-23.30,89.79,500"]
    (warning,) = read("\n".join(rows), defaults=QUEUE)[1]
    assert warning.startswith("row 2: ")
    assert words in warning


def test_a_zone_or_a_vertex_far_from_its_file_is_warned_of():
    here = [[x, y - 20] for x, y, _ in RING_DEGREES]
    rings = [here, here, [[x, -y] for x, y in here]]
    zones = geojson(*(shape("Polygon", [ring]) for ring in rings))
    assert read(zones, policies=EXCLUSION)[1][0].startswith("feature 3: is 4,448 km from")
    assert "sign of its latitude" in read(shape("LineString", [*here[:3], [117, 20]]))[1][0]
