"""Every read model in `views.db`, and what each offers the projector."""

from typing import Protocol

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site
from projections.current import CurrentState
from projections.grant_context import GrantContext
from projections.history_index import HistoryIndex
from projections.last_miles import LastMiles
from projections.names import NameIndex
from projections.payloads import Payloads
from projections.spans import Spans

VIEWS_VERSION = 10
"""Raise it with any change to a table or to what goes into one: old files are then rebuilt."""


class Projection(Protocol):
    @property
    def tables(self) -> tuple[str, ...]: ...

    def create(self, db: Database) -> None: ...

    def see(self, site: Site, event: Event) -> None:
        """Note an event. The site has the commit's position and time, but not yet its effect."""

    def write(self, db: Database, site: Site) -> None:
        """Store what the events seen have changed, within the projector's transaction."""


def all_projections() -> list[Projection]:
    return [
        CurrentState(),
        LastMiles(),
        HistoryIndex(),
        NameIndex(),
        GrantContext(),
        Spans(),
        Payloads(),
    ]
