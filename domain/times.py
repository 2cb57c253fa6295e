"""Instants. The site counts in whole milliseconds since 1970, UTC."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


@lru_cache(maxsize=256)
def iso(time_ms: int) -> str:
    """The one form in which Haulspot writes a time: `2026-01-31T09:30:10.435Z`."""
    return (_EPOCH + time_ms * _MILLISECOND).isoformat(timespec="milliseconds")[:-6] + "Z"


def to_ms(moment: datetime) -> int:
    """An aware `moment` as the site counts it."""
    return (moment - _EPOCH) // _MILLISECOND
