"""What a read model offers the projector, and how events reach several of them."""

from collections.abc import Iterable
from typing import ClassVar, Protocol

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from eventstore.replay import See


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
