"""Times and positions as people type them. A time without a zone is UTC."""

import re
from datetime import UTC, datetime, timedelta

from dateutil import parser

from domain.errors import Malformed
from domain.times import to_ms

_UNIT_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_UNITS = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
_AGO = re.compile(rf"-?([0-9]{{1,7}}(?:\.[0-9]+)?) ?({_UNITS})(?: ago)?", re.IGNORECASE)
_DAY = re.compile(r"(today|yesterday)\b(?: at)?(.*)", re.IGNORECASE)
_LOST_PLUS = re.compile(r"(T[0-9:.]+) ([0-9]{2}(?::?[0-9]{2})?)$")
_NAMED_OFFSET = re.compile(r"\b(?:UTC|GMT) ?(?=[+-][0-9])", re.IGNORECASE)
_EXAMPLES = "Try 2026-03-01T03:12Z, '1 March 2026 03:12', 03:12, 'yesterday 14:00' or '2h ago'."


def read_time(name: str, text: str, now_ms: int) -> int:
    """`name` is the option or parameter, for the refusal."""
    text = " ".join(text.split())
    if text.lower() == "now":
        return now_ms
    if ago := _AGO.fullmatch(text):
        return now_ms - round(float(ago[1]) * _UNIT_S[ago[2][0].lower()] * 1000)
    try:
        return to_ms(_calendar(text, datetime.fromtimestamp(now_ms / 1000, UTC)))
    except _Unclear as unclear:
        cause = str(unclear)
    except (ValueError, OverflowError, ArithmeticError):
        cause = "is not a time"
    raise Malformed("BadTime", f"{name}: {text[:80]!r} {cause}. {_EXAMPLES}")


def read_moment(name: str, text: str, now_ms: int) -> tuple[int | None, int | None]:
    """A whole number is a position; anything else a time. Returns (position, time)."""
    if re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
        return int(text), None
    return None, read_time(name, text, now_ms)


class _Unclear(Exception):
    pass


def _calendar(text: str, now: datetime) -> datetime:
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    if day := _DAY.fullmatch(text):
        midnight -= timedelta(days=day[1].lower() == "yesterday")
        return _parse(day[2], midnight) if day[2] else midnight
    if len(text) > 80 or re.fullmatch(r"[-+]?[0-9.]*", text):
        raise ValueError(text)
    # A URL turns an unescaped + into a blank, and dateutil reads "UTC+8" with the sign reversed.
    text = _NAMED_OFFSET.sub("", _LOST_PLUS.sub(r"\1+\2", text))
    moment = _parse(text, midnight)
    year_first = re.match(r"[0-9]{4}", text)
    if not year_first and _parse(text, midnight, dayfirst=True) != moment:
        raise _Unclear("could have the day or the month first")
    has_no_date = _parse(text, midnight - timedelta(days=1)) == moment - timedelta(days=1)
    return moment - timedelta(days=1) if has_no_date and moment > now else moment


def _parse(text: str, default: datetime, *, dayfirst: bool = False) -> datetime:
    return parser.parse(text, default=default, dayfirst=dayfirst, tzinfos=_zone)


def _zone(name: str | None, offset_s: int | None) -> int:
    if name and offset_s is None:
        raise _Unclear(f"names the zone {name}, which is not unique; give an offset such as +08:00")
    return offset_s or 0
