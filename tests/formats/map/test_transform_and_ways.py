import pytest
from pyproj import Geod

from domain.errors import Conflict, Malformed
from formats.map.ways import queues_for, terminal_ways
from tests.support.maps import ORIGIN, build, pit, read, transform

POINTS = {"A": (0, 0), "B": (100, 0), "C": (200, 0), "D": (300, 0)}


@pytest.mark.parametrize(("rotation", "bearing"), [(0, 90), (90, 0), (-30, 120)])
def test_the_x_axis_turns_counter_clockwise_from_east(rotation, bearing):
    (point,) = transform(ORIGIN | {"RotationDegrees": rotation}).to_wgs84([(5000, 0)])
    azimuth, _, metres = Geod(ellps="WGS84").inv(119, -23, *point)
    assert (azimuth, metres) == pytest.approx((bearing, 5000), abs=1e-3)


@pytest.mark.parametrize(
    ("code", "point", "earth"),
    [(28350, (500_000, 10_000_000), (117, 0)), (2193, (1_600_000, 10_000_000), (173, 0))],
)
def test_x_is_east_whatever_the_axis_order_of_the_code(code, point, earth):
    assert tuple(transform({"Epsg": code}).to_wgs84([point])[0]) == pytest.approx(earth, abs=1e-6)


@pytest.mark.parametrize("code", [4326, 2227, 2053, 4978, 5711, 1])
def test_a_code_that_is_no_grid_of_metres_east_and_north_is_refused(code):
    with pytest.raises(Malformed, match=f"EPSG:{code}"):
        transform({"Epsg": code})


def test_a_map_that_does_not_fit_its_georeference_is_noticed():
    warnings = []
    transform({"Epsg": 28350}).check(read(build({"A": (6e5, 7.4e6)}, []))[0], warnings)
    assert warnings == []
    transform({"Epsg": 28350}).check(read(pit())[0], warnings)
    assert "outside the area" in warnings[0]
    with pytest.raises(Conflict, match="nowhere on the Earth"):
        transform().check(read(build({"A": (5e7, 0)}, []))[0], [])


@pytest.mark.parametrize(
    ("roads", "ends"),
    [
        ({"AB": 1, "BC": 2, "CD": 2}, {2: (290, 0)}),
        ({"AB": 1, "BC": 2, "CA": 3}, {}),
        ({"AB": 1, "BC": None, "CD": 2}, {1: (90, 0), 2: (290, 0)}),
        ({"AB": 1, "BC": 1, "BD": 2}, {1: (190, 0), 2: (290, 0)}),
        ({"DC": 2, "CB": 2, "BC": 2, "CD": 2, "AB": 1}, {2: (290, 0)}),
        ({"AB": 1, "BA": 1, "BC": 2}, {2: (190, 0)}),
    ],
)
def test_a_way_that_leads_to_no_other_is_terminal(roads, ends):
    site_map, _ = read(build(POINTS, [(*pair, {"way": way}) for pair, way in roads.items()]))
    assert {way: end.point for way, end in terminal_ways(site_map).items()} == ends


def test_the_queue_stands_on_the_curve_and_faces_along_it():
    (queue,) = queues_for(terminal_ways(read(pit())[0]), transform())
    (expected,) = transform().to_wgs84([(1099.5, 90.02)])
    assert (queue.longitude, queue.latitude) == pytest.approx(tuple(expected), abs=1e-6)
    assert (queue.link_way_id, queue.elevation) == (30, 400)
    assert queue.heading == pytest.approx(6, abs=2)
