"""Repeating orders on a link that cannot show what has arrived, and noticing that none does."""

import time
from dataclasses import dataclass

from domain.backoff import Backoff
from domain.lastmile.last_mile import Request
from domain.rules.notices import DismissalNotice, GrantNotice, KickOutNotice, Notice
from domain.rules.unconfirmed import unconfirmed_orders
from domain.site.site import Site
from formats.wire.outbound import Envelope, Notices, Outgoing
from service.clock import now_ms

_DISMISSAL_REPEATS = 5
"""For a truck with no fence. It may be parked, and never approach again."""
_SUSPECT_AFTER, _SUSPECT_A_QUIET_FLEET_AFTER = 3, 7
"""Repeats of a grant. A V1 truck says nothing until it arrives, so it is given longer."""


@dataclass(slots=True)
class _Order:
    """The latest that a truck has been sent."""

    request_id: str | None
    first_sent_at: float
    due_at: float
    repeats: int = 0


class Repeats:
    def __init__(self, backoff: Backoff) -> None:
        self._backoff = backoff
        self._orders: dict[str, _Order] = {}
        self._repeating: dict[Notice | None, Outgoing] = {}
        """Repeats that are queued. Any other order starts its truck's count again."""
        self._acted_at: float | None = None

    def note_sent(self, message: Outgoing) -> None:
        notice = message.notice
        if self._repeating.pop(notice, None) is message:
            return
        if isinstance(notice, GrantNotice | KickOutNotice | DismissalNotice):
            now, order = time.monotonic(), self._orders.get(notice.vehicle_id)
            if order and message.request_id and order.request_id == message.request_id:
                order.repeats += 1
            else:
                due_at = now + self._backoff.pause_s(0)
                self._orders[notice.vehicle_id] = _Order(message.request_id, now, due_at)

    def note_acted(self) -> None:
        """One of the fleet's trucks has answered, arrived or left, so it does hear its orders."""
        self._acted_at = time.monotonic()

    def longest_due(self) -> str | None:
        """The truck that has waited longest for a repeat, if any is due."""
        orders = self._orders
        vehicle_id = min(orders, key=lambda key: orders[key].due_at, default=None)
        return vehicle_id if vehicle_id and orders[vehicle_id].due_at <= time.monotonic() else None

    def take(self, site: Site, vehicle_id: str) -> list[Outgoing]:
        """What to send a truck whose repeat is due."""
        order = self._orders[vehicle_id]
        notices = unconfirmed_orders(site, vehicle_id)
        last_mile = site.last_miles.get(vehicle_id)
        if not (last_mile or site.fences_of(vehicle_id)) and order.repeats >= _DISMISSAL_REPEATS:
            notices = []
        order.repeats += bool(notices)
        order.due_at = time.monotonic() + self._backoff.pause_s(order.repeats)
        if not notices and not (last_mile and last_mile.grant and _is_open(order, last_mile.grant)):
            self.forget(vehicle_id)
        wording, envelope = Notices(site), Envelope(now_ms())
        messages = [each for notice in notices if (each := wording.render(notice, envelope))]
        self._repeating.update({message.notice: message for message in messages})
        return messages

    def forget(self, vehicle_id: str) -> None:
        del self._orders[vehicle_id]

    def seems_unheard(self, site: Site, vehicle_id: str) -> bool:
        """Whether a grant has long called for a word, and none of the fleet's trucks said one."""
        order, last_mile = self._orders.get(vehicle_id), site.last_miles.get(vehicle_id)
        if not order or not last_mile or (self._acted_at or 0) > order.first_sent_at:
            return False
        if order.request_id:
            return order.repeats >= _SUSPECT_AFTER
        limit = _SUSPECT_A_QUIET_FLEET_AFTER if self._acted_at else _SUSPECT_AFTER
        return order.repeats >= limit and last_mile.state == "Spotting" and not last_mile.stopped


def _is_open(order: _Order, request: Request) -> bool:
    return (
        bool(order.request_id) and order.request_id == request.request_id and not request.answered
    )
