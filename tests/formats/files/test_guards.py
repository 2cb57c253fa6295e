"""No file makes a reader open another path, an address or an entity, or pass a limit."""

import socket
import sqlite3
import struct
import tracemalloc
import zipfile
from contextlib import closing

import pytest

from domain.errors import TooLarge
from formats.files.detect import detect
from tests.formats.files.makers import (
    EXCLUSION,
    QUEUE,
    RING,
    RING_DEGREES,
    UTM,
    archive,
    dxf,
    dxf_point,
    gdal_files,
    geojson,
    geopackage,
    kml,
    members,
    placemark,
    read,
    refusal,
    shape,
    workbook,
)

OUTLINE = shape("Polygon", [RING])


@pytest.fixture
def address():
    """The URL of a listener that nothing may connect to."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/a"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.fixture
def other(tmp_path):
    """A file that would be read well, if it were ever opened."""
    path = tmp_path / "other.gpkg"
    path.write_bytes(geopackage(other=[OUTLINE]))
    return path


def virtual(source):
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def test_only_the_named_drivers_are_loaded(other, address):
    import pyogrio

    from formats.files.sources import gdal

    for source in (other, f"/vsicurl/{address}"):
        text = virtual(source)
        assert "a GDAL virtual file" in refusal(text)
        assert "is damaged" in refusal(archive({"a.shp": text, "a.shx": "x", "a.dbf": "x"}))
        assert refusal(f"999\n{text}\n0\nSECTION\n0\nEOF\n", crs=UTM, policies=EXCLUSION)
    assert gdal.geopackage_layers(other.read_bytes(), [])
    assert set(pyogrio.list_drivers()) == {"GPKG", "ESRI Shapefile", "DXF", "MEM"}


def test_a_geopackages_views_and_virtual_tables_are_not_run(other, tmp_path):
    path = tmp_path / "a.gpkg"
    path.write_bytes(geopackage(own=[OUTLINE]))
    with closing(sqlite3.connect(path)) as db, db:
        endless = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r)"
        db.execute(f"CREATE VIEW endless AS {endless} SELECT fid, geom FROM own, r")
        db.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE outside USING VirtualOGR('{other}')"
        db.execute("INSERT INTO sqlite_master VALUES ('table', 'outside', 'outside', 0, ?)", [sql])
        for name in ("endless", "outside"):
            contents = "INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'features')"
            db.execute(contents, [name])
            columns = "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'POLYGON', 32750, 1, 0)"
            db.execute(columns, [name])
    file, warnings = read(path.read_bytes(), layer="all", policies=EXCLUSION)
    assert len(file.zones) == 1
    assert '"endless" is a view, which is not read' in warnings


def test_xml_opens_no_entity_and_follows_no_link(other, address):
    pin = placemark("Point", [RING_DEGREES[0]], "&a;", **QUEUE)
    for entity in (f'SYSTEM "{other.as_uri()}"', f'SYSTEM "{address}"', '"many"'):
        doctype = f"<!DOCTYPE kml [<!ENTITY a {entity}>]>"
        assert "declares an entity" in refusal(f"{doctype}<kml>{pin}</kml>")
        assert "declares an entity" in refusal(f"{doctype}<kml>{pin}</kml>".encode("utf-16"))
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"
    text = kml(link + pin.replace("&a;", "A"))
    file, warnings = read(text.replace("?>", f'?><!DOCTYPE kml SYSTEM "{address}">'))
    assert (len(file.places), warnings) == (1, ["1 network link to other files went unread"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_workbook_opens_no_entity(address, encoding):
    files, part = members(workbook(a=[["Lat", "Lon"], [1, 1]])), "xl/worksheets/sheet1.xml"
    text = f'<!DOCTYPE a [<!ENTITY a SYSTEM "{address}">]>' + files[part].decode()
    words = refusal(archive(files | {part: text.encode(encoding)}), defaults=QUEUE)
    assert "entit" in words.lower()


def test_a_coordinate_system_can_name_no_file(tmp_path, address):
    (init := tmp_path / "init").write_text("<1> +proj=utm +zone=50 +south +datum=WGS84 <>")
    parts = gdal_files("a.shp", a=[OUTLINE])
    grid = f'EXTENSION["PROJ4_GRIDS","{address}"]'
    for crs in (
        f"+init={init}:1",
        f"{init}:1",
        f"+proj=longlat +ellps=GRS80 +nadgrids={address}",
        "+proj=longlat +ellps=GRS80 +nadgrids=grid",
        "proj=longlat ellps=GRS80 nadgrids=grid",
        parts["a.prj"].decode().replace("]],PRIMEM", f"],{grid}],PRIMEM"),
    ):
        assert "no known map system" in refusal(geojson(OUTLINE, crs=crs))
        assert "no known map system" in refusal(archive(parts | {"a.prj": crs}))
    linked = {"type": "link", "properties": {"href": address}}
    assert "crs: must be like" in refusal(geojson(OUTLINE) | {"crs": linked})


def test_an_archives_names_are_never_paths(tmp_path):
    parts = gdal_files("a.shp", a=[OUTLINE])
    climbing = {f"../../..{tmp_path}/{name}": content for name, content in parts.items()}
    assert len(read(archive(climbing), policies=EXCLUSION)[0].zones) == 1
    assert list(tmp_path.iterdir()) == []


def peak_while_refusing(refuse):
    tracemalloc.start()
    try:
        refuse()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_large_file_is_refused_before_it_is_parsed():
    data = b'{"type": "FeatureCollection", "features": [' + b"[]," * (22 << 20) + b"[]]}"

    def refuse():
        for reader in (detect, read):
            with pytest.raises(TooLarge):
                reader(data)

    assert peak_while_refusing(refuse) < 1 << 20


def test_limits_hold_after_unzipping():
    def stating(size):
        data = bytearray(archive({"a.csv": bytes(8 << 20)}))
        struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
        return bytes(data)

    assert "when unzipped is over the limit" in refusal(stating(65 << 20))
    understated = stating(10)
    assert peak_while_refusing(lambda: refusal(understated)) < 1 << 20
    assert "over 1,000 files" in refusal(archive({str(n): "" for n in range(1001)}))
    assert "unusual compression" in refusal(archive({"a.csv": "a"}, zipfile.ZIP_BZIP2))
    assert "one file at a time" in refusal(archive({"a.zip": archive({"a.csv": "a"})}))


def test_a_small_file_cannot_multiply(monkeypatch):
    from formats.files.sources import gdal

    def insert(name):
        return [0, "INSERT", 8, "A", 2, name, 10, 500_000, 20, 10**7]

    blocks = [[0, "BLOCK", 2, "B0", *dxf_point("A", 0, 0, 0), 0, "ENDBLK"]]
    blocks += ([0, "BLOCK", 2, f"B{n + 1}", *insert(f"B{n}") * 9, 0, "ENDBLK"] for n in range(12))
    assert len(read(dxf(insert("B12"), blocks=blocks), crs=UTM, defaults=QUEUE)[0].places) == 1
    million = dxf([*insert("B0"), 70, 999, 71, 999], blocks=blocks)
    with monkeypatch.context() as patch:
        patch.setattr("formats.files.sources.gdal_process.CPU_SECONDS", 0.05)
        assert "crashed or took over 0.05 s" in refusal(million)
    assert "has a NUL character" in refusal(million.replace(b"ENDBLK", b"ENDBLK\0"))
    monkeypatch.setattr(gdal, "MAX_RECORDS", 100)
    with pytest.raises(TooLarge, match="over 100 features"):
        gdal.dxf_layers(million, [])
    monkeypatch.setattr("formats.files.sources.workbook._MAX_CELLS", 100)
    files, part = members(workbook(a=[["Lat"]])), "xl/worksheets/sheet1.xml"
    far = files[part].replace(b'<row r="1"', b'<row r="9000000000"')
    assert "over 100 cells" in refusal(archive(files | {part: far}))
