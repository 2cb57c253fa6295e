"""A table of places as a spreadsheet saves it: its encoding, separator, header and rows."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from domain.errors import Malformed
from formats.wire.jsontext import decode_text, encoding_of
from formats.wording import file_refusal, nearest, show

# Each column with the other names that surveyors give it, in lower case.
COLUMNS = {
    "Type": ("kind", "placetype"),
    "PlaceId": ("id",),
    "PlaceState": ("state", "status"),
    "Latitude": ("lat",),
    "Longitude": ("lon", "long", "lng"),
    "Elevation": ("elev", "altitude", "alt", "height", "rl", "z"),
    "Heading": ("bearing", "azimuth"),
    "PlaceIO": (),
    "Origin": (),
    "Action": ("task",),
    "OwnerWayId": ("areaid",),
    "OwnerGUID": (),
    "ServiceChain": ("servicechains", "chain", "chains"),
    "LinkWayId": (),
    "LinkQueuePrimary": (),
    "LinkQueueStage": (),
    "ParentQueueId": ("parentqueueids", "parent", "parents"),
    "Capacity": (),
    "ServiceMaxUtilization": ("servicemaxutilisation", "maxutilization", "maxutilisation"),
    "ServiceCount": (),
    "ToleranceLinear": ("lineartolerance",),
    "ToleranceAngular": ("angulartolerance",),
}
_REQUIRED = ("Latitude", "Longitude", "Heading")
_BY_OWN_NAME = {column.lower(): column for column in COLUMNS}
_BY_ANY_NAME = {name: column for column, names in COLUMNS.items() for name in names} | _BY_OWN_NAME
_REMARKS = {"name", "label", "note", "notes", "comment", "comments", "description", "remarks"}
_SERVICE_OWNED = {
    "capacityused",
    "changesequence",
    "dynamicpathid",
    "placeuuid",
    "queuestate",
    "servicingvehicleguid",
    "spotstate",
    "timecreation",
}
_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 100
_HEAD_CHARACTERS = 1 << 17
_MAX_COLUMNS = 256
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FOREIGN_UNIT = re.compile(r"\b(ft|feet|foot|yd|km|cm|mm|rad|radians?|gons?|grads?|mils?)\b")
_UNITS = {"", "m", "metres", "meters", "deg", "degrees", "dd", "trucks", "count"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """As the spreadsheet shows it, so title and blank rows count."""
    cells: dict[str, str]
    fault: str | None = None


def fold(text: str) -> str:
    """Only the letters and digits, in lower case: `Place ID` and `place_id` are one name."""
    return "".join(filter(str.isalnum, text.casefold()))


def read_table(data: bytes, warnings: list[str]) -> Iterator[Row]:
    """The rows below the header, with their filled cells by column."""
    text = _text_of(data, warnings)
    separator, header_number = _find_header(text[:_HEAD_CHARACTERS])
    records = islice(_records(text, separator), header_number - 1, None)
    header = next(records, None) or []
    columns = _columns(header, header_number, warnings)
    width = max((index + 1 for index, title in enumerate(header) if title), default=0)
    for number, record in enumerate(records, header_number + 1):
        if record is None:
            yield Row(number, {}, "a cell's quotation marks do not match")
        elif not any(record) or record == header or _is_units(record):
            continue
        elif _is_remark(record):
            warnings.append(f"row {number}: skipped {show(next(filter(None, record)))}")
        elif any(record[width:]):
            cause = f"has more cells than the header; put a cell that holds {show(separator)}"
            yield Row(number, {}, f"{cause} in quotation marks")
        else:
            yield Row(number, {c: v for c, v in zip(columns, record, strict=False) if c and v})


def _text_of(data: bytes, warnings: list[str]) -> str:
    if data.startswith(_WORKBOOKS):
        raise Malformed("BadPlaces", "this is a workbook or an archive; save the sheet as CSV")
    try:
        text = decode_text(data)
    except Malformed:
        if encoding_of(data) != "utf-8":
            raise
        # Every value that counts is ASCII, so a wrong guess at the code page changes no place.
        text = data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")
        warnings.append("the file is not UTF-8, so it was read as Windows-1252")
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a\0")


def _records(text: str, separator: str) -> Iterator[list[str] | None]:
    """Trimmed cells, or None for a record that can't be read."""
    text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text)
    # Strict, since a stray quotation mark would otherwise swallow the rows after it unnoticed.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    while True:
        try:
            yield [cell.strip().strip("\u200b\ufeff") for cell in next(reader)]
        except csv.Error:
            yield None
        except StopIteration:
            return


def _name(title: str) -> str:
    return fold(_UNIT.sub("", title[:200]))


def _find_header(head: str) -> tuple[str, int]:
    """The separator and the row that give the most column names."""
    candidates = (
        (len(_BY_ANY_NAME.keys() & set(map(_name, record[:_MAX_COLUMNS]))), -number, separator)
        for separator in _SEPARATORS
        for number, record in enumerate(islice(_records(head, separator), _HEADER_WITHIN), 1)
        if record
    )
    known, number, separator = max(candidates, default=(0, 0, ""))
    if known < 2:
        raise Malformed(
            "BadPlaces",
            "the file is neither JSON nor a table of places: no header row names columns "
            "such as PlaceId, Latitude, Longitude and Heading",
        )
    return separator, -number


def _columns(header: list[str], number: int, warnings: list[str]) -> list[str | None]:
    if any(header[_MAX_COLUMNS:]):
        raise Malformed("BadPlaces", f"row {number}: has more than {_MAX_COLUMNS} columns")
    header = header[:_MAX_COLUMNS]
    names = [_name(title) for title in header]
    # `Id` beside `PlaceId` is some other id.
    own = {_BY_OWN_NAME[name] for name in names if name in _BY_OWN_NAME}
    columns = [
        _BY_OWN_NAME.get(name)
        or (None if _BY_ANY_NAME.get(name) in own else _BY_ANY_NAME.get(name))
        for name in names
    ]
    absent = [column for column in COLUMNS if column not in columns]
    faults = [f"there is no {column} column" for column in _REQUIRED if column in absent]
    if faults and {"easting", "northing", "x", "y"} & set(names):
        faults[0] += "; positions must be WGS 84 degrees, not grid coordinates"
    for index, (title, name, column) in enumerate(zip(header, names, columns, strict=True)):
        if column and column in columns[:index]:
            faults.append(
                f"{show(header[columns.index(column)])} and {show(title)} are both {column}"
            )
        elif column and _FOREIGN_UNIT.search(title.lower()):
            faults.append(f"column {show(title)} must be in metres or degrees")
        elif column or not name or name in _REMARKS or name in _SERVICE_OWNED:
            continue
        elif meant := _meant(name, absent):
            faults.append(f"{show(title)} is not a column; did you mean {meant}?")
        else:
            warnings.append(f"column {show(title)} was ignored")
    if faults:
        raise file_refusal("BadPlaces", [f"row {number}: {fault}" for fault in faults])
    if "Elevation" in absent:
        warnings.append("there is no Elevation column, so every place is at 0 m")
    return columns


def _meant(name: str, absent: list[str]) -> str | None:
    longer = (column for column in absent if len(column) > 6 and name.startswith(column.lower()))
    return nearest(name, absent, 0.85) or next(longer, None)


def _is_units(record: list[str]) -> bool:
    return all(fold(cell) in _UNITS for cell in record)


def _is_remark(record: list[str]) -> bool:
    """A comment, or a lone cell of words such as a heading between groups of rows."""
    if re.match("#(?![A-Z/]+[0!?]*$)(?![0-9#]+$)", record[0]):
        return True
    first, *others = filter(None, record)
    # A row written with another separator is one cell too, but it is a place.
    lone = not others and sum(map(first.count, _SEPARATORS)) < 3
    return lone and any(map(str.isalpha, first))
