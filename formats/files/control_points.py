"""The control points of a mine grid, from a table or from the JSON that the API shows."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from domain.errors import Malformed, Refusal
from domain.map.control_point import ControlPoint
from domain.places.specs import Elevation, Latitude, Longitude
from formats.files.crs import Conversion, conversion_for
from formats.files.options import ReadOptions
from formats.files.sources.opening import open_file
from formats.files.sources.signatures import is_json
from formats.files.tables.angles import degrees
from formats.files.tables.cells import BadCell, Numbers, decimal_mark, unguarded
from formats.files.tables.notes import Note
from formats.files.tables.table import Table, read_table
from formats.files.tables.titles import POSITION, column_of, fold
from formats.wire.faults import validated
from formats.wire.fields import Name, Wire
from formats.wire.jsontext import parse_json
from formats.wording import file_refusal, show

MAX_CONTROL_POINTS = 100
_Length = Annotated[float, Field(ge=-1e8, le=1e8)]


class NewControlPoint(Wire):
    """A survey mark that is known both on the mine grid and in WGS 84."""

    name: Name
    x: _Length
    y: _Length
    z: _Length | None = None
    latitude: Latitude
    longitude: Longitude
    elevation: Elevation | None = None


class MineGridBody(Wire):
    """What defines a mine grid."""

    control_points: list[NewControlPoint] = Field(min_length=2, max_length=MAX_CONTROL_POINTS)


def read_control_points(
    data: bytes, warnings: list[str], crs: str | None = None
) -> tuple[ControlPoint, ...]:
    """`crs` is that of a table's second pair of coordinates."""
    if is_json(data):
        document = parse_json(data, warnings)
    else:
        conversion = conversion_for(crs)
        document = {"ControlPoints": list(_rows(_table(data, warnings), conversion, warnings))}
        warnings += conversion.notes()
    body = validated(MineGridBody, document, warnings)
    return tuple(ControlPoint(**vars(point)) for point in body.control_points)


def _table(data: bytes, warnings: list[str]) -> Table:
    sheets = open_file(data, ReadOptions(), warnings).sheets
    try:
        return read_table(sheets[0], ReadOptions(), warnings)
    except (IndexError, Refusal):
        raise _bad("the file is no table of Name, X, Y, Latitude and Longitude") from None


def _rows(table: Table, conversion: Conversion, warnings: list[str]) -> Iterator[dict[str, Any]]:
    axes = ("Easting", "Northing") if conversion.is_grid else ("Longitude", "Latitude")
    columns = _columns(table, axes, warnings)
    rows = list(table.rows)
    cells = [{k: row.cells[n] for k, n in columns.items() if n < len(row.cells)} for row in rows]
    lengths = (row.get(axis, "") for row in cells for axis in ("X", "Y", *axes))
    numbers = Numbers(decimal_mark(lengths, lengths=True), notes=[])
    faults: list[str] = []
    for row, given in zip(rows, cells, strict=True):
        try:
            if row.fault:
                raise BadCell(row.fault)
            name = unguarded(given.get("Name") or row.label)
            yield {"Name": name, **_point(given, axes, numbers, conversion)}
        except BadCell as error:
            faults.append(f"{row.label}: {error}")
    if faults:
        raise file_refusal("BadControlPoints", faults)


def _columns(table: Table, axes: tuple[str, str], warnings: list[str]) -> dict[str, int]:
    """Titles must be exact, since the usual other names could mean either pair of coordinates."""
    known = {fold(name): name for name in ("Name", "X", "Y", "Z", *axes, "Elevation")}
    columns: dict[str, int] = {}
    for index, title in enumerate(table.titles):
        name = known.get(fold(title))
        if title and name is None and column_of(title)[0] not in POSITION:
            warnings.append(f"column {show(title)} was ignored")
        elif title and (name is None or columns.setdefault(name, index) != index):
            wanted = ", ".join(known.values())
            hint = "" if "Easting" in axes else "; Easting and Northing need --crs"
            fault = "is given twice" if name else f"is not one of the titles {wanted}{hint}"
            raise _bad(f"{table.label}: {show(title)} {fault}")
    if absent := [name for name in ("X", "Y", *axes) if name not in columns]:
        raise _bad(f"{table.label}: there is no {absent[0]} column")
    return columns


def _point(
    cells: dict[str, str], axes: tuple[str, str], numbers: Numbers, conversion: Conversion
) -> dict[str, float | None]:
    values: dict[str, float] = {}
    for column in ("X", "Y", *axes, *filter(cells.get, ("Z", "Elevation"))):
        sides = {"Latitude": "NS", "Longitude": "EW"}.get(column)
        cell = cells.get(column, "")
        try:
            values[column] = degrees(cell, Note(), sides) if sides else numbers.length(cell)
        except BadCell as error:
            raise BadCell(f"{column}: {error}") from None
    x, y = (values.pop(axis) for axis in axes)
    longitude, latitude, elevation = conversion.to_wgs84(x, y, values.get("Elevation", 0))
    height = elevation if "Elevation" in values else None
    return {**values, "Longitude": longitude, "Latitude": latitude, "Elevation": height}


def _bad(cause: str) -> Malformed:
    return Malformed("BadControlPoints", cause)
