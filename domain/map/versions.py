"""The service's own version numbers, and which saves are out of date."""

import re
from collections.abc import Sequence

from domain.errors import Conflict

_MAJOR = re.compile(r"\s*v?([0-9]{1,9})(?![0-9])")


def next_version(issued: Sequence[str], claimed: object) -> str:
    """A major version above both the last one issued and the one that the document claims.

    So a survey file's own number is never issued after it, and importing that file again is not
    taken for a save based on an old export.
    """
    match = _MAJOR.match(str(claimed))
    last = int(issued[-1].partition(".")[0]) if issued else 0
    return f"{max(last, int(match[1]) if match else 0) + 1}.0.0"


def check_not_outdated(issued: Sequence[str], claimed: object) -> None:
    if claimed in issued[:-1]:
        raise Conflict(
            "MapOutdated",
            f"This map is based on version {claimed}, and {issued[-1]} has been saved since. "
            "Export the map and edit that, or, to replace it all the same, "
            f'send If-Match: "{len(issued)}" or remove the version from the file.',
        )
