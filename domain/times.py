"""Instants. The site counts in whole milliseconds since 1970, UTC."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


@lru_cache(maxsize=256)
def iso(time_ms: int) -> str:
    """The one form in which Haulspot writes a time: `2026-01-31T09:30:10.435Z`."""
    return f"{_iso_second(time_ms // 1000)}.{time_ms % 1000:03}Z"


@lru_cache(maxsize=256)
def _iso_second(seconds: int) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).isoformat()[:-6]


def to_ms(moment: datetime) -> int:
    """An aware `moment` as the site counts it."""
    return (moment - _EPOCH) // _MILLISECOND


def duration(length_ms: int) -> str:
    """A length of time in the largest unit that suits it, without its sign: `1.5 hours`."""
    seconds = abs(length_ms) / 1000
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * size:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{round(seconds, 1):g} s"
