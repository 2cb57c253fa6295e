"""The values in a spreadsheet's cells. A cell that could mean two things is refused."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from domain.errors import Refusal
from formats.files.tables.titles import fold
from formats.wire.jsontext import MAX_DIGITS, parse_json
from formats.wording import show

_EMPTY = {"null", "none", "n/a", "na", "-", "\u2013", "\u2014"}
_AS_TEXT = re.compile(r"""'(.*)|="(.*)\"""")
PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.ASCII)
_WHOLE = re.compile(r"([+-]?\d+)(?:[.,]0*)?", re.ASCII)
_GUARD = re.compile(r"'(?=\s*[=+@\uff1d\uff0b\uff0d\uff20-]|[\t\r\n']|[\d ]{16,}$)")
_UNIT = re.compile(r" ?(m|ft)$")
_METRES_IN = {"m": 1.0, "ft": 0.3048}
_SAME_SIGN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "º": "°"})
MAX_NUMBER = 2 * MAX_DIGITS
# A spreadsheet keeps this many digits of a number and writes zeros for the rest.
_KEPT_DIGITS = 15


class BadCell(Exception):
    """A cell that cannot be read. Its text follows the column's name in a fault."""


def clean_cell(cell: str) -> str | None:
    """A cell without the marks that stop a spreadsheet's reformatting. None if it is empty."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_SAME_SIGN))
    if cell[0] in "'=" and (match := _AS_TEXT.fullmatch(cell)):
        cell = (match[1] or match[2] or "").strip()
    return None if not cell or cell.lower() in _EMPTY else cell


def unguarded(cell: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if _GUARD.match(cell) else cell


def cell_text(value: Any) -> str:
    """A workbook's or a feature's value, as it would stand in a CSV."""
    if isinstance(value, float):
        if abs(value) >= 2**53:
            # Its last digits are lost, and the exponent keeps it from passing for an id.
            return f"{value:E}"
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, list | dict):
        return json.dumps(value) if value else ""
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")


def decimal_mark(positions: Iterable[str], *, lengths: bool = False) -> str | None:
    """The one mark that a file's positions use, where it can't be for thousands."""
    marks: set[str] = set()
    for cell in positions:
        grouped = _GROUPED.fullmatch(cell) if lengths else None
        if not grouped:
            marks.update(mark for mark in ".," if mark in cell)
        elif grouped[3] is not None:
            marks.add(cell[len(grouped[1])])
        elif cell.count(grouped[2]) > 1 and grouped[2] in ".,":
            marks.add("," if grouped[2] == "." else ".")
    return marks.pop() if len(marks) == 1 else None


def choice(cell: str, choices: Mapping[str, str]) -> str:
    """The choice in its proper spelling. Anything else is left for the model to refuse."""
    return choices.get(fold(cell), cell)


@dataclass(frozen=True, slots=True)
class Numbers:
    """Reads the numbers whose meaning depends on the file's decimal mark."""

    mark: str | None
    notes: list[str]

    def length(self, cell: str, unit: float | None = None, wanted: float | None = 1.0) -> float:
        """A length in the `wanted` unit. `unit` is the title's, and both are in metres."""
        bare = cell[:MAX_NUMBER]
        if own := _UNIT.search(bare):
            # The two kinds of foot differ too little for the cell to disagree with the title.
            if abs((unit or _METRES_IN[own[1]]) - _METRES_IN[own[1]]) > 1e-5:
                raise BadCell(f"{show(cell)} is not in the unit of the column's title")
            bare, unit = bare[: own.start()], unit or _METRES_IN[own[1]]
        number = self._number(bare, cell)
        return (
            number if not (unit and wanted) or unit == wanted else round(number * unit / wanted, 6)
        )

    def _number(self, bare: str, cell: str) -> float:
        if grouped := _GROUPED.fullmatch(bare):
            whole, mark, fraction = grouped.groups()
            if mark in "' " or fraction is not None or whole.count(mark) > 1:
                return float(f"{whole.replace(mark, '')}.{fraction or 0}")
            if mark != (self.mark or "."):
                raise _ambiguous(bare, mark)
        if len(cell) > MAX_NUMBER or not PLAIN.fullmatch(bare):
            raise BadCell(f"must be a number, not {show(cell)}")
        return float(bare.replace(",", "."))

    def whole(self, cell: str) -> int:
        if len(cell) > MAX_DIGITS:
            raise BadCell(f"{show(cell)} is too long for a whole number")
        if not (cell.isascii() and cell.isdigit()):
            cell = self._digits(cell)
        if len(cell) > _KEPT_DIGITS and not cell[_KEPT_DIGITS:].strip("0"):
            self.notes.append(f"{cell} may have lost its last digits, as spreadsheets keep only 15")
        return int(cell)

    def _digits(self, cell: str) -> str:
        grouped = _GROUPED.fullmatch(cell)
        if grouped and not (grouped[3] or "").strip("0"):
            whole, mark, fraction = grouped.groups()
            sure = mark in "' " or fraction is not None or whole.count(mark) > 1
            if sure or self.mark not in (None, mark):
                return whole.replace(mark, "")
            raise _ambiguous(cell, mark)
        if match := _WHOLE.fullmatch(cell):
            return match[1]
        if PLAIN.fullmatch(cell) and "e" in cell.lower():
            raise BadCell(
                f"{show(cell)} is a number that a spreadsheet has shortened, losing digits; "
                "format the column as text and enter it again"
            )
        raise BadCell(f"must be a whole number, not {show(cell)}")

    def ids(self, cell: str) -> list[int]:
        """Several ids in one cell: `10 | 11`."""
        found = []
        for part in re.split(r"-?>|[|;\r\n]", cell.strip("[] ")):
            if not (part := part.strip()):
                continue
            if (grouped := _GROUPED.fullmatch(part)) and grouped[2] in ", ":
                raise BadCell(
                    f"{show(part)} could be one id or several; "
                    'write ids as plain digits, with "|" between them'
                )
            pieces = [part] if re.fullmatch(r"\d+,0+", part) else re.split(r"[,\s]+", part)
            found += [self.whole(piece) for piece in pieces if piece]
        return found

    def chains(self, cell: str) -> Any:
        """Chains as `way > primary queue > staging queue…` with `|` between, or as JSON."""
        if cell.startswith(("[", "{")):
            try:
                chains = parse_json(cell, self.notes)
            except Refusal as error:
                raise BadCell(error.detail) from None
            return [chains] if isinstance(chains, dict) else chains
        return [self._chain(part) for part in re.split(r"[|;\r\n]", cell) if part.strip()]

    def _chain(self, text: str) -> dict[str, Any]:
        links = [link.strip() for link in re.split("-?>|→", text)]
        if len(links) < 2 or not all(links):
            raise BadCell(
                f"{show(text.strip())} is not a chain; write the way, its primary queue, "
                'then any staging queues, as in "700 > 10 > 20"'
            )
        way, primary, *stages = map(self.whole, links)
        return {"LinkWayId": way, "LinkQueuePrimary": primary, "LinkQueueStage": stages}


def _ambiguous(cell: str, mark: str) -> BadCell:
    return BadCell(
        f"{show(cell)} is ambiguous: {show(mark)} could mark decimals or thousands; "
        "write it with no thousands separator, and the decimal mark that the positions have"
    )
