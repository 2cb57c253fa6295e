"""Places, zones and roads from each format, and the choice of kind and layer."""

import pytest

from tests.formats.files.makers import (
    EXCLUSION,
    QUEUE,
    RING,
    RING_DEGREES,
    UTM,
    archive,
    csv,
    dxf,
    dxf_point,
    esri,
    gdal_files,
    geojson,
    geopackage,
    kml,
    members,
    near,
    placemark,
    polyline,
    position,
    read,
    refusal,
    shape,
    surpac,
    workbook,
)

ID = "0a1b2c3d-0000-4000-8000-000000000001"
POINT, LINE = RING[2], RING[:3]
GRID = {"crs": UTM}
AXES = ["Easting", "Northing", "RL"]
SHAPES = {"places": ("Point", POINT), "zones": ("Polygon", [RING]), "roads": ("LineString", LINE)}
POINTS = {"places": [POINT], "zones": RING, "roads": LINE}
DEGREES = {"places": [RING_DEGREES[2]], "zones": RING_DEGREES, "roads": RING_DEGREES[:3]}
ESRI = {"places": dict(zip("xyz", POINT, strict=True)), "zones": {"rings": [RING[::-1]]}}


def wkt(kind):
    points = ", ".join(" ".join(map(str, point)) for point in POINTS[kind])
    return f"{SHAPES[kind][0]} Z " + (f"(({points}))" if kind == "zones" else f"({points})")


def drawn(kind):
    if kind == "places":
        return dxf(dxf_point("A", *POINT))
    return dxf(polyline("A", LINE, closed=kind == "zones"))


def as_kml(kind):
    return kml(placemark(SHAPES[kind][0], DEGREES[kind]))


FORMATS = {
    "csv": lambda kind: (csv([AXES, *POINTS[kind][:3]]), GRID | {"kind": kind}),
    "csv with WKT": lambda kind: (csv([["WKT"], [wkt(kind)]]), GRID),
    "xlsx": lambda kind: (workbook(a=[AXES, *POINTS[kind]]), GRID | {"kind": kind}),
    "geojson": lambda kind: (geojson(shape(*SHAPES[kind]), crs=UTM), {}),
    "esri json": lambda kind: (esri(ESRI.get(kind, {"paths": [LINE]})), {}),
    "geopackage": lambda kind: (geopackage(a=[shape(*SHAPES[kind])]), {}),
    "shapefile": lambda kind: (archive(gdal_files("a.shp", a=[shape(*SHAPES[kind])])), {}),
    "kml": lambda kind: (as_kml(kind), {}),
    "kmz": lambda kind: (archive({"doc.kml": as_kml(kind), "files/pin.png": ""}), {}),
    "dxf": lambda kind: (drawn(kind), GRID),
    "zipped dxf": lambda kind: (archive({"a.dxf": drawn(kind), "__MACOSX/._a": ""}), GRID),
    "surpac": lambda kind: (surpac((1, POINTS[kind])), GRID),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_place_zone_and_road(name):
    content, options = FORMATS[name]("places")
    (place,) = read(content, defaults=QUEUE, **options)[0].places
    assert [position(place)] == near(DEGREES["places"])
    content, options = FORMATS[name]("zones")
    (zone,) = read(content, policies=EXCLUSION, **options)[0].zones
    assert list(zone.rings[0]) == near(RING_DEGREES)
    content, options = FORMATS[name]("roads")
    (road,) = read(content, **options)[0].roads
    assert road.geometry["coordinates"] == near(DEGREES["roads"])


def test_a_features_attributes_are_a_places_columns_and_long_ids_stay_whole():
    big = 2**63 - 1
    spot = {"PlaceIO": "BackIn", "Origin": "Axle", "Action": "Park", "OwnerWayId": big - 2}
    features = [
        shape("Point", POINT, PlaceId=big, Name="Côte", Heading=90.0, Capacity=2, LinkWayId=big),
        shape("Point", POINT, Heading=90.0, ServiceChain=f"{big} > {big}", **spot),
    ]
    expected = read(geojson(*features, crs=UTM))[0]
    queue, parked = expected.places
    assert (queue.place_id, queue.name, queue.spec.link_way_id) == (big, "Côte", big)
    assert (parked.place_id, parked.spec.owner_way_id) == (None, big - 2)
    assert read(geopackage(a=features))[0] == expected


def test_a_tables_key_is_read_only_if_it_is_the_place_id():
    points = [shape("Point", POINT, PlaceId=77)]
    data = gdal_files("a.gpkg", options={"FID": "PlaceId"}, a=points)["a.gpkg"]
    assert read(data, defaults=QUEUE)[0].places[0].place_id == 77
    data = gdal_files("a.gpkg", options={"FID": "id"}, a=[shape("Point", POINT)])["a.gpkg"]
    assert read(data, defaults=QUEUE)[0].places[0].place_id is None


@pytest.mark.filterwarnings("ignore:Normalized")
def test_a_shapefiles_shortened_names_are_understood():
    point = shape("Point", POINT, ServiceMaxUtilization=3, **QUEUE)
    (place,) = read(archive(gdal_files("a.shp", a=[point])))[0].places
    assert (place.spec.service_max_utilization, place.spec.parent_queue_id) == (3, (1,))
    outline = shape("Polygon", [RING], activationDeadline="2030-01-01T00:00:00Z")
    (zone,) = read(archive(gdal_files("a.shp", a=[outline])), policies=EXCLUSION)[0].zones
    assert (zone.deadline_ms, zone.properties) == (1_893_456_000_000, {})


def test_a_point_outranks_the_position_among_its_attributes():
    point = shape("Point", [117, -1, 5], Longitude=117, Latitude=-1.001, Elevation=6, **QUEUE)
    file, warnings = read(point)
    assert position(file.places[0]) == (117, -1, 5)
    assert "the point is elsewhere" in warnings[0]
    assert "Elevation 6 was ignored" in warnings[1]
    assert position(read(shape("Point", [117, -1], RL=6, **QUEUE))[0].places[0]) == (117, -1, 6)


def test_each_part_of_a_polygon_is_a_zone_and_the_first_keeps_the_id():
    other = [[x + 2000, y, z] for x, y, z in RING]
    feature = shape("MultiPolygon", [[RING], [other]], name="Blast", policies=EXCLUSION)
    file, _ = read(geojson(feature | {"id": ID}, crs=UTM))
    assert [zone.name for zone in file.zones] == ["Blast (part 1)", "Blast (part 2)"]
    assert file.zones[0].zone_id == ID != file.zones[1].zone_id
    assert file.given == ({"id", "name"}, {"name"})


def test_esri_rings_are_sorted_into_outlines_and_holes():
    def square(west, size):
        corners = [(0, 0), (0, size), (size, size), (size, 0), (0, 0)]
        return [[500_000 + west + x, 9_000_000 + west + y] for x, y in corners]

    rings = [square(10, 30), square(200, 50), square(0, 100), square(20, 5)]
    zones = read(esri({"rings": rings}), policies=EXCLUSION)[0].zones
    assert [(len(zone.rings), zone.properties) for zone in zones] == [(1, {}), (2, {}), (1, {})]
    measured = esri({"paths": [LINE]}) | {"hasZ": False, "hasM": True}
    assert not read(measured)[0].roads[0].has_elevations


def test_an_exports_id_state_and_packed_properties_are_not_sent_on():
    columns = {"id": ID, "name": "'=A", "policies": '{"exclusion": {}}', "state": "Active"}
    columns["properties"] = '{"crew": [1]}'
    cells = [cell.replace('"', '""') for cell in columns.values()]
    (zone,) = read(csv([[*columns, "WKT"], [*cells, wkt("zones")]]), **GRID)[0].zones
    assert (zone.zone_id, zone.name, zone.properties) == (ID, "=A", {"crew": [1]})
    own = {"id": 7, "state": "WA", "properties": {"a": 1}}
    file, _ = read(shape("Polygon", [RING_DEGREES], **own), policies=EXCLUSION)
    assert (file.zones[0].properties, file.given) == (own, (set(),))
    gone = shape("Polygon", [RING_DEGREES], state="Deleted")
    assert "its state was Deleted" in read(gone, policies=EXCLUSION)[1][0]


def test_rows_of_corners_are_grouped_by_name():
    rows = [[name, x + east, y, z] for name, east in (("A", 0), ("B", 5000)) for x, y, z in LINE]
    rows[1][0] = ""
    options = {"kind": "zones", "policies": EXCLUSION, **GRID}
    zones = read(csv([["Name", *AXES], *rows]), **options)[0].zones
    assert [(zone.name, len(zone.rings[0])) for zone in zones] == [("A", 4), ("B", 4)]
    unnamed = csv([AXES, *LINE]) + "\n" + csv(row[1:] for row in rows[3:])
    assert "row 6 follows a gap" in refusal(unnamed, **options)
    speeds = csv([["Speed", *AXES], *([n, *point] for n, point in enumerate(LINE))])
    assert '"Speed" changes within the shape' in refusal(speeds, kind="roads", **GRID)


def test_the_options_name_and_fill_the_attributes_of_zones_and_roads():
    flat = [point[:2] for point in RING_DEGREES]
    outline = shape("Polygon", [flat], Shot="512-07", Level=100, name="old")
    columns = {"Name": "shot", "Elevation (ft)": "Level"}
    (zone,) = read(outline, policies=EXCLUSION, columns=columns)[0].zones
    assert (zone.name, zone.rings[0][0][2], zone.properties) == ("512-07", 30.48, {})
    file, _ = read(outline["geometry"], policies=EXCLUSION, defaults={"name": "B"})
    assert (file.zones[0].name, file.given) == ("B", (set(),))
    line = shape("LineString", flat[:2], oneway=None, **{"Limit (mph)": 20})
    (road,) = read(line, columns={"speed": "Limit"}, defaults={"oneway": "yes"})[0].roads
    assert road.attributes == {"speed (mph)": 20, "oneway": "yes"}


def test_mixed_shapes_need_a_kind_and_an_open_outline_is_never_skipped():
    mixed = surpac((1, RING), (1, [POINT]))
    assert "has points and outlines; say which to read with --as" in refusal(mixed, **GRID)
    file, warnings = read(mixed, policies=EXCLUSION, **GRID)
    assert (len(file.zones), "skipped, as a point is no zone" in warnings[-1]) == (1, True)
    assert len(read(mixed, kind="places", defaults=QUEUE, **GRID)[0].places) == 5
    for content in (surpac((1, LINE)), surpac((1, RING), (1, LINE))):
        assert "unless it is closed" in refusal(content, policies=EXCLUSION, **GRID)
    assert len(read(surpac((1, RING)), kind="roads", **GRID)[0].roads) == 1


LAYERED = {
    "dxf": lambda: dxf(polyline("1", RING), polyline("2", RING), polyline("3", LINE)),
    "surpac": lambda: surpac((1, RING), (2, RING), (3, LINE)),
    "geopackage": lambda: geopackage(
        **{n: [shape(*SHAPES["roads" if n == "3" else "zones"])] for n in "123"}
    ),
    "kml": lambda: kml(
        "".join(
            f"<Folder><name>{n}</name>{placemark('LineString', DEGREES[kind])}</Folder>"
            for n, kind in enumerate(("zones", "zones", "roads"), 1)
        )
    ),
}


@pytest.mark.parametrize("name", LAYERED)
def test_several_layers_need_a_choice_unless_one_alone_fits(name):
    content, zones = LAYERED[name](), {"policies": EXCLUSION, **GRID}
    assert 'the layers "1", "2", "3"; choose with --layer' in refusal(content, **zones)
    assert len(read(content, layer="2", **zones)[0].zones) == 1
    assert len(read(content, layer="1, 2", **zones)[0].zones) == 2
    assert 'there is no layer "4"' in refusal(content, layer="4", **zones)
    file, warnings = read(content, kind="roads", **GRID)
    assert (len(file.roads), warnings[-1]) == (1, 'only layer "3" was read, and not "1", "2"')
    assert len(read(content, kind="roads", layer="all", **GRID)[0].roads) == 3


def test_a_drawings_lettering_is_skipped_and_a_block_is_its_point():
    text = [0, "TEXT", 8, "Notes", 10, 1, 20, 1, 40, 1, 1, "Blast"]
    circle = [0, "CIRCLE", 8, "A", 10, 500_000, 20, 9_000_000, 40, 50]
    file, warnings = read(dxf(text, circle), policies=EXCLUSION, **GRID)
    assert (len(file.zones), "skipped 1 item of lettering" in warnings[-1]) == (1, True)
    block = [0, "BLOCK", 2, "Peg", *polyline("0", [[0, 0, 0], [1, 1, 0]]), 0, "ENDBLK"]
    tag = [0, "ATTRIB", 8, "A", 10, 1, 20, 1, 2, "Id", 1, "7", 0, "SEQEND"]
    peg = [0, "INSERT", 8, "A", 66, 1, 2, "Peg", 10, 500_000, 20, 10**7, 30, 0, *tag]
    file, warnings = read(dxf(peg, blocks=[block]), defaults=QUEUE, **GRID)
    assert [position(place) for place in file.places] == [(117, 0, 0)]
    assert "Elevation" not in file.given[0]
    assert any("has 1 block" in warning for warning in warnings)


def test_kml_has_attributes_and_a_height_above_the_ground_is_no_elevation():
    pin = placemark("Point", [[117, -1, 30]], "Côte", **QUEUE)
    latin = kml(pin).replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1")
    (place,) = read(latin)[0].places
    assert (place.name, position(place)) == ("Côte", (117, -1, 30))
    mode = "<Point><altitudeMode>relativeToGround</altitudeMode>"
    assert "Elevation" not in read(kml(pin.replace("<Point>", mode)))[0].given[0]


ROWS = [
    ["PlaceId", "Lat", "Lon", "RL", "State", *QUEUE],
    [1, -1.5, 117.25, 512.125, "Open", 90, 2, 9],
    [2, -1.5, 117.25, 512.125, None, 90, 2, 9],
]


def test_a_workbooks_one_table_is_found_among_its_sheets():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    file, warnings = read(workbook(hide, Cover=[["Survey"]], Old=ROWS, New=ROWS, Blank=[]))
    assert [position(place) for place in file.places] == [(117.25, -1.5, 512.125)] * 2
    assert warnings == ['sheet "Cover" was not read', 'sheet "Old" was not read']
    two = workbook(A=ROWS[:2], B=ROWS[::2])
    assert "choose with --layer" in refusal(two)
    assert read(two, layer="b")[0].places[0].place_id == 2
    assert read(two, layer="all")[0].places[1].label == 'sheet "B" row 2'


def test_what_a_workbook_shows_is_what_is_read():
    def merge_and_hide(book):
        book["A"].merge_cells("E2:E3")
        book["A"].row_dimensions[3].hidden = True

    file, (warning,) = read(workbook(merge_and_hide, A=ROWS))
    assert [place.open for place in file.places] == [True, True]
    assert "1 hidden row" in warning
    formula = workbook(A=[ROWS[0], [1, -1.5, 117, "=500+12", "Open", 90, 2, 9]])
    assert 'Elevation: must be a number, not "#UNCALCULATED!"' in refusal(formula)
    assert "losing digits" in refusal(workbook(A=[ROWS[0], [1.5e18, *ROWS[1][1:]]]))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx or CSV"),
        (lambda: b"AC1032\0\0", "DWG drawing, which is not read; save it as ASCII DXF"),
        (lambda: b"%PDF-1.7", "a PDF document"),
        (lambda: b"\x1f\x8b\x08", "unpack it first"),
        (lambda: '<?xml version="1.0"?><LandXML/>', "LandXML, which is not read"),
        (lambda: {"type": "Topology"}, "TopoJSON"),
        (lambda: archive({"content.xml": ""}), "OpenDocument"),
        (lambda: archive({"a.gdb/a1.gdbtable": ""}), "file geodatabase"),
        (lambda: archive({"a.csv": "", "b.csv": ""}), "give one file at a time"),
        (lambda: archive({"a.shp": "x", "a.dbf": "x"}), '"a.shp" needs its .shx'),
        (lambda: gdal_files("a.shp", a=[shape("Point", POINT)])["a.shp"], "zip it with its .shx"),
        (lambda: drawn("zones")[:-9], "may be cut short"),
        (lambda: surpac((1, RING))[:-30], "may be cut short"),
        (lambda: surpac((1, RING)).replace("501000.000", "east"), "line 5: must be a string"),
        (lambda: geopackage(a=[shape("Point", POINT)])[:5000], "GeoPackage is damaged"),
        (lambda: archive(members(workbook(a=ROWS)) | {"xl/workbook.xml": "<"}), "is damaged"),
        (lambda: as_kml("zones")[:-9], "not valid XML"),
        (lambda: esri({"paths": [LINE]}) | {"exceededTransferLimit": True}, "only the first page"),
        (lambda: drawn("zones"), "does not say which coordinate system"),
        (lambda: shape("Point", POINT, **QUEUE), "not in degrees; give its system with --crs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_read_is_named_with_what_to_do(make, words):
    assert words in refusal(make())
