"""What is exported reads back as it was, through each format and coordinate system."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from domain.decide import decide
from domain.site.site import Site
from domain.zones.commands import CreateZones
from formats.exports.layers import places_layer, zones_layer
from formats.exports.writers import write_layer
from formats.files.crs import conversion_for
from formats.files.mine_grid import MineGrid
from formats.files.options import ReadOptions
from formats.files.site_file import read_site_file
from formats.files.zones import read_zone
from service.imports.places import plan_places
from service.imports.plan import Mode
from service.imports.zones import plan_zones
from tests.formats.files.grids import control_points
from tests.support.ahs import primary, spot, staging, uid, zone
from tests.support.pit import Pit

GEOD = Geod(ellps="WGS84")
GRID = MineGrid(control_points())
# Each system with the middle of a site that it serves: metres, US feet, a shifted datum, a grid.
SYSTEMS = {
    None: (119.0, -23.0),
    "EPSG:28350": (119.0, -23.0),
    "EPSG:2223": (-111.0, 33.0),
    "EPSG:20350": (119.0, -23.0),
    "local": (119.0, -23.0),
}
EVERYTHING = Mode(update=True, delete_missing=True)

formats = pytest.mark.parametrize("file_format", ["csv", "geojson", "gpkg"])
few = settings(max_examples=max(10, settings().max_examples // 4))
systems = st.sampled_from(list(SYSTEMS))
offsets = st.floats(-0.04, 0.04)
elevations = st.floats(-500, 5000)
ids = st.one_of(st.integers(1, 999), st.integers(2**53 - 2, 2**64 - 1))
names = st.one_of(
    st.sampled_from(["=1+1", "-5", "'tis", "@x", "007", "none", "#3", 'a,"b"\nc', "1" * 17]),
    st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=8),
)


def apart_m(one, other):
    return GEOD.inv(*one[:2], *other[:2])[2] + abs(one[2] - other[2])


def read_back(layer, file_format, crs):
    content = write_layer(layer, file_format, conversion_for(crs, GRID))
    needs_crs = file_format == "csv" or (file_format, crs) == ("gpkg", "local")
    return read_site_file(content, [], ReadOptions(crs=crs if needs_crs else None, grid=GRID))


@st.composite
def sites(draw):
    crs = draw(systems)
    x, y = SYSTEMS[crs]

    def pose():
        where = {"Longitude": x + draw(offsets), "Latitude": y + draw(offsets)}
        return where | {"Elevation": draw(elevations), "Heading": draw(st.integers(0, 359))}

    first, second, third = draw(st.lists(ids, min_size=3, max_size=3, unique=True))
    way, area = draw(ids), draw(ids)
    more = {"OwnerWayId": area, "ServiceMaxUtilization": 2, "ServiceCount": 1}
    places = [
        primary(first, way, **pose(), PlaceState="Closed"),
        staging(second, [first], **pose(), Tolerance={"Linear": 0.25}),
        spot(third, (way, first, second), (way, first), **pose(), **more),
    ]
    return crs, Pit(*({**place, "Name": draw(st.none() | names)} for place in places)).site


@formats
@few
@given(sites())
def test_places(file_format, example):
    crs, site = example
    file = read_back(places_layer(site.places.values()), file_format, crs)
    assert [new.place_id for new in file.places] == list(site.places)
    for new in file.places:
        old = site.places[new.place_id]
        points = [(spec.longitude, spec.latitude, spec.elevation) for spec in (old.spec, new.spec)]
        assert apart_m(*points) < 0.01
        apart = {"longitude", "latitude", "elevation", "owner_guid"}
        assert new.spec.model_dump(exclude=apart) == old.spec.model_dump(exclude=apart)
        assert (new.name, new.open) == (old.name, old.state == "Open")
        assert new.service_count == old.service_count
    assert {row.action for row in plan_places(site, file, EVERYTHING).rows} == {"Unchanged"}


@formats
@few
@given(systems, offsets, offsets, elevations, names, st.booleans())
def test_zones(file_format, crs, east, north, elevation, name, detailed):
    x, y = SYSTEMS[crs][0] + east, SYSTEMS[crs][1] + north
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    rings = [[[x + a * r, y + b * r, elevation] for a, b in corners] for r in (0.002, 0.001)]
    more = {"activationDeadline": "2030-01-01T00:00:00Z", "crew": {"shift": [1, name]}}
    feature = zone(name, policies={"speedLimit": {"type": "absolute", "value": 5.5}})
    feature["properties"] |= more if detailed else {}
    feature["geometry"]["coordinates"] = rings if detailed else rings[:1]
    old = read_zone(feature, [], lambda: uid(1))
    file = read_back(zones_layer([old]), file_format, crs)
    (new,) = file.zones
    assert new.model_dump(exclude={"rings"}) == old.model_dump(exclude={"rings"})
    for rings in zip(old.rings, new.rings, strict=True):
        assert max(apart_m(*pair) for pair in zip(*rings, strict=True)) < 0.01
    decide(site := Site(), CreateZones((old,)), 0)
    assert [row.action for row in plan_zones(site, file, EVERYTHING, None).rows] == ["Unchanged"]


def test_a_csv_holds_no_formula_and_no_id_that_a_spreadsheet_would_round():
    site = Pit({**primary(2**64 - 1, 10), "Name": "=cmd|'/c calc'!A1"}).site
    content = write_layer(places_layer(site.places.values()), "csv", conversion_for(None))
    (row,) = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert (row["Name"], row["PlaceId"]) == ("'=cmd|'/c calc'!A1", f"'{2**64 - 1}")
    assert row["Latitude"] == "-23"
