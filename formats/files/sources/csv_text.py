"""CSV as a spreadsheet saves it: its encoding and its separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from domain.errors import Malformed
from formats.files.options import ReadOptions
from formats.files.tables.table import HEADER_WITHIN, SEPARATORS, Sheet, best_header
from formats.wire.jsontext import MAX_FILE_BYTES, decode_text, encoding_of

_HEAD_CHARACTERS = 1 << 17
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


def csv_sheet(data: bytes, options: ReadOptions, warnings: list[str]) -> Sheet:
    text = legacy_text(data, warnings)
    # An outline in WKT can be longer than the library lets a cell be.
    csv.field_size_limit(MAX_FILE_BYTES)
    separator = _separator(text[:_HEAD_CHARACTERS], options)
    return Sheet("", _records(text, separator), separator)


def legacy_text(data: bytes, warnings: list[str]) -> str:
    """The text of a file that may be in a Windows code page."""
    try:
        text = decode_text(data)
    except Malformed:
        if encoding_of(data) != "utf-8":
            raise
        # Every value but a name is ASCII, so a wrong guess at the code page moves nothing.
        # Only the bytes that are not UTF-8 are guessed at, as a file may be pasted from two.
        text = data.decode("utf-8-sig", "surrogateescape").translate(_WINDOWS_1252)
        warnings.append(
            "the file is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, save it as UTF-8"
        )
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a\0")


def _separator(head: str, options: ReadOptions) -> str:
    """The one that gives the most column names, or with no header, the most rows of numbers."""
    samples = {each: list(islice(_records(head, each), HEADER_WITHIN)) for each in SEPARATORS + " "}

    def names(separator: str) -> tuple[int, int]:
        known, index = best_header(samples[separator], options)
        return known, -index

    def numbers(separator: str) -> int:
        cells = ([*map(_is_number, record)] for record in samples[separator] if record)
        return sum(sum(row) >= 2 for row in cells)

    best = max(SEPARATORS, key=names)
    # The comma comes last, as it may be the decimal mark.
    return best if names(best)[0] else max(";\t| ,", key=numbers)


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[+-]?\d+([.,]\d+)*", cell) is not None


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
