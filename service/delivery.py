"""From a decision to the messages that it causes, and who gets each."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from domain.base import Command
from domain.fleet.events import OwnEquipmentDefined
from domain.lastmile.commands import ConfirmDelivery, NoteUndeliveredTaskStart
from domain.rules.decision import Decision
from domain.rules.notices import DismissalNotice, GrantNotice, Notice, TaskStartNotice
from domain.rules.owed import awaits_delivery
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
        self, site: Site, hub: Hub, page_size: int, report: Callable[[Command], None]
    ) -> None:
        """`report` takes the commands that say what became of a message."""
        self.places = PlaceCache(site, page_size)
        self._site = site
        self._hub = hub
        self._notices = Notices(site)
        self._report = report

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
            listeners = [link for link in self._hub.links if link.greeted]
            last = [envelope.own_equipment(self._site)]

        batches = {link: list(first) for link in listeners} if first or last else {}
        lost: list[Notice | None] = []
        to_confirm: list[tuple[Link, Outgoing, ConfirmDelivery]] = []
        for notice in decision.notices:
            reply_to = sender if sender and sender.vehicle_id == notice.vehicle_id else None
            link = self._link_for(notice.vehicle_id, reply_to)
            if link is None:
                lost.append(notice)
                continue
            echo = Envelope(decision.now_ms, reply_to.correlation_id) if reply_to else envelope
            if message := self._notices.render(notice, echo):
                batches.setdefault(link, []).append(message)
                if link.proves_delivery and self._tells_of_fence(notice):
                    confirm = ConfirmDelivery(notice.vehicle_id, self._site.event_number)
                    to_confirm.append((link, message, confirm))
        if last:
            for link in listeners:
                batches[link] += last
        return partial(self._send, batches, to_confirm, lost)

    def _tells_of_fence(self, notice: Notice) -> bool:
        """Whether its arrival would show that the truck knows of all that it has lost so far.

        A grant names all that the truck holds, so it makes up for any earlier one that was lost.
        """
        if not awaits_delivery(self._site, notice.vehicle_id):
            return False
        if isinstance(notice, DismissalNotice):  # Not one that turns away some other last mile.
            return notice.dismissal == self._site.trucks[notice.vehicle_id].dismissal
        return isinstance(notice, GrantNotice)

    def _link_for(self, vehicle_id: str, reply_to: Sender | None) -> Link | None:
        """A truck's messages go to its fleet's link; failing that, a reply goes back as it came."""
        truck = self._site.trucks.get(vehicle_id)
        link = self._hub.route(truck.ahs_id) if truck else None
        return link or (reply_to.link if reply_to else None)

    def _send(
        self,
        batches: dict[Link, list[Outgoing]],
        to_confirm: list[tuple[Link, Outgoing, ConfirmDelivery]],
        lost: list[Notice | None],
    ) -> None:
        for link, message, confirm in to_confirm:
            link.await_proof(message, partial(self._report, confirm))
        for link, messages in batches.items():
            if link.closed.done():  # Its conversation may have reported its losses already.
                lost += [message.notice for message in messages]
            else:
                link.push(messages)
        for notice in lost:
            if isinstance(notice, TaskStartNotice):
                self._report(NoteUndeliveredTaskStart(notice.vehicle_id))
