"""Timestamps as senders write them."""

import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from domain.errors import Malformed
from domain.times import iso, to_ms
from formats.wording import show

_TIMESTAMP = re.compile(
    r"\s*(?P<minute>\d{4}-\d\d-\d\d[Tt ]\d\d:[0-5]\d):(?P<second>\d\d)"
    r"(?:(?P<misprint>\.\d\d(?=\.))?[.,](?P<fraction>\d+))?"
    r"(?P<zone>[Zz]|[+-]\d\d(?::?[0-5]\d)?)?\s*",
    re.ASCII,
)
_USUAL = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", re.ASCII)
_USUAL_LENGTH = 24
# An offset can carry a time past the years that can be written again in UTC.
_FIRST_MS = to_ms(datetime.fromisoformat("0001-01-01T00:00:00Z"))
_LAST_MS = to_ms(datetime.fromisoformat("9999-12-31T23:59:59.999Z"))


def read_timestamp(text: str, warnings: list[str]) -> int:
    """Milliseconds since 1970. Finer decimals are cut off."""
    if isinstance(text, str) and len(text) == _USUAL_LENGTH and (usual := _read_usual(text)):
        return usual
    match = _TIMESTAMP.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise _bad(text, "is not a timestamp such as 2026-01-31T09:30:10.435Z")
    minute, second, misprint, fraction, zone = match.groups("")
    if not zone:
        raise _bad(text, "has no time zone; end it with Z for UTC, or an offset such as +08:00")
    if second == "60":  # A leap second, which Python's calendar lacks.
        second, fraction = "59", "999"
    try:
        time_ms = to_ms(datetime.fromisoformat(f"{minute}:{second}.{fraction:0<3.3}{zone.upper()}"))
    except ValueError as error:
        raise _bad(text, f"is no real time: {error}") from None
    if not _FIRST_MS <= time_ms <= _LAST_MS:
        raise _bad(text, "is outside the years 1 to 9999")
    if misprint:
        warnings.append(f"{show(text)} has two decimal points and was read as {iso(time_ms)}")
    return time_ms


@lru_cache(maxsize=16)
def _read_usual(text: str) -> int | None:
    """Remembered, since a position repeats its envelope's timestamp."""
    with suppress(ValueError):
        return to_ms(datetime.fromisoformat(text)) if _USUAL.fullmatch(text) else None
    return None


def _bad(text: object, cause: str) -> Malformed:
    return Malformed("BadTimestamp", f"{show(text)} {cause}")
