"""What a read model offers the projector, and how events reach several of them."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import ClassVar, Protocol

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.replay import See

_ROWS_A_STATEMENT = 64


class Watcher(Protocol):
    def seers(self, event_type: type[Event]) -> Iterable[See]:
        """What notes such an event. The site has its commit's position and time, not its effect."""


class ReadModel(Watcher, Protocol):
    """Tables made from events alone. They must not depend on how often `write` is called."""

    name: ClassVar[str]
    version: ClassVar[int]
    """Raise it with any change to a table or to what goes into one. This one is then rebuilt."""
    tables: ClassVar[tuple[str, ...]]

    def create(self, db: Database) -> None: ...

    def write(self, db: Database, site: Site) -> None:
        """Store what the events seen have changed, within the projector's transaction."""


class Audience(dict[type[Event], tuple[See, ...]]):
    """Those that are shown events together. Each is asked once for what sees each type."""

    def __init__(self, watchers: Iterable[Watcher]) -> None:
        self._watchers = list(watchers)

    def __missing__(self, event_type: type[Event]) -> tuple[See, ...]:
        self[event_type] = tuple(see for each in self._watchers for see in each.seers(event_type))
        return self[event_type]


def insert(db: Database, into: str, rows: Sequence[Sequence[object]], upsert: str = "") -> None:
    """Run `{into} VALUES … {upsert}` for whole rows. Many to a statement cost half as much."""
    if not rows:
        return
    marks, step = f"({', '.join('?' * len(rows[0]))})", _ROWS_A_STATEMENT
    if whole := len(rows) - len(rows) % step:
        groups = (list(chain.from_iterable(rows[n : n + step])) for n in range(0, whole, step))
        db.conn.executemany(f"{into} VALUES {', '.join([marks] * step)} {upsert}", groups)
    db.conn.executemany(f"{into} VALUES {marks} {upsert}", rows[whole:])
