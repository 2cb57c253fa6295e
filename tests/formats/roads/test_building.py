"""Centre lines and OSM become a map, which gives the same roads back."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.errors import Malformed
from formats.exports.writers import write_layer
from formats.files.crs import conversion_for
from formats.files.options import ReadOptions
from formats.files.site_file import read_site_file
from formats.map.findings import Findings
from formats.map.reading import read_map
from formats.map.transform import MapTransform
from formats.roads.attributes import georeference_for, read_roads
from formats.roads.building import build_map
from formats.roads.comparing import is_same
from formats.roads.layer import roads_layer
from formats.roads.matching import by_way
from formats.roads.tracing import trace_roads
from tests.support.roads import area, geojson, osm, road

MAIN = road(1, (0, 0, 400), (1000, 0, 400), oneway="yes")
ROAD = {"highway": "service"}
NODES = {1: (0, 0), 2: (2, 0), 3: (4, 0), 4: (2, 2), 5: (3, -1), 6: (3, 1)}


def built(data, **options):
    warnings = []
    features = read_site_file(data, warnings, ReadOptions(**options)).roads
    transform = MapTransform(georeference_for(features))
    document = build_map(read_roads(features, transform, warnings), warnings)
    return document, read_map(document, Findings()), transform, "\n".join(warnings)


def edges(data):
    _, site_map, _, warnings = built(data)
    found = site_map.graphs["Truck", "Default"].edges
    return sorted(f"{edge.source}>{edge.dest}" for edge in found), warnings


@pytest.mark.parametrize("gap", [0, 0.4, -0.4])
def test_a_road_is_split_where_another_ends_on_it(gap):
    found, warnings = edges(geojson(MAIN, road(2, (400, gap, 400), (400, 300, 410))))
    assert found == ["1-0>1-1", "1-1>1-2", "1-1>2-0", "2-0>1-1"]
    assert "not joined" not in warnings


@pytest.mark.parametrize(
    ("start", "told"),
    [((400, 3, 400), "way 2 starts 3.00 m from way 1"), ((400, 0, 420), "20.0 m apart in height")],
)
def test_a_near_miss_is_reported_and_not_joined(start, told):
    found, warnings = edges(geojson(MAIN, road(2, start, (400, 300, 410), oneway="-1")))
    assert found == ["1-0>1-1", "2-0>2-1"]
    assert told.replace("starts", "ends") in warnings


@pytest.mark.parametrize(("height", "count"), [(401, 4), (415, 2)])
def test_roads_that_cross_join_unless_one_is_a_bridge(height, count):
    across = road(2, (400, -300, height), (400, 300, height), oneway=True)
    assert len(edges(geojson(MAIN, across))[0]) == count


def test_a_road_that_loops_back_joins_itself():
    loop = road(1, (0, 0), (300, 0), (300, 100), (200, 100), (200, 0.2), oneway=1)
    assert edges(geojson(loop))[0] == ["1-0>1-1", "1-1>1-1"]


@pytest.mark.parametrize(
    ("title", "value", "m_s"),
    [
        ("speed", 36, 10),
        ("maxspeed", "25 mph", 11.176),
        ("Speed (m/s)", "8.5", 8.5),
        ("operatingSpeed", 8.5, 8.5),
        ("SPEED_KMH", 54.0, 15),
    ],
)
def test_a_speed_is_read_in_its_unit(title, value, m_s):
    site_map = built(geojson(road(1, (0, 0), (100, 0), **{title: value})))[1]
    assert {edge.speed for edge in site_map.graphs["Truck", "Default"].edges} == {m_s}


def test_every_bad_attribute_is_listed():
    line = (0, 0), (100, 0)
    bad = road("A7", *line), road(2, *line, oneway="maybe"), road(3, *line, speed="fast")
    with pytest.raises(Malformed) as refusal:
        built(geojson(*bad, road(4, (5, 5), (5, 5))))
    causes = ("not a whole number", "yes, no or -1", "is not a speed", "has no length")
    assert all(c in fault for c, fault in zip(causes, refusal.value.faults, strict=True))


def test_osm_ways_join_only_at_shared_nodes():
    one_way = ROAD | {"oneway": "yes"}
    ways = {7: ((1, 2, 3), one_way), 8: ((2, 4), one_way), 9: ((5, 6), one_way)}
    found, warnings = edges(osm(NODES, ways | {10: ((1, 4), {"highway": "construction"})}))
    assert found == ["7-0>7-1", "7-1>7-2", "7-1>8-0", "9-0>9-1"]
    assert "way 7 crosses way 9 at no shared point" in warnings
    assert "way 10: skipped" in warnings


def test_an_osm_exclusion_is_an_area_of_the_map_and_a_zone_on_request():
    tags = {"autonomy:area": "exclusion", "name": "Blast"}
    data = osm(NODES, {7: ((1, 2), ROAD), 20: ((2, 3, 4, 2), tags)})
    _, site_map, _, warnings = built(data)
    assert (site_map.area_ids(), site_map.names()) == ({20}, {20: "Blast"})
    assert "no truck obeys until the file is also imported with --as zones" in warnings
    (zone,), (again,) = (read_site_file(data, [], ReadOptions(kind="zones")).zones for _ in "12")
    assert (zone.name, zone.policies, zone) == ("Blast", {"exclusion": {}}, again)


def test_a_tagged_osm_node_is_a_place():
    tags = {"PlaceId": 4, "Heading": 90, "Capacity": 2, "LinkWayId": 7, "ele": 512, "name": "Gate"}
    (place,) = read_site_file(osm({1: (0, 0, tags), 2: (1, 1)}, {}), []).places
    assert (place.place_id, place.name, place.spec.elevation) == (4, "Gate", 512)


def test_the_chunks_of_an_osm_map_are_read_from_one_zip():
    ways = osm({}, {7: ((1, 2), ROAD)})
    with pytest.raises(Malformed, match='there is no node "1"'):
        built(ways)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("1.osm", ways)
        archive.writestr("2.osm", osm(NODES, {}))
    assert built(file.getvalue())[1].way_ids() == {7}


points = st.tuples(st.floats(-3000, 3000), st.floats(-3000, 3000), st.floats(400, 404))
lines = st.lists(points, min_size=2, max_size=4, unique_by=lambda p: (p[0] // 5, p[1] // 5))
attributes = st.fixed_dictionaries(
    {
        "name": st.sampled_from([None, "Ramp", "=1+1", "007", 'a,"b"']),
        "oneway": st.booleans(),
        "speed_kmh": st.none() | st.integers(5, 60),
    }
)


@pytest.mark.parametrize("file_format", ["csv", "geojson", "gpkg"])
@settings(max_examples=max(10, settings().max_examples // 4))
@given(
    drawn=st.lists(st.tuples(lines, attributes), min_size=1, max_size=4),
    crs=st.sampled_from([None, "EPSG:28350", "EPSG:20350"]),
    first_id=st.sampled_from([1, 2**63]),
    with_area=st.booleans(),
)
def test_an_export_reads_back_to_a_centimetre(file_format, drawn, crs, first_id, with_area):
    features = [road(first_id + n, *line, **more) for n, (line, more) in enumerate(drawn)]
    features += [area(99, (0, 0, 401), (90, 0, 402), (0, 90, 403), task="load")] * with_area
    document, site_map, transform, _ = built(geojson(*features))
    before = trace_roads(document, site_map)
    data = write_layer(roads_layer(before, transform), file_format, conversion_for(crs, None))
    after = read_roads(read_site_file(data, [], ReadOptions(crs=crs)).roads, transform, [])
    for old, new in zip(before, after, strict=True):
        assert np.abs(np.subtract(old.points, new.points)).max() < 0.01
    assert all(is_same(parts, by_way(after)[way]) for way, parts in by_way(before).items())
