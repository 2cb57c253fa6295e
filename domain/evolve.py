"""Apply events to the site. Live decisions and replay both come through here."""

import domain.alerts.evolve
import domain.fleet.evolve
import domain.lastmile.evolve
import domain.map.evolve
import domain.places.evolve
import domain.upkeep.evolve
import domain.zones.evolve  # noqa: F401  (each registers its events)
from domain.base import Event
from domain.registry import EVOLVERS
from domain.site import Site


def begin_commit(site: Site, position: int, time_ms: int) -> None:
    site.position = position
    site.time_ms = time_ms


def evolve(site: Site, event: Event) -> None:
    site.event_number += 1
    EVOLVERS[type(event)](site, event)
