import pytest
from pyproj import Transformer

from domain.errors import Malformed
from formats.files.control_points import read_control_points
from formats.files.mine_grid import MineGrid
from tests.formats.files.grids import TURN, control_csv, control_points, on_earth
from tests.formats.files.makers import EXCLUSION, QUEUE, read, shape


def changed(points, index, **values):
    return [each.model_copy(update=values if n == index else {}) for n, each in enumerate(points)]


@pytest.mark.parametrize(("unit", "metres"), [("metre", 1), ("foot", 0.3048)])
def test_a_point_a_level_and_a_heading_come_out_true(unit, metres):
    grid = MineGrid(control_points(metres))
    longitude, latitude, elevation = grid.to_wgs84(2500, 6200, 1600 / metres)
    assert (longitude, latitude) == pytest.approx(on_earth(2500, 6200, metres), abs=1e-8)
    assert elevation == pytest.approx(600)
    assert grid.true_heading(1000, 5000, 350) == pytest.approx(350 + TURN - 360, abs=1e-4)
    fit = grid.document([])
    assert (fit["Unit"], fit["GridNorthDegrees"], fit["AccuracyMetres"]) == (unit, TURN, 0)
    assert (fit["HeightShiftMetres"], fit["Warnings"]) == (-1000, [])


def test_the_point_that_is_out_has_the_largest_residual():
    fit = MineGrid(changed(control_points(), 3, x=400.4)).document([])
    residuals = [point["ResidualMetres"] for point in fit["ControlPoints"]]
    assert 0.2 < fit["AccuracyMetres"] == residuals[3] == max(residuals) < 0.4


def test_two_points_define_a_grid_but_vouch_for_nothing():
    fit = MineGrid(control_points()[:2]).document([])
    assert fit["AccuracyMetres"] is None
    assert "X and Y swapped" in fit["Warnings"][0]


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (changed(control_points(), 1, x=3090), "disagree on the ground .* mistyped"),
        (changed(control_points(), 1, z=1602), "disagree in height"),
        ([p.model_copy(update={"x": p.y, "y": p.x}) for p in control_points()], "seem to be swap"),
        (control_points(metres=0.5), "would be 0.5 m"),
        (control_points()[:1] * 2, "well apart"),
        (changed(control_points(), 1, longitude=-151, latitude=0), "control points"),
    ],
)
def test_points_that_make_no_grid_are_refused(points, words):
    with pytest.raises(Malformed, match=words):
        MineGrid(points)


def test_control_points_are_read_in_degrees_or_in_a_projected_system():
    points = control_points()
    assert read_control_points(control_csv(points).encode(), []) == tuple(points)
    project = Transformer.from_crs("EPSG:4326", "EPSG:32750", always_xy=True).transform
    rows = [(p.x, p.y, *project(p.longitude, p.latitude)) for p in points]
    lines = (";".join(f"{value:.3f}".replace(".", ",") for value in row) for row in rows)
    table = "\n".join(["x;y;Easting;Northing", *lines]).encode()
    assert MineGrid(read_control_points(table, [], "EPSG:32750")).accuracy_m < 0.002
    with pytest.raises(Malformed, match="Easting and Northing need --crs"):
        read_control_points(table, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Name,X (ft),Y,Latitude,Longitude\n", r'"X \(ft\)" is not one of the titles'),
        ("Name,X,Y,x,Latitude,Longitude\n", '"x" is given twice'),
        ("Name,X,Latitude,Longitude\n", "there is no Y column"),
        ("Name,X,Y,Latitude,Longitude\na,1,,-23,119\n", "row 2: Y: must be a number"),
        ("Name,X,Y,Latitude,Longitude\na,1,2,-23,119\n", "ControlPoints"),
        ("nonsense", "no table of Name"),
    ],
)
def test_a_doubtful_table_is_refused(text, words):
    with pytest.raises(Malformed, match=words):
        read_control_points(text.encode(), [])


def test_a_column_that_is_no_coordinate_is_ignored():
    plain, warnings = control_csv(control_points()), []
    noted = plain.replace("\n", ",Mark\n") + ",Peg"
    assert read_control_points(noted.encode(), warnings) == read_control_points(plain.encode(), [])
    assert warnings == ['column "Mark" was ignored']


def test_a_flat_drawing_takes_no_level_from_the_grid():
    ring = [[1000, 5000, 0], [1100, 5000, 0], [1100, 5100, 0], [1000, 5000, 0]]
    on_grid = {"crs": "local", "grid": MineGrid(control_points())}
    (zone,) = read(shape("Polygon", [ring]), policies=EXCLUSION, **on_grid)[0].zones
    (road,) = read(shape("LineString", ring[:2]), **on_grid)[0].roads
    (place,) = read(shape("Point", ring[0], **QUEUE), **on_grid)[0].places
    assert (zone.rings[0][0][2], road.has_elevations, place.spec.elevation) == (0, False, 0)
