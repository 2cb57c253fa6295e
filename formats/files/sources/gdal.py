"""GeoPackage, Shapefile and DXF, which GDAL reads from a copy in a folder of its own."""

import json
import math
import re
import sqlite3
import warnings as python_warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely
from pyogrio import _ogr, errors, raw

from domain.errors import Malformed, TooLarge
from formats.files.layers import MAX_RECORDS, Layer, Record, label_of
from formats.files.sources.esri_json import BOOKKEEPING
from formats.files.sources.signatures import AS_SHAPES, not_read
from formats.files.tables.titles import fold
from formats.wording import abridged, plural, printable, shorten, show

DRIVERS = ("GPKG", "ESRI Shapefile", "DXF", "MEM")
_EXACT = {"int16": int, "int32": int, "bool": bool}
_STORED = re.compile(r"CREATE (TABLE|(UNIQUE )?INDEX)\b", re.IGNORECASE)
_NO_SYSTEM = re.compile(r'LOCAL_CS|ENGCRS|\w+\["Undefined')
_ANNOTATION = re.compile(r"AcDb(M?Text|Attribute|\w*Dimension|M?Leader|Wipeout)")


def geopackage_layers(data: bytes, warnings: list[str]) -> list[Layer]:
    with _copy({"file.gpkg": data}, "GeoPackage", warnings) as folder:
        path = folder / "file.gpkg"
        _keep_only_tables(path, warnings)
        names = [name for name, shape in pyogrio.list_layers(path) if shape]
        return [_layer(path, name, pyogrio.read_info(path, name)["fid_column"]) for name in names]


def shapefile_layers(files: Mapping[str, bytes], warnings: list[str]) -> list[Layer]:
    """A layer for each `.shp` among an archive's files."""
    by_name = {name.lower(): content for name, content in files.items()}
    layers = []
    for stem in (name[:-4] for name in files if name.lower().endswith(".shp")):
        parts = {end: by_name.get(f"{stem.lower()}.{end}") for end in ("shp", "shx", "dbf", "cpg")}
        if lacking := [f".{end}" for end in ("shx", "dbf") if not parts[end]]:
            cause = f"{show(stem + '.shp')} needs its {' and '.join(lacking)} beside it"
            raise Malformed("BadShapefile", cause)
        copies = {f"file.{end}": content for end, content in parts.items() if content}
        with _copy(copies, "Shapefile", warnings) as folder:
            layer = _layer(folder / "file.shp", "file")
        crs = by_name.get(f"{stem.lower()}.prj", b"").decode("utf-8-sig", "replace")
        name = stem.rpartition("/")[2]
        layers.append(Layer(name, layer.records, _system(crs.strip()), has_short_titles=True))
    return layers


def dxf_layers(data: bytes, warnings: list[str]) -> list[Layer]:
    """The drawing's layers, without its lettering and its paper space."""
    if b"\0" in (data := data.rstrip(b"\x1a\0")):
        # GDAL can loop for ever on one.
        raise Malformed("BadFile", "the DXF has a NUL character; save it again as ASCII DXF")
    if not data.rstrip().endswith(b"EOF"):
        raise Malformed("BadFile", "the DXF does not end with EOF, so it may be cut short")
    with _copy({"file.dxf": data.removeprefix(b"\xef\xbb\xbf")}, "DXF", warnings) as folder:
        entities = _layer(folder / "file.dxf", "entities").records
    layers: dict[str, list[Record]] = {}
    hatches: dict[str, list[Record]] = {}
    for entity in entities:
        given = entity.attributes
        classes, name = given.get("SubClasses", ""), given.get("Layer", "0")
        if not (given.get("PaperSpace") or "Text" in given or _ANNOTATION.search(classes)):
            label = f"entity {printable(shorten(given.get('EntityHandle', '?')))} on {show(name)}"
            record = Record(label, _flattened(entity.geometry), {"Layer": name}, fault=entity.fault)
            (hatches if "AcDbHatch" in classes else layers).setdefault(name, []).append(record)
    # A hatch mostly fills an outline that is drawn too.
    layers = hatches | layers
    if skipped := len(entities) - sum(map(len, layers.values())):
        warnings.append(f"skipped {plural(skipped, 'item')} of lettering, hatching or paper space")
    if blocks := sum("BlockName" in entity.attributes for entity in entities):
        note = "each is only the point where it is inserted, so explode any that holds a shape"
        warnings.append(f"the drawing has {plural(blocks, 'block')}; {note}")
    return [Layer(name, records) for name, records in layers.items()]


def _flattened(geometry: Any) -> Any:
    """A point without the height of 0 that DXF gives to one that has none."""
    if geometry and geometry["type"] == "Point" and geometry["coordinates"][2:] == [0]:
        return {"type": "Point", "coordinates": geometry["coordinates"][:2]}
    return geometry


@cache
def _confine_gdal() -> None:
    """Unload the other drivers, of which several open any path or address that a file names."""
    others = ",".join(driver for driver in pyogrio.list_drivers() if driver not in DRIVERS)
    # Blocks within blocks can multiply without bound.
    pyogrio.set_gdal_config_options({"GDAL_SKIP": others, "DXF_INLINE_BLOCKS": False})
    _ogr._register_drivers()


@contextmanager
def _copy(files: Mapping[str, bytes], what: str, warnings: list[str]) -> Iterator[Path]:
    """A folder of these files alone. GDAL's complaints about them become ours."""
    _confine_gdal()
    with TemporaryDirectory() as folder, python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")

        def words(complaint: object) -> str:
            # GDAL's advice to name a driver is for its own users.
            text = str(complaint).replace(f"{folder}/", "").partition("; It might help")[0]
            return printable(shorten(text, 200))

        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            yield Path(folder)
        except (
            errors.DataSourceError,
            errors.DataLayerError,
            shapely.errors.ShapelyError,
            sqlite3.Error,
            ValueError,
            LookupError,
        ) as error:
            raise Malformed("BadFile", f"the {what} is damaged: {words(error)}") from None
        told = (words(each.message) for each in caught if each.category is RuntimeWarning)
        warnings += abridged(list(dict.fromkeys(told)))


def _keep_only_tables(path: Path, warnings: list[str]) -> None:
    """Drop views, triggers and virtual tables: they are programs, and some can open other files."""
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        schema = db.execute("SELECT rowid, type, name, sql FROM sqlite_master").fetchall()
        if not any(name == "gpkg_contents" for _, _, name, _ in schema):
            raise not_read("an SQLite database that is no GeoPackage", AS_SHAPES)
        db.execute("PRAGMA writable_schema = ON")
        for row, kind, name, sql in schema:
            if sql and not _STORED.match(str(sql)):
                db.execute("DELETE FROM sqlite_master WHERE rowid = ?", [row])
                if kind == "view":
                    warnings.append(f"{show(name)} is a view, which is not read")


def _layer(path: Path, name: str, key_column: str = "") -> Layer:
    how = {"layer": name, "return_fids": True, "datetime_as_string": True}
    # Without a limit of ours, a drawing is read to its end just to be counted.
    about, ids, shapes, columns = raw.read(path, max_features=MAX_RECORDS + 1, **how)
    if len(ids) > MAX_RECORDS:
        raise TooLarge("TooLarge", f"the layer has over {MAX_RECORDS:,} features")
    # A table's key is mostly a mere count, but it may be the id that the site uses.
    values = {key_column: ids.tolist()} if fold(key_column) in ("placeid", "wayid") else {}
    for key, kind, column in zip(about["fields"], about["dtypes"], columns, strict=True):
        cells = [cell if _is_plain(cell) else None for cell in column.tolist()]
        if kind == "int64" and column.dtype != kind:
            # A column with a blank comes as floats, which would round a 64-bit id.
            filled = [fid for fid, cell in zip(ids, cells, strict=True) if cell is not None]
            whole = iter(raw.read(path, columns=[key], fids=filled, **how)[3][0] if filled else ())
            cells = [cell if cell is None else int(next(whole)) for cell in cells]
        elif exact := _EXACT.get(kind):
            cells = [cell if cell is None else exact(cell) for cell in cells]
        if key.lower() not in BOOKKEEPING:
            values[key] = cells
    records = []
    for n, shape in enumerate(shapely.from_wkb(shapes, on_invalid="ignore")):
        attributes = {k: v[n] for k, v in values.items() if v[n] is not None}
        label = label_of(f"feature {n + 1}", attributes)
        if shape is None or shape.is_empty:
            records.append(Record(label, None, attributes, fault="has no usable geometry"))
        else:
            records.append(Record(label, json.loads(shapely.to_geojson(shape)), attributes))
    return Layer(name, records, _system(about["crs"]))


def _is_plain(value: Any) -> bool:
    """Text or a number, where a blank number is NaN."""
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _system(crs: str | None) -> str | None:
    return crs if crs and not _NO_SYSTEM.match(crs) else None
