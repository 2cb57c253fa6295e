"""What the readers of places in tables and in JSON both produce."""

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
    defaulted: Collection[str] = ()
    """Attributes that came from the options, and not from the file."""
