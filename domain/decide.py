"""Decide one command. This is the domain's only way in."""

import domain.rules.alerts
import domain.rules.fleet
import domain.rules.lastmile.orders
import domain.rules.lastmile.reports
import domain.rules.lastmile.requests
import domain.rules.map.saving
import domain.rules.places.editing
import domain.rules.site
import domain.rules.zones.editing
import domain.rules.zones.sync  # noqa: F401  (each registers its commands)
from domain.base import Command
from domain.errors import Refusal
from domain.registry import DECIDERS
from domain.rules.decision import Decision
from domain.rules.lastmile.dispatch import dispatch
from domain.rules.places.publish import publish
from domain.site.site import Site


def decide(site: Site, command: Command, now_ms: int) -> Decision:
    """Decide the command and all that follows from it, and apply the events to `site`.

    A `Refusal` leaves the site untouched. After any other error it must be loaded again.
    """
    decision = Decision(site, now_ms)
    try:
        DECIDERS[type(command)](decision, command)
    except Refusal as refusal:
        if decision.events:
            raise RuntimeError(f"{command!r} was refused half way") from refusal
        raise
    if decision.woken or decision.stirred_entries:
        dispatch(decision)
    if decision.before or decision.stirred_groups:
        publish(decision)
    return decision
