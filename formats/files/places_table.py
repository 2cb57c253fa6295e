"""Places in a table: the rows of a sheet, or points with their attributes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from domain.earth import distance_m
from domain.errors import Malformed, Refusal
from formats.files.crs import Conversions
from formats.files.geometry import conversion_of, position_of, split
from formats.files.layers import Layer
from formats.files.options import ReadOptions
from formats.files.places import for_all
from formats.files.places_entry import Entry
from formats.files.places_rows import PlaceRows
from formats.files.tables.cells import Numbers, cell_text
from formats.files.tables.columns import Columns, find_columns
from formats.files.tables.positions import DEGREES, GRID, Positions
from formats.files.tables.shapes import SAMPLE_ROWS
from formats.files.tables.table import Table
from formats.files.tables.titles import COLUMNS, bare_name, column_of
from formats.wording import file_refusal, nearest, show

_REMARKS = {"name", "label", "note", "notes", "comment", "comments", "description", "remarks"}
_NOT_SURVEYED = {
    *("capacityused", "changesequence", "dynamicpathid", "placeuuid", "queuestate"),
    *("servicingvehicleguid", "spotstate", "timecreation", "layer"),
}
_MAX_ATTRIBUTES = 256


def table_entries(
    table: Table, options: ReadOptions, conversions: Conversions, warnings: list[str]
) -> Iterator[Entry]:
    rows = iter(table.rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    columns = find_columns(table.titles, COLUMNS, options, warnings)
    positions, faults = None, list[str]()
    try:
        positions = Positions(table, columns, sample, conversions, warnings)
    except Malformed as error:
        if not error.faults:
            raise
        faults += error.faults
    for axis in (*DEGREES, *GRID):
        columns.faults.pop(axis, None)
        if positions and axis not in positions.axes:
            columns.index.pop(axis, None)
    faults += (f"{table.label}: {each}" for each in _header_faults(table.titles, columns, warnings))
    if faults or not positions:
        raise file_refusal("BadPlaces", faults)
    if not sample:
        raise Malformed("BadPlaces", "the table has a header, but no place below it")
    reader = PlaceRows(columns, positions.numbers, positions.readers(), warnings)
    for row in chain(sample, rows):
        if row.fault:
            yield Entry(row.label, None, {}, [row.fault])
        else:
            yield reader.entry(row.label, columns.cells(row.cells), positions.conversion, None)
    warnings[:0] = _turned(reader.turns)


def point_entries(
    layer: Layer, options: ReadOptions, conversions: Conversions, warnings: list[str]
) -> Iterator[Entry]:
    records = split(layer, "places", warnings)
    titles = list(dict.fromkeys(key for record, _ in records for key in record.attributes))
    if len(titles) > _MAX_ATTRIBUTES:
        raise Malformed("BadPlaces", f"the features have over {_MAX_ATTRIBUTES} attributes")
    options = replace(options, columns={}) if layer.is_mapped else options
    columns = find_columns(titles, COLUMNS, options, warnings)
    for axis in (*DEGREES, *GRID):
        columns.faults.pop(axis, None)
    broken = all(record.fault for record, _ in records)
    if not broken and (faults := _header_faults(titles, columns, warnings)):
        raise file_refusal("BadPlaces", faults)
    reader = PlaceRows(columns, Numbers(None, notes=[]), {}, warnings)
    moved: list[str] = []
    for record, part in records:
        try:
            point = position_of(record, part)
        except Refusal as error:
            yield Entry(record.label, None, {}, [error.detail])
            continue
        cells = columns.cells([cell_text(record.attributes.get(title)) for title in titles])
        told = [cells.pop(axis, "") for axis in (*DEGREES, *GRID)][:2]
        conversion = conversion_of(layer, record, conversions)
        entry = reader.entry(record.label, cells, conversion, point)
        if all(told) and _differs(told, entry):
            moved.append(record.label)
        yield entry
    note = "the Latitude and Longitude attributes were ignored, as the point is elsewhere"
    warnings[:0] = [*_turned(reader.turns), *for_all(moved, note)]


def _header_faults(titles: Sequence[str], columns: Columns, warnings: list[str]) -> list[str]:
    absent = [c for c in COLUMNS if c not in columns.index and c not in ("Name", *GRID)]
    faults = list(columns.faults.values())
    if "Heading" in absent and "Heading" not in columns.defaults:
        faults.append(
            "there is no Heading column; name it with --column Heading=TITLE, give one for all "
            "with --default Heading=90, or say --as zones or --as roads if the points are corners"
        )
    lacking = [column for column in absent if column not in columns.defaults]
    used = set(columns.index.values())
    for index, title in enumerate(titles):
        name = bare_name(title)
        if index in used or not name or name in _REMARKS or name in _NOT_SURVEYED:
            continue
        if not column_of(title)[0] and (meant := _meant(name, lacking)):
            faults.append(f"{show(title)} is not a column; did you mean {meant}?")
        elif "height" in name or "elev" in name:
            advice = "to read it as Elevation, name it with --column Elevation=TITLE"
            warnings.append(f"column {show(title)} was ignored; {advice}")
        else:
            warnings.append(f"column {show(title)} was ignored")
    return faults


def _meant(name: str, absent: list[str]) -> str | None:
    longer = (column for column in absent if len(column) > 6 and name.startswith(column.lower()))
    return nearest(name, absent, 0.85) or next(longer, None)


def _differs(told: list[str], entry: Entry) -> bool:
    """Whether a point is over a metre from the degrees that its attributes give."""
    try:
        return distance_m([*map(float, told)], [entry.attributes[axis] for axis in DEGREES]) > 1
    except (KeyError, ValueError):
        return False


def _turned(turns: list[float]) -> list[str]:
    if not turns:
        return []
    return [
        f"headings were taken to be from grid north, turned by {max(turns, key=abs):+.1f}° to "
        'true north and rounded; if they are true already, title the column "Heading (true)"'
    ]
