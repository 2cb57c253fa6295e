"""Decide one command. This is the domain's only way in."""

import domain.alerts.decide
import domain.fleet.decide
import domain.lastmile.orders
import domain.lastmile.reports
import domain.lastmile.requests
import domain.map.decide
import domain.places.decide
import domain.upkeep.decide
import domain.zones.decide
import domain.zones.sync  # noqa: F401  (each registers its commands)
from domain.base import Command
from domain.decision import Decision
from domain.errors import Refusal
from domain.lastmile.dispatch import dispatch
from domain.places.publish import publish
from domain.registry import DECIDERS
from domain.site import Site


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
