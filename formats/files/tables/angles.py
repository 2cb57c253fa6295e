"""Angles as surveyors write them."""

import re

from formats.files.tables.cells import MAX_NUMBER, PLAIN, BadCell
from formats.files.tables.notes import Note
from formats.wording import show

_LAST = r"(\d{1,2}(?:[.,]\d+)?)"
_SIDES = re.compile(r"([NSEW]?) ?(.*?) ?([NSEW]?)", re.IGNORECASE)
_LETTERED = re.compile(rf"(\d{{1,3}})d ?(\d\d?)m ?{_LAST}s", re.ASCII)
_SEXAGESIMAL = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"""(\d{{1,3}}) ?[°d] ?(\d\d?) ?' ?{_LAST} ?(?:"|'')?""",
        rf"(\d{{1,3}})[ :-](\d\d?)[ :-]{_LAST}",
        rf"(\d{{1,3}}) ?° ?{_LAST} ?'?()",
    )
]
_PACKED = re.compile(r"(\d{1,3})(?:[.,](\d*))?", re.ASCII)
_PACKED_MINUTES = re.compile(r"(\d{1,3})(\d\d(?:[.,]\d*)?)", re.ASCII)
_MARKS = str.maketrans({"\u2032": "'", "\u2018": "'", "\u201d": '"', "\u201c": '"'})


def degrees(cell: str, note: Note, hemispheres: str = "") -> float:
    """A cell in degrees. `hemispheres` is `NS` or `EW`, positive first."""
    if len(cell) > MAX_NUMBER:
        raise _bad(cell)
    if not (note.form or note.side) and PLAIN.fullmatch(cell):
        return float(cell.replace(",", ".")) * (note.unit or 1)
    sides = _SIDES.fullmatch(_LETTERED.sub(r"\1:\2:\3", cell.translate(_MARKS)))
    if not sides:
        raise _bad(cell)
    side, number = (sides[1] + sides[3]).upper(), sides[2]
    sign = number[0] if number.startswith(("+", "-")) else ""
    if side and (sign or len(side) > 1 or side not in hemispheres):
        raise _bad(cell)
    if side and note.side not in (None, side):
        raise BadCell(f"{show(cell)} disagrees with the {note.side} in the column's title")
    size = _size(number.removeprefix(sign), note, cell)
    # Under a title that says south, a minus sign says it again.
    return -size if sign == "-" or (side or note.side) in ("S", "W") else size


def _size(number: str, note: Note, cell: str) -> float:
    parts: tuple[str, ...] | None = None
    bare = number.removesuffix("°").rstrip()
    if found := next(filter(None, (form.fullmatch(number) for form in _SEXAGESIMAL)), None):
        parts = found.groups()
    elif note.form == "packed" and (found := _PACKED.fullmatch(bare)):
        digits = (found[2] or "").ljust(4, "0")
        parts = (found[1], digits[:2], f"{digits[2:4]}.{digits[4:]}")
    elif note.form == "packed minutes" and (found := _PACKED_MINUTES.fullmatch(bare)):
        parts = (*found.groups(), "")
    elif PLAIN.fullmatch(bare) and bare[0] not in "+-":
        if note.form is None or (note.form == "dms" and bare.isdigit() and len(bare) < 4):
            return float(bare.replace(",", ".")) * (note.unit or 1)
        raise BadCell(
            f"{show(cell)} is not in the form that the column's title gives; "
            "title it (DD.MMSS) for packed minutes and seconds, or (deg) for decimal degrees"
        )
    if parts is None:
        raise _bad(cell)
    whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if max(minutes, seconds) >= 60:
        raise BadCell(f"{show(cell)} has 60 or more minutes or seconds")
    return round(whole + minutes / 60 + seconds / 3600, 9)


def _bad(cell: str) -> BadCell:
    return BadCell(
        f"must be a number of decimal degrees, or degrees, minutes and seconds, not {show(cell)}"
    )
