"""A table as a spreadsheet has it: a header among its first rows, and the rows below."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from domain.errors import Malformed
from formats.files.options import ReadOptions
from formats.files.tables.titles import WKT_TITLES, bare_name, column_of, fold
from formats.wording import show

SEPARATORS = ",;\t|"
HEADER_WITHIN = 100
_MAX_COLUMNS = 256
_UNITS = {"", "m", "metres", "meters", "deg", "degrees", "dd", "trucks", "count"}
_OTHER_UNITS = {"ft", "feet", "ftus", "usft", "dms", "ddmmss", "dddmmss", "rad", "gon"}
_TELLING = re.compile(
    r"\b(feet|ft|ftus|radians|gons|magnetic|d+\.mmss|(agd|nad|sad|psad|ed) ?\d\d)\b", re.IGNORECASE
)

Cells = list[str] | None
"""None stands for a record that can't be read."""


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    records: Iterable[Cells]
    separator: str | None = None
    hidden: bool = False
    notes: Sequence[str] = ()
    """Warnings for if this sheet is the one read."""


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    """With the number that the spreadsheet shows, so title and blank rows count."""
    cells: list[str]
    fault: str | None = None
    after_gap: bool = False


@dataclass(frozen=True, slots=True)
class Table:
    titles: list[str]
    rows: Iterable[Row]
    label: str
    """Of the header."""


def best_header(records: Sequence[Cells], options: ReadOptions) -> tuple[int, int]:
    """How many columns the likeliest header names, which is 0 if there is none, and its index."""
    mapped = {fold(title) for title in options.columns.values() if not title.isdigit()}

    def known(record: list[str]) -> int:
        titles = set(filter(None, record[:_MAX_COLUMNS]))
        names = {column_of(title)[0] for title in titles} - {None}
        count = len(names) + len(mapped & {*map(fold, titles), *map(bare_name, titles)})
        return count + 2 * any(fold(title) in WKT_TITLES for title in titles)

    count, index = max(((known(r), -n) for n, r in enumerate(records) if r), default=(0, 0))
    return (count, -index) if count > 1 else (0, 0)


def read_table(sheet: Sheet, options: ReadOptions, warnings: list[str], where: str = "") -> Table:
    """`where` comes before each row's number, to tell one sheet's rows from another's."""
    records = iter(sheet.records)
    head = list(islice(records, HEADER_WITHIN + 1))
    known, index = best_header(head[:HEADER_WITHIN], options)
    if known:
        header, start = head[index] or [], index + 1
    elif any(map(str.isdigit, options.columns.values())):
        header, start = _numbered(head, where, warnings)
    else:
        raise Malformed(
            "BadPlaces",
            "the file is in no format that is read, or no header row names columns such as "
            "PlaceId, Latitude, Longitude and Heading; if it has no header, name its columns in "
            "order, as in --column PlaceId,Northing,Easting,Elevation",
        )
    label = f"{where}row {start}" if known else f"{where}the columns"
    if any(header[_MAX_COLUMNS:]):
        raise Malformed("BadPlaces", f"{label}: has more than {_MAX_COLUMNS} columns")
    warnings += sheet.notes
    for number, record in enumerate(head[:index], 1):
        if told := _TELLING.search(" ".join(record or ())):
            advice = "which has no effect there; put it in its column's title, or give --crs"
            warnings.append(f"{where}row {number}: the title mentions {show(told[0])}, {advice}")
    titles = header[:_MAX_COLUMNS]
    below = next((n for n in range(start, len(head)) if head[n] is None or any(head[n] or ())), 0)
    units = head[below] if below else None
    if units and _is_units(units, _UNITS | _OTHER_UNITS):
        notes = chain(units, [""] * len(titles))
        titles = [f"{t} ({n})" if t and fold(n) else t for t, n in zip(titles, notes, strict=False)]
        start = below + 1
    numbered = enumerate(chain(head[start:], records), start + 1)
    return Table(titles, _rows(numbered, header, sheet.separator, where, warnings), label)


def _numbered(head: list[Cells], where: str, warnings: list[str]) -> tuple[list[str], int]:
    """Titles for a table whose columns are known by number, and where its rows start."""
    numeric = (any(re.match(r"[+-]?\d", cell) for cell in record or ()) for record in head)
    start = next((n for n, has_number in enumerate(numeric) if has_number), 0)
    for number, record in enumerate(head[:start], 1):
        if record and any(record):
            warnings.append(f"{where}row {number}: skipped {show(next(filter(None, record)))}")
    width = max((len(record) for record in head[start : start + 1] if record), default=0)
    return [str(number) for number in range(1, width + 1)], start


def _rows(
    records: Iterable[tuple[int, Cells]],
    header: list[str],
    separator: str | None,
    where: str,
    warnings: list[str],
) -> Iterator[Row]:
    width = max((index + 1 for index, title in enumerate(header) if title), default=0)
    is_title = not all(map(str.isdigit, header))
    gap = False
    for number, record in records:
        label = f"{where}row {number}"
        if record is None:
            yield Row(label, [], "a cell's quotation marks do not match")
        elif not any(record) or (is_title and record == header) or _is_units(record, _UNITS):
            gap = True
        elif _is_remark(record):
            warnings.append(f"{label}: skipped {show(next(filter(None, record)))}")
            gap = True
        elif any(record[width:]):
            advice = f"; put a cell that holds {show(separator)} in quotation marks"
            than = "the header" if is_title else "the first row"
            yield Row(label, [], f"has more cells than {than}{advice if separator else ''}")
        else:
            yield Row(label, record, after_gap=gap)
            gap = False


def _is_units(record: list[str], units: set[str]) -> bool:
    return all(fold(cell) in units for cell in record)


def _is_remark(record: list[str]) -> bool:
    """A comment, or a lone cell of words such as a heading between groups of rows."""
    if re.match("#(?![A-Z/]+[0!?]*$)(?![0-9#]+$)", record[0]):
        return True
    first, *others = filter(None, record)
    if others or re.match(r"(?i)\w*(point|string|polygon|collection) ?[zm]* ?\(", first):
        return False
    # A row written with another separator is one cell too, but it is a place.
    return sum(map(first.count, SEPARATORS)) < 3 and any(map(str.isalpha, first))
