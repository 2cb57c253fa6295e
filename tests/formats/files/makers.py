"""Small files of each format, made without the readers' help, and one way to read them."""

import io
import json
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from domain.errors import Refusal
from formats.files.options import ReadOptions
from formats.files.site_file import read_site_file

UTM = "EPSG:32750"
EXCLUSION = {"exclusion": {}}
# In UTM zone 50 south, easting 500,000 is the meridian of 117° and northing 10⁷ the equator.
RING = [[500_000, 10**7, 5], [500_000, 9_999_000, 5], [501_000, 9_999_000, 5], [500_000, 10**7, 5]]
RING_DEGREES = [[117, 0, 5], [117, -0.0090473, 5], [117.0089867, -0.0090473, 5], [117, 0, 5]]
QUEUE = {"Heading": "90", "Capacity": "2", "ParentQueueId": "1"}


def read(content, **options):
    """The file and its warnings. `content` is bytes, text or a JSON value."""
    if not isinstance(content, bytes):
        content = (content if isinstance(content, str) else json.dumps(content)).encode()
    warnings = []
    return read_site_file(content, warnings, ReadOptions(**options)), warnings


def refusal(content, **options):
    """Every word of the refusal."""
    with pytest.raises(Refusal) as caught:
        read(content, **options)
    return " | ".join([caught.value.detail, *caught.value.faults])


def near(points):
    """Equal to these positions, to about a centimetre."""
    return [pytest.approx(tuple(point), abs=1e-7) for point in points]


def position(place):
    return place.spec.longitude, place.spec.latitude, place.spec.elevation


def shape(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def geojson(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", "features": features, **named}


def archive(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return buffer.getvalue()


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def workbook(change=None, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def gdal_files(name, crs=UTM, options=None, **layers):
    """What GDAL writes for a file of this name, by file."""
    import numpy as np
    import shapely
    from pyogrio.raw import write

    with TemporaryDirectory() as folder:
        for layer, features in layers.items():
            shapes = [shapely.from_geojson(json.dumps(each["geometry"])) for each in features]
            keys = list(dict.fromkeys(key for each in features for key in each["properties"]))
            columns = [[each["properties"].get(key) for each in features] for key in keys]
            filled = [[next(filter(None, c)) if v is None else v for v in c] for c in columns]
            write(
                Path(folder, name),
                shapely.to_wkb(shapes),
                [np.array(c, dtype=object if isinstance(c[0], str) else None) for c in filled],
                keys,
                [np.array([value is None for value in column]) for column in columns],
                layer=layer,
                geometry_type=shapes[0].geom_type + " Z" * shapes[0].has_z,
                crs=crs,
                layer_options=options,
            )
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def geopackage(**layers):
    return gdal_files("a.gpkg", **layers)["a.gpkg"]


def dxf(*entities, blocks=()):
    """Each entity is a list of group codes and values in turn."""

    def section(name, parts):
        return [0, "SECTION", 2, name, *(word for part in parts for word in part), 0, "ENDSEC"]

    parts = {"HEADER": (), "TABLES": (), "BLOCKS": blocks, "ENTITIES": entities}
    words = [*(word for pair in parts.items() for word in section(*pair)), 0, "EOF"]
    return "".join(f"{word}\r\n" for word in words).encode()


def polyline(layer, points, closed=False):
    vertices = ([0, "VERTEX", 10, x, 20, y, 30, z] for x, y, z in points)
    words = [word for vertex in vertices for word in vertex]
    return [0, "POLYLINE", 8, layer, 66, 1, 70, 8 + closed, *words, 0, "SEQEND"]


def dxf_point(layer, x, y, z):
    return [0, "POINT", 8, layer, 10, x, 20, y, 30, z]


def surpac(*segments):
    """Each segment is a string number and its points."""
    lines = ["pit,01-Jan-30,,", "0, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000"]
    for string, points in segments:
        lines += [f"{string}, {y:.3f}, {x:.3f}, {z:.3f}," for x, y, z in points]
        lines.append("0, 0.000, 0.000, 0.000,")
    return "\r\n".join([*lines, "0, 0.000, 0.000, 0.000, END", ""])


def kml(body):
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


def placemark(kind, points, name="A", **data):
    text = " ".join(",".join(map(str, point)) for point in points)
    inner = f"<coordinates>{text}</coordinates>"
    if kind == "Polygon":
        inner = f"<outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs>"
    values = "".join(f'<Data name="{key}"><value>{v}</value></Data>' for key, v in data.items())
    return (
        f"<Placemark><name>{name}</name><ExtendedData>{values}</ExtendedData>"
        f"<{kind}>{inner}</{kind}></Placemark>"
    )


def esri(geometry, **attributes):
    feature = {"attributes": {"OBJECTID": 1, **attributes}, "geometry": geometry}
    return {"spatialReference": {"wkid": 32750}, "hasZ": True, "features": [feature]}


def csv(rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
