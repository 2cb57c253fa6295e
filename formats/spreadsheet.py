"""Text that stays text when a spreadsheet opens it."""

import re

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n']")
_SPREADSHEET_DIGITS = 15


def spreadsheet_safe(cell: str) -> str:
    """A cell, with an apostrophe where a spreadsheet would run a formula or round a long id."""
    rounded = len(cell) > _SPREADSHEET_DIGITS and cell.replace(" ", "").isdecimal()
    cell = cell.replace("\0", "\\x00")
    return f"'{cell}" if rounded or _FORMULA.match(cell) else cell
