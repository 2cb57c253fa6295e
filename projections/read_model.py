"""What a read model offers the projector, and how events reach several of them."""

from collections.abc import Callable, Iterable
from typing import ClassVar, Protocol

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site

See = Callable[[Site, Event], None]


class ReadModel(Protocol):
    """Tables made from events alone. They must not depend on how often `write` is called."""

    name: ClassVar[str]
    version: ClassVar[int]
    """Raise it with any change to a table or to what goes into one. This one is then rebuilt."""
    tables: ClassVar[tuple[str, ...]]

    def create(self, db: Database) -> None: ...

    def seers(self, event_type: type[Event]) -> Iterable[See]:
        """What notes such an event. The site has its commit's position and time, not its effect."""

    def write(self, db: Database, site: Site) -> None:
        """Store what the events seen have changed, within the projector's transaction."""


class Audience(dict[type[Event], tuple[See, ...]]):
    """Read models that are shown events together. Each sees only the types that it asks for."""

    def __init__(self, models: Iterable[ReadModel]) -> None:
        self._models = list(models)

    def __missing__(self, event_type: type[Event]) -> tuple[See, ...]:
        self[event_type] = tuple(see for model in self._models for see in model.seers(event_type))
        return self[event_type]

    def see(self, site: Site, event: Event) -> None:
        for see in self[type(event)]:
            see(site, event)
