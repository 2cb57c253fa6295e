"""The service's own version numbers, and which saves are out of date."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from domain.errors import Conflict
from domain.map.events import MapSaved
from domain.times import to_ms

_MAJOR = re.compile(r"\s*v?([0-9]{1,9})(?![0-9])")


def next_version(issued: Sequence[str], claimed: object) -> str:
    """A major version above both the last one issued and the one that the document claims.

    So a survey file's own number is never issued after it, and importing that file again is not
    taken for a save based on an old export.
    """
    match = _MAJOR.match(str(claimed))
    last = int(issued[-1].partition(".")[0]) if issued else 0
    return f"{max(last, int(match[1]) if match else 0) + 1}.0.0"


def check_not_outdated(
    saves: Sequence[MapSaved], claimed: object, dated: object, now_ms: int
) -> None:
    for index, save in enumerate(saves[:-1]):
        if claimed == save.version or (
            _counts_up(save, claimed) and not _predates(dated, saves[index:], now_ms)
        ):
            raise Conflict(
                "MapOutdated",
                f"This map is based on version {save.version}, and {saves[-1].version} has been "
                "saved since. Export the map and edit that, or, to replace it all the same, "
                f'send If-Match: "{len(saves)}" or remove the version from the file.',
            )


def _counts_up(save: MapSaved, claimed: object) -> bool:
    """Whether a version may be an editor's from this save's, such as 2.0.1 from 2.0.0."""
    return isinstance(claimed, str) and claimed.startswith(save.version.removesuffix("0.0"))


def _predates(dated: object, saves: Sequence[MapSaved], now_ms: int) -> bool:
    """Whether a file is undated or older than the first of these, and so has a number of its own.

    A save that is stamped after a later one, or in the future, had a wrong clock and shows nothing.
    """
    try:
        moment = datetime.fromisoformat(str(dated).strip())
        dated_ms = to_ms(moment.replace(tzinfo=moment.tzinfo or UTC))
    except (ValueError, OverflowError):
        return True
    return dated_ms < saves[0].time_ms <= min(now_ms, *(save.time_ms for save in saves))
