"""From a decision to the messages that it causes, and who gets each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from domain.base import Command
from domain.fleet.events import OwnEquipmentDefined
from domain.lastmile.commands import ConfirmDelivery, NoteUndeliveredTaskStart
from domain.places.specs import SpotSpec, StagingQueueSpec
from domain.rules.decision import Decision
from domain.rules.notices import DismissalNotice, GrantNotice, Notice, TaskStartNotice
from domain.rules.owed import awaits_delivery, places_in_grant
from domain.site.site import Site
from formats.wire.cache import Creations, Delta, PlaceCache
from formats.wire.outbound import Envelope, Notices, Outgoing
from service.links import Batch, Hub, Link
from service.zone_sizes import ZoneSizes


class Sender(NamedTuple):
    """Where a command came from, if from a message."""

    link: Link | None
    vehicle_id: str | None
    correlation_id: str | None


@dataclass(slots=True)
class _Prepared:
    """One decision's messages, held until it is on disk."""

    batches: dict[Link, list[Outgoing | Delta | Creations]] = field(default_factory=dict)
    downloads: list[Callable[[], None]] = field(default_factory=list)
    to_confirm: list[tuple[Link, Outgoing, ConfirmDelivery]] = field(default_factory=list)
    lost: list[Notice] = field(default_factory=list)
    needs: dict[str, list[int]] = field(default_factory=dict)
    speaker: Link | None = None


class Delivery:
    def __init__(
        self, site: Site, hub: Hub, page_size: int, report: Callable[[Command], None]
    ) -> None:
        """`report` takes the commands that say what became of a message."""
        self.places = PlaceCache(site, page_size)
        self.zone_sizes = ZoneSizes()
        self._site = site
        self._hub = hub
        self._notices = Notices(site)
        self._report = report

    def prepare(self, decision: Decision, sender: Sender | None) -> Callable[[], None] | None:
        """Word any messages now, before the next command moves the site on. The result sends."""
        if not (decision.notices or decision.changes or _defines_own_equipment(decision)):
            return None
        envelope = Envelope(decision.now_ms)
        prepared = _Prepared(speaker=self._link_for(sender.vehicle_id, sender) if sender else None)
        listeners, last = self._word_changes(decision, envelope, prepared)
        for notice in decision.notices:
            vehicle_id = notice.vehicle_id
            reply_to = sender if sender and sender.vehicle_id == vehicle_id else None
            link = self._link_for(vehicle_id, reply_to)
            if link is None:
                prepared.lost.append(notice)
                continue
            asked_as = reply_to.correlation_id if reply_to else None
            echo = envelope if asked_as is None else Envelope(decision.now_ms, asked_as)
            if message := self._notices.render(notice, echo):
                prepared.batches.setdefault(link, []).append(message)
                if link.listening and isinstance(notice, GrantNotice):
                    prepared.needs[vehicle_id] = self._places_behind_grant(vehicle_id)
                if link.proves_delivery and self._tells_of_fence(notice):
                    confirm = ConfirmDelivery(vehicle_id, self._site.event_number)
                    prepared.to_confirm.append((link, message, confirm))
        for link in listeners:
            prepared.batches[link] += last
        return partial(self._send, prepared)

    def _word_changes(
        self, decision: Decision, envelope: Envelope, prepared: _Prepared
    ) -> tuple[list[Link], Batch]:
        """Address what goes before the trucks' messages. Returns who gets what after them."""
        cache, links = self.places, self._hub.links
        cache.update(decision.changes)
        if _defines_own_equipment(decision):
            prepared.batches = {link: [] for link in links if link.greeted}
            return list(prepared.batches), [envelope.own_equipment(self._site)]
        listeners = [link for link in links if link.listening]
        if not listeners or not decision.changes:
            return [], []
        first, last = cache.deltas(decision.changes, envelope)
        for link in listeners:
            if link.wants_download(len(decision.changes), cache):
                download = cache.download(envelope, link.max_bytes)
                greet = partial(envelope.greeting, link.edition, self._site)
                prepared.downloads += [partial(link.push_instead, download, first, greet)]
            else:
                prepared.batches[link] = list(first)
        return list(prepared.batches), last

    def _places_behind_grant(self, vehicle_id: str) -> list[int]:
        """The places that a grant names, each after the queues that its own description names."""
        found: dict[int, None] = {}
        for place_id in places_in_grant(self._site, self._site.last_miles[vehicle_id]):
            self._add_behind_its_queues(place_id, found)
        return list(found)

    def _add_behind_its_queues(self, place_id: int, found: dict[int, None]) -> None:
        if place_id in found or (place := self._site.places.get(place_id)) is None:
            return
        found[place_id] = None
        if type(spec := place.spec) is StagingQueueSpec:
            for parent_id in spec.parent_queue_id:
                self._add_behind_its_queues(parent_id, found)
        elif type(spec) is SpotSpec:
            for chain in spec.service_chain:
                for queue_id in chain.queues:
                    self._add_behind_its_queues(queue_id, found)
        found[place_id] = found.pop(place_id)

    def _tells_of_fence(self, notice: Notice) -> bool:
        """Whether its arrival would show that the truck knows of all that it has lost so far.

        A grant names all that the truck holds, so it makes up for any earlier one that was lost.
        """
        if not awaits_delivery(self._site, notice.vehicle_id):
            return False
        if isinstance(notice, DismissalNotice):  # Not one that turns away some other last mile.
            return notice.dismissal == self._site.trucks[notice.vehicle_id].dismissal
        return isinstance(notice, GrantNotice)

    def _link_for(self, vehicle_id: str | None, reply_to: Sender | None) -> Link | None:
        """A truck's messages go to its fleet's link; failing that, a reply goes back as it came."""
        truck = self._site.trucks.get(vehicle_id or "")
        link = self._hub.route(truck.ahs_id) if truck else None
        return link or (reply_to.link if reply_to else None)

    def _send(self, prepared: _Prepared) -> None:
        lost = prepared.lost
        for link, message, confirm in prepared.to_confirm:
            link.await_proof(message, partial(self._report, confirm))
        for push in prepared.downloads:
            push()
        for link, batch in prepared.batches.items():
            if link.closed.done():  # Its conversation may have reported its losses already.
                lost += [
                    item.notice for item in batch if isinstance(item, Outgoing) and item.notice
                ]
            else:
                link.push(batch, prepared.needs, own=link is prepared.speaker)
        for notice in lost:
            truck = self._site.trucks.get(notice.vehicle_id)
            self._hub.undelivered[(truck and truck.ahs_id) or "", "NoConnection"] += 1
            if isinstance(notice, TaskStartNotice):
                self._report(NoteUndeliveredTaskStart(notice.vehicle_id))


def _defines_own_equipment(decision: Decision) -> bool:
    return bool(decision.events) and type(decision.events[0]) is OwnEquipmentDefined
