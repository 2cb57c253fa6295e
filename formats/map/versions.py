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


def check_not_outdated(saves: Sequence[MapSaved], claimed: object, dated: object) -> None:
    for save in saves[:-1]:
        if claimed == save.version or _is_edit_of(save, claimed, dated):
            raise Conflict(
                "MapOutdated",
                f"This map is based on version {save.version}, and {saves[-1].version} has been "
                "saved since. Export the map and edit that, or, to replace it all the same, "
                f'send If-Match: "{len(saves)}" or remove the version from the file.',
            )


def _is_edit_of(save: MapSaved, claimed: object, dated: object) -> bool:
    """Whether a file is an edited export of this save, its 2.0.0 counted up to 2.0.1, say.

    A file dated before the save cannot come from it, and only has a number of its own.
    """
    if not (isinstance(claimed, str) and claimed.startswith(save.version.removesuffix("0.0"))):
        return False
    try:
        moment = datetime.fromisoformat(str(dated).strip())
        return to_ms(moment.replace(tzinfo=moment.tzinfo or UTC)) >= save.time_ms
    except (ValueError, OverflowError):
        return False
