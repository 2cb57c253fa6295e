"""What the CSV and JSON readers of places both produce."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Entry:
    """One place in a file, not yet validated."""

    label: str
    kind: str | None
    """None if the entry is too broken to say."""
    attributes: Any
    faults: Sequence[str] = ()
    """What is already known to be wrong with it."""
    unread: Collection[str] = ()
    """Columns with a bad cell. They are absent from the attributes, but not missing."""
