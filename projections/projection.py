"""What every read model offers the projector."""

from typing import Protocol

from sqlite_utils import Database

from domain.base import Event
from domain.site.site import Site


class Projection(Protocol):
    @property
    def tables(self) -> tuple[str, ...]: ...

    def create(self, db: Database) -> None: ...

    def see(self, site: Site, event: Event) -> None:
        """Note an event. The site has the commit's position and time, but not yet its effect."""

    def write(self, db: Database, site: Site) -> None:
        """Store what the events seen have changed, within the projector's transaction."""
