"""The way out to each client: a bounded queue that any transport can drain."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Literal

from domain.rules.notices import SyncNotice, TaskStartNotice
from formats.wire.outbound import Outgoing

MAX_BACKLOG_BYTES = 8 << 20
_MOST_A_BATCH_COUNTS = 1 << 20
"""One large import or download must not cost a healthy client its connection."""
_SYNCS_REMEMBERED = 16
_MESSAGES_BETWEEN_YIELDS = 64

Batch = Sequence[Outgoing] | AsyncIterator[Outgoing]
Closure = Literal["Gone", "TooSlow", "Unavailable", "Revoked", "Displaced"]


class Link:
    """One client's outgoing queue. Pushing never waits: a client too far behind is dropped."""

    def __init__(self, edition: int, *, proves_delivery: bool) -> None:
        self.edition = edition
        self.proves_delivery = proves_delivery
        """Its transport can show that the client itself has received a message."""
        self.transport = ""
        self.speaker: str | None = None
        """The name on the token that it was opened with."""
        self.greeted = False
        self.listening = False
        """It has been sent the place cache, and so is sent the deltas."""
        self.ahs_ids: set[str] = set()
        self.backlog_bytes = 0
        self.closed: asyncio.Future[Closure] = asyncio.get_running_loop().create_future()
        self.task_starts: deque[Outgoing] = deque()
        """Those pushed and not yet known to have arrived, nor reported as lost."""
        self._confirmations: deque[tuple[Outgoing, Callable[[], None]]] = deque()
        self._batches: deque[tuple[Batch, int]] = deque()
        self._filled = asyncio.Event()
        self._syncs: dict[str, deque[str]] = {}

    def push(self, batch: Batch) -> None:
        size = _MOST_A_BATCH_COUNTS
        if isinstance(batch, Sequence):
            size = min(size, sum(map(self._note, batch)))
        if self.backlog_bytes + size > MAX_BACKLOG_BYTES:
            self.close("TooSlow")
        if not self.closed.done():
            self._batches.append((batch, size))
            self.backlog_bytes += size
            self._filled.set()

    def await_proof(self, message: Outgoing, confirm: Callable[[], None]) -> None:
        """Have `confirm` called once the client is known to have a message that is pushed next."""
        self._confirmations.append((message, confirm))

    def confirmation_of(self, message: Outgoing) -> Callable[[], None] | None:
        """What to call on proof that the message last taken has arrived, if that is awaited."""
        awaited = self._confirmations and self._confirmations[0][0] is message
        return self._confirmations[0][1] if awaited else None

    def close(self, why: Closure) -> None:
        if not self.closed.done():
            self.closed.set_result(why)
            self._filled.set()

    async def outgoing(self) -> AsyncIterator[Outgoing]:
        """What to send, in order.

        It ends once the link is closed and what was queued before has been taken.
        """
        while self._batches or not self.closed.done():
            if not self._batches:
                self._filled.clear()
                await self._filled.wait()
                continue
            batch, size = self._batches.popleft()
            self.backlog_bytes -= size
            if not isinstance(batch, Sequence):
                async for message in batch:
                    yield message
                continue
            for count, message in enumerate(batch, 1):
                yield message
                if self.confirmation_of(message):
                    self._confirmations.popleft()
                if count % _MESSAGES_BETWEEN_YIELDS == 0:
                    await asyncio.sleep(0)

    def match_sync(self, vehicle_id: str, request_id: str | None) -> str | None:
        """The sync that an answer is to. One with no id answers the oldest still open here."""
        sent = self._syncs.get(vehicle_id)
        if sent and request_id is None:
            return sent.popleft()
        while sent and request_id in sent:
            sent.popleft()
        return request_id

    def note_sync(self, vehicle_id: str, request_id: str) -> None:
        self._syncs.setdefault(vehicle_id, deque(maxlen=_SYNCS_REMEMBERED)).append(request_id)

    def _note(self, message: Outgoing) -> int:
        notice = message.notice
        if isinstance(notice, TaskStartNotice):
            self.task_starts.append(message)
        elif isinstance(notice, SyncNotice) and message.request_id:
            self.note_sync(notice.vehicle_id, message.request_id)
        return sum(map(len, message.parts))


class Hub:
    """Every open link, and which one speaks for each haulage system."""

    def __init__(self) -> None:
        self.links: set[Link] = set()
        self._routes: dict[str, list[Link]] = {}

    def bind(self, ahs_id: str, link: Link, *, as_fallback: bool = False) -> None:
        """The newest link wins: the older may be a dead connection not yet noticed.

        A fallback, which the service opened by itself, never takes over from a client's own.
        """
        if link in self.links:
            others = [each for each in self._routes.get(ahs_id, []) if each is not link]
            self._routes[ahs_id] = [link, *others] if as_fallback else [*others, link]
            link.ahs_ids.add(ahs_id)

    def reserve(self, ahs_id: str, owner: str) -> None:
        """Cut off the links of whoever had this AHSId before it was retired and defined anew."""
        for link in list(self._routes.get(ahs_id, ())):
            if link.speaker not in (None, owner):
                link.close("Displaced")
                self.remove(link)

    def route(self, ahs_id: str | None) -> Link | None:
        links = self._routes.get(ahs_id) if ahs_id else None
        return links[-1] if links else None

    def remove(self, link: Link) -> list[str]:
        """Returns the haulage systems that an older link now speaks for again."""
        self.links.discard(link)
        handed_back = []
        for ahs_id in sorted(link.ahs_ids):
            links = self._routes[ahs_id]
            if links[-1] is link and len(links) > 1:
                handed_back.append(ahs_id)
            links.remove(link)
            if not links:
                del self._routes[ahs_id]
        link.ahs_ids.clear()
        return handed_back

    def close_all(self, why: Closure) -> None:
        for link in self.links:
            link.close(why)
