"""Times and positions as people type them. A time without a zone is UTC.

Only forms with one reading are taken. A lenient parser fills in what it does not understand,
and an investigator would then be shown the wrong hour without knowing it.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone

from domain.errors import Malformed
from domain.times import iso, to_ms

_UNIT_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_UNITS = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
_AMOUNT = re.compile(rf"([0-9]{{1,7}}(?:\.[0-9]{{1,9}})? ?|an? )({_UNITS})(?![a-z])")
_AGO = re.compile(rf"-?{_AMOUNT.pattern}(?:(?:,? | and )?{_AMOUNT.pattern}){{0,3}}(?: ago)?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})t([0-9]{2})([0-9]{2})([0-9]{2})?(?![0-9])")
_CLOCK = re.compile(
    r"(?:^|(?<=[0-9])t|,? (?:at )?)(?P<hour>[0-9]{1,2})"
    r"(?::(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,9}))?)?"
    r"|(?= ?[ap]m\b))(?: ?(?P<half>[ap]m\b))?"
)
_LOST_PLUS = re.compile(r" [0-9]{2}(?::?[0-9]{2})?")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])([0-9]{1,2}?)(?::?([0-5][0-9]))?")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{1,2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4})")
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?:,?[ -](?P<year>[0-9]{4}))?"
_IN_WORDS = (re.compile(f"{_DAY}[ -]{_MONTH}{_YEAR}"), re.compile(f"{_MONTH} {_DAY}{_YEAR}"))
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKDAY = re.compile(f"({'|'.join(f'{name}|{name[:3]}' for name in _WEEKDAYS)}),? ")
_TIME_OF_DAY = r"[0-9]{1,2}(?::[0-9:.]+(?: ?[ap]m)?| ?[ap]m)(?: utc| gmt)?"
_A_DATE = r"[0-9]{1,4}[-/.][0-9a-z/.-]+|[0-9]{1,2}[a-z]* [a-z]{3}.*|[a-z]{3,9}\.? [0-9][^:]*"
_RESPELT = (
    (re.compile(r"([ap])\.m\.?"), r"\1m"),
    (re.compile(r"\b(?:12 )?(?:noon|midday)\b"), "12:00"),
    (re.compile(r"^([0-9]{4})([0-9]{2})([0-9]{2})$"), r"\1-\2-\3"),
    # As `date` and `git log` print it, with the year after the time.
    (re.compile(r"^([a-z]{3} [0-9]{1,2}) ([0-9:]{8}(?: \S+)??) ([0-9]{4})\b"), r"\1 \3 \2"),
    (re.compile(rf"^({_TIME_OF_DAY}),? (?:on )?(today|yesterday|{_A_DATE})$"), r"\2 \1"),
)
_EXAMPLES = "Try 2026-03-01T03:12Z, '1 March 2026 03:12', 03:12, 'yesterday 14:00' or '2h ago'."
_YEARS = range(1970, 9999)
_LAST_MS = to_ms(datetime(_YEARS[-1], 12, 31, tzinfo=UTC))


def read_time(name: str, text: str, now_ms: int, after_ms: int | None = None) -> int:
    """A typed time in milliseconds. `name` is the option or parameter, for the refusal.

    A time without a date is the first from `after_ms` on, or else the latest that has been.
    """
    after = None if after_ms is None else datetime.fromisoformat(iso(after_ms))
    try:
        moment = _moment(_plain(text), datetime.fromisoformat(iso(now_ms)), after)
        if moment.year in _YEARS and to_ms(moment) >= 0:
            return to_ms(moment)
        # Programs say "always" with the first or last date that they can write.
        if moment.year in (1, 1900, 1970, 9999):
            return min(max(to_ms(moment), 0), _LAST_MS)
        cause = f"is not between the years {_YEARS[0]} and {_YEARS[-1]}"
    except _Unclear as unclear:
        cause = str(unclear)
    except (ValueError, OverflowError):
        cause = "is not a time"
    raise Malformed("BadTime", f"{name}: {text[:80]!r} {cause}. {_EXAMPLES}")


def read_moment(name: str, text: str, now_ms: int) -> tuple[int | None, int | None]:
    """A (position, time) pair with one of them set. A whole number is a position."""
    if re.fullmatch(r" *[0-9]{1,18} *", text):
        return int(text), None
    return None, read_time(name, text, now_ms)


def read_period(since: str | None, until: str | None, now_ms: int) -> tuple[int | None, int | None]:
    since_ms = None if since is None else read_time("since", since, now_ms)
    # "1 March 03:00" until "03:15" is a quarter of an hour; "3d ago" until "06:00" ends today.
    after_ms = None if _AGO.fullmatch(_plain(since or "")) else since_ms
    until_ms = None if until is None else read_time("until", until, now_ms, after_ms)
    if since_ms is not None and until_ms is not None and until_ms < since_ms:
        detail = f"until: {iso(until_ms)} is before since, {iso(since_ms)}."
        raise Malformed("BadTime", detail)
    return since_ms, until_ms


class _Unclear(Exception):
    pass


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def _moment(text: str, now: datetime, after: datetime | None) -> datetime:
    if text == "now":
        return now
    if len(text) > 80:
        raise ValueError(text)
    if _AGO.fullmatch(text):
        amounts = _AMOUNT.findall(text)
        seconds = sum((1 if n[0] == "a" else float(n)) * _UNIT_S[unit[0]] for n, unit in amounts)
        return now - timedelta(seconds=seconds)
    weekday = _WEEKDAY.match(text)
    text = text[weekday.end() if weekday else 0 :]
    for spelling, usual in _RESPELT:
        text = spelling.sub(usual, text)
    moment = _on_the_calendar(text, now, after)
    if weekday and _CLOCK.match(text):
        raise _Unclear("has a weekday but no date")
    if weekday and not _WEEKDAYS[moment.weekday()].startswith(weekday[1]):
        raise _Unclear(f"falls on a {_WEEKDAYS[moment.weekday()].title()}")
    return moment


def _on_the_calendar(text: str, now: datetime, after: datetime | None) -> datetime:
    if compact := _COMPACT.match(text):
        text = "{}-{}-{}t{}:{}:{}".format(*compact.groups("00")) + text[compact.end() :]
    clock = _CLOCK.search(text)
    if clock is None:
        return datetime.combine(_date(text, now.date()), time(), UTC)
    day = text[: clock.start()]
    iso_form = clock[0][0] == "t" or bool(clock["second"] and _YEAR_FIRST.fullmatch(day))
    zone = _zone(text[clock.end() :], iso_form=iso_form)
    if day:
        return datetime.combine(_date(day, now.astimezone(zone).date()), _time(clock), zone)
    moment = datetime.combine((after or now).astimezone(zone).date(), _time(clock), zone)
    return moment + timedelta(days=moment < after if after else -(moment > now))


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), microsecond)


def _zone(text: str, *, iso_form: bool) -> timezone:
    # A URL turns an unescaped + into a blank.
    text = f"+{text[1:]}" if iso_form and _LOST_PLUS.fullmatch(text) else text.strip()
    if text in ("", "z", "utc", "gmt"):
        return UTC
    if re.fullmatch("[a-z]{1,5}", text):
        raise _Unclear(f"names the zone {text.upper()}; give an offset such as +08:00 instead")
    offset = _OFFSET.fullmatch(text)
    if offset is None or int(offset[2]) > 14:
        raise ValueError(text)
    east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-east if offset[1] == "-" else east)


def _date(text: str, today: date) -> date:
    if text in ("today", "yesterday"):
        return today - timedelta(days=text == "yesterday")
    if found := _YEAR_FIRST.fullmatch(text):
        return date(int(found[1]), int(found[3]), int(found[4]))
    if found := _YEAR_LAST.fullmatch(text):
        month, day = sorted((int(found[1]), int(found[3])))
        if 0 < month < day <= 12:
            raise _Unclear("could have the day or the month first")
        return date(int(found[4]), month, day)
    for form in _IN_WORDS:
        if found := form.fullmatch(text):
            months = enumerate(_MONTHS.split(), 1)
            (month,) = (number for number, name in months if name.startswith(found["month"]))
            day = int(found["day"])
            latest_year = today.year - ((month, day) > (today.month, today.day))
            return date(int(found["year"] or latest_year), month, day)
    raise ValueError(text)
