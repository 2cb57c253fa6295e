"""Excel workbooks, whose sheets become cells of text as in a CSV."""

import io
import re
import warnings as python_warnings
from collections.abc import Iterator, Mapping
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from domain.errors import Malformed, Refusal, TooLarge
from formats.files.safe_xml import parse_xml
from formats.files.sources.archive import zipped
from formats.files.tables.cells import cell_text
from formats.files.tables.table import Sheet
from formats.wording import plural, printable, shorten, show

_MAX_CELLS = 10_000_000
_ENTITY = ["<!ENTITY".encode(encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be")]
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
# A formula's cell with no result, other than the empty text that a formula may well give.
_NO_RESULT = re.compile(
    rb'<(?:\w+:)?c (?![^<>]*t="str")[^<>]*?r="([A-Z]+\d+)"[^<>]*>\s*<(?:\w+:)?f\b[^<>]*>'
    rb"(?:[^<]*</(?:\w+:)?f>)?\s*(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


def workbook_sheets(files: Mapping[str, bytes]) -> list[Sheet]:
    """The sheets of an unzipped workbook."""
    if any(word in content for content in files.values() for word in _ENTITY):
        raise Malformed("BadXml", "the workbook declares an XML entity, which is not allowed")
    try:
        with python_warnings.catch_warnings(action="ignore"):
            source = io.BytesIO(zipped(files))
            book = load_workbook(source, read_only=True, data_only=True, keep_links=False)
            parts, budget = _parts(files), [_MAX_CELLS]
            return [_sheet(each, parts[each.title], budget) for each in book.worksheets]
    except Refusal:
        raise
    except Exception as error:
        # The library has no error of its own for a damaged workbook.
        cause = printable(shorten(str(error).partition("\n")[0], 200))
        raise Malformed("BadFile", f"the workbook is damaged: {cause}") from None


def _parts(files: Mapping[str, bytes]) -> dict[str | None, bytes]:
    """Each sheet's XML by its name, for what the library leaves out when it streams."""
    links = parse_xml(files["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in parse_xml(files["xl/workbook.xml"]).iter("sheet"):
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        parts[sheet.get("name")] = files.get(
            target[1:] if target[0] == "/" else f"xl/{target}", b""
        )
    return parts


def _sheet(sheet: Any, xml: bytes, budget: list[int]) -> Sheet:
    def spend(cells: int) -> None:
        budget[0] -= cells + 1
        if budget[0] < 0:
            raise TooLarge("TooLarge", f"the workbook has over {_MAX_CELLS:,} cells")

    def put(row: int, column: int, text: str) -> None:
        cells = rows[row - 1]
        spend(max(column - len(cells), 0))
        cells += [""] * (column - len(cells))
        cells[column - 1] = text

    # Some programs state a size that is too small.
    sheet.reset_dimensions()
    rows: list[list[str]] = []
    for values in sheet.iter_rows(values_only=True):
        spend(len(values))
        rows.append([cell_text(value) for value in values])
    for left, top, _, _ in _ranges(_NO_RESULT, xml):
        put(top, left, "#UNCALCULATED!")
    # A cell that is merged down several rows holds for each of them.
    for left, top, _, bottom in _ranges(_MERGED, xml):
        if top <= len(rows) and (text := "".join(rows[top - 1][left - 1 : left])):
            for row in range(top + 1, min(bottom, len(rows)) + 1):
                put(row, left, text)
    hidden = len(_HIDDEN_ROW.findall(xml))
    note = f"sheet {show(sheet.title)}: {plural(hidden, 'hidden row')} read like any other"
    return Sheet(
        sheet.title, rows, hidden=sheet.sheet_state != "visible", notes=[note] if hidden else []
    )


def _ranges(pattern: re.Pattern[bytes], xml: bytes) -> Iterator[tuple[int, int, int, int]]:
    return (range_boundaries(found.decode()) for found in pattern.findall(xml))
