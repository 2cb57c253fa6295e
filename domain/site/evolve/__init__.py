"""Apply events to the site. Live decisions and replay both come through here."""

import domain.site.evolve.alerts
import domain.site.evolve.fleet
import domain.site.evolve.lastmile
import domain.site.evolve.map
import domain.site.evolve.places
import domain.site.evolve.site
import domain.site.evolve.zones  # noqa: F401  (each registers its events)
from domain.base import Event
from domain.registry import EVOLVERS
from domain.site.site import Site


def begin_commit(site: Site, position: int, time_ms: int) -> None:
    site.position = position
    site.time_ms = time_ms


def evolve(site: Site, event: Event) -> None:
    site.event_number += 1
    EVOLVERS[type(event)](site, event)
