"""From a decision to the messages that it causes, and who gets each."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from domain.fleet.events import OwnEquipmentDefined
from domain.rules.decision import Decision
from domain.rules.notices import TaskStartNotice
from domain.site.site import Site
from formats.wire.cache import PlaceCache
from formats.wire.outbound import Envelope, Notices, Outgoing
from service.links import Hub, Link


class Sender(NamedTuple):
    """Where a command came from, if from a message."""

    link: Link | None
    vehicle_id: str | None
    correlation_id: str | None


class Delivery:
    def __init__(
        self, site: Site, hub: Hub, page_size: int, undelivered: Callable[[str], None]
    ) -> None:
        self.places = PlaceCache(site, page_size)
        self._site = site
        self._hub = hub
        self._notices = Notices(site)
        self._undelivered = undelivered

    def prepare(self, decision: Decision, sender: Sender | None) -> Callable[[], None]:
        """Word the messages now, before the next command moves the site on. The result sends."""
        envelope = Envelope(decision.now_ms)
        self.places.update(decision.changes)
        listeners = [link for link in self._hub.links if link.listening]
        first: list[Outgoing] = []
        last: list[Outgoing] = []
        if listeners and decision.changes:
            first, last = self.places.deltas(decision.changes, envelope)
        elif decision.events and isinstance(decision.events[0], OwnEquipmentDefined):
            last = [envelope.own_equipment(self._site)]

        batches = {link: list(first) for link in listeners} if first or last else {}
        lost = []
        for notice in decision.notices:
            reply_to = sender if sender and sender.vehicle_id == notice.vehicle_id else None
            link = self._link_for(notice.vehicle_id, reply_to)
            if link is None:
                lost += [notice.vehicle_id] if isinstance(notice, TaskStartNotice) else []
                continue
            echo = Envelope(decision.now_ms, reply_to.correlation_id) if reply_to else envelope
            if message := self._notices.render(notice, echo):
                batches.setdefault(link, []).append(message)
        if last:
            for link in listeners:
                batches[link] += last
        return partial(self._send, batches, lost)

    def _link_for(self, vehicle_id: str, reply_to: Sender | None) -> Link | None:
        """A truck's messages go to its fleet's link; failing that, a reply goes back as it came."""
        truck = self._site.trucks.get(vehicle_id)
        link = self._hub.route(truck.ahs_id) if truck else None
        return link or (reply_to.link if reply_to else None)

    def _send(self, batches: dict[Link, list[Outgoing]], lost: list[str]) -> None:
        for link, messages in batches.items():
            link.push(messages)
        for vehicle_id in lost:
            self._undelivered(vehicle_id)
