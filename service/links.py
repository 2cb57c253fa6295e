"""The way out to each client: a bounded queue that any transport can drain."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from math import inf
from typing import Literal

from domain.rules.notices import SyncNotice, TaskStartNotice, ZoneNotice
from formats.wire.cache import Creations, Delta, Download, PlaceCache
from formats.wire.outbound import Outgoing
from service.send_queue import MAX_BULK_AHEAD, Queued, SendQueue

MAX_BACKLOG_BYTES = 8 << 20
_MOST_A_BATCH_COUNTS = 1 << 20
"""One large import or download must not cost a healthy client its connection."""
_A_DELTA_COUNTS = 300
_SYNCS_REMEMBERED = 16
_MESSAGES_BETWEEN_YIELDS = 512
"""Room for all that a full batch of commands sends. With less, the batches shrink to fit."""
_A_BULK_MESSAGE_WEIGHS = 8
_ABOUT_ZONES = SyncNotice | ZoneNotice

Batch = Sequence[Outgoing | Delta | Creations]
Closure = Literal["Gone", "TooSlow", "Unavailable", "Revoked", "Displaced"]


class Link:
    """One client's outgoing queue. Pushing never waits: a client too far behind is dropped.

    Bulk traffic takes credit, which the transport grants as the client keeps up. So it waits
    here, where an order can pass it, and not in a socket or a broker.
    """

    ordinary_batch = 2 * MAX_BULK_AHEAD
    """A command's zone requests and deltas are bulk traffic if it has more messages than this."""

    def __init__(self, edition: int, *, proves_delivery: bool) -> None:
        self.edition = edition
        self.proves_delivery = proves_delivery
        """Its transport can show that the client itself has received a message."""
        self.transport = ""
        self.speaker: str | None = None
        """The name on the token that it was opened with."""
        self.spoken_on = False
        """A haulage system has been heard on it."""
        self.greeted = False
        self.listening = False
        """It has been sent the place cache, and so is sent the deltas."""
        self.ahs_ids: set[str] = set()
        self.credit = inf
        """How many bulk messages may go out now."""
        self.taken: Queued | None = None
        """Where the message last taken came from."""
        self.closed: asyncio.Future[Closure] = asyncio.get_running_loop().create_future()
        self.task_starts: deque[Outgoing] = deque()
        """Those pushed and not yet known to have arrived, nor reported as lost."""
        self._confirmations: dict[int, tuple[Outgoing, Callable[[], None]]] = {}
        self._queue = SendQueue()
        self._filled = asyncio.Event()
        self._syncs: dict[str, deque[str]] = {}

    @property
    def backlog_bytes(self) -> int:
        return self._queue.size

    @property
    def has_urgent_message(self) -> bool:
        """Whether an order, a refusal or a greeting is waiting."""
        return self._queue.has_fast

    @property
    def max_bytes(self) -> int | None:
        """The largest message that its transport will carry, if there is a limit."""
        return None

    def wants_download(self, deltas: int, cache: PlaceCache) -> bool:
        """Whether to send the pages in place of this many deltas, and of those waiting."""
        return False

    def push(
        self,
        batch: Batch,
        needs: Mapping[str, Iterable[int]] | None = None,
        *,
        own: bool = False,
    ) -> None:
        """Queue one command's messages.

        `needs` has the places that each truck's grant refers to. `own` says that the client's own
        message caused the command, so that its deltas come no faster than the client speaks.
        """
        size = min(_MOST_A_BATCH_COUNTS, sum(map(self._note, batch)))
        if not batch or not self._has_room(size):
            return
        queue, now = self._queue, time.monotonic()
        messages = len(batch[0].created) if isinstance(batch[0], Creations) else len(batch)
        many = messages > self.ordinary_batch
        few_own = own and messages <= Link.ordinary_batch
        for count, item in enumerate(batch, 1):
            entry = Queued(item, now, size=size if count == len(batch) else 0)
            if isinstance(item, Creations):
                queue.add_creations(entry)
            elif isinstance(item, Delta):
                entry.bulk = many and not few_own
                queue.add_slow(entry)
            elif item.notice is None:
                queue.add_fast(entry)
            elif isinstance(item.notice, _ABOUT_ZONES):
                entry.bulk = many
                queue.add_slow(entry)
            else:
                entry.needs = needs.get(item.notice.vehicle_id, ()) if needs else ()
                queue.add_fast(entry)

    def push_greeting(self, greeting: Download) -> None:
        if entry := self._admit(greeting):
            self._queue.add_greeting(entry)

    def push_answer(self, download: Download) -> None:
        """Queue a summary, and any pages, behind all that is waiting."""
        if entry := self._admit(download):
            entry.bulk = download.pages is not None
            self._queue.add_slow(entry)

    def push_instead(
        self,
        download: Download,
        deltas: list[Delta | Creations],
        greet: Callable[[], Sequence[Outgoing]],
    ) -> None:
        """Queue pages in place of these deltas, and of those waiting.

        A client expects pages that it has not asked for only behind a greeting. That is worded
        when it goes out, since a newer definition of the site's own fleet may pass it.
        """
        changes = [*self._queue.drop_deltas(), *deltas]
        download.created = {place_id for change in changes for place_id in change.created}
        download.greet = greet
        self.push_answer(download)

    def allow(self, count: float) -> None:
        """Grant credit for more bulk messages."""
        self.credit += count
        self._filled.set()

    def await_proof(self, message: Outgoing, confirm: Callable[[], None]) -> None:
        """Have `confirm` called once the client is known to have a message that is pushed next."""
        self._confirmations[id(message)] = message, confirm

    def confirmation_of(self, message: Outgoing) -> Callable[[], None] | None:
        """What to call on proof that the message last taken has arrived, if that is awaited."""
        awaited = self._confirmations.get(id(message))
        return awaited[1] if awaited else None

    def close(self, why: Closure) -> None:
        if not self.closed.done():
            self.closed.set_result(why)
            self._filled.set()

    async def outgoing(self) -> AsyncIterator[Outgoing]:
        """What to send, in order.

        It ends once the link is closed and what was queued before has been taken.
        """
        async for message in self.outgoing_with_pauses():
            if message:
                yield message

    async def outgoing_with_pauses(self) -> AsyncIterator[Outgoing | None]:
        """As `outgoing`, with a None between a message and any wait, or the end.

        The messages between two Nones come at once, so a transport may gather them in one write.
        """
        queue, count, in_run = self._queue, 0, False
        while True:
            entry = self.taken = queue.first(has_credit=self.credit >= 1 or self.closed.done())
            if in_run and (entry is None or isinstance(entry.content, Download)):
                in_run = False
                yield None
                continue  # The queue may have changed meanwhile.
            if entry is None:
                if self.closed.done():
                    return
                count = 0
                self._filled.clear()
                await self._filled.wait()
                continue
            content = entry.content
            if isinstance(content, Download):
                async for message in self._download(entry, content):
                    yield message
                    yield None
            else:
                assert not isinstance(content, Creations)
                queue.remove(entry)
                self.credit -= entry.bulk
                in_run = True
                yield content.message if isinstance(content, Delta) else content
                self._confirmations.pop(id(content), None)
            count += _A_BULK_MESSAGE_WEIGHS if entry.bulk else 1
            if count >= _MESSAGES_BETWEEN_YIELDS:
                count = 0
                yield None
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

    async def _download(self, entry: Queued, download: Download) -> AsyncIterator[Outgoing]:
        """All of a download; or, in the slow lane, as far as its next page."""
        if not download.begun:
            download.begun = True
            for message in (*(download.greet() if download.greet else ()), *download.opening):
                self.credit -= entry.bulk
                yield message
        if download.pages is not None:
            async for message in download.pages:
                self.credit -= entry.bulk
                yield message
                if entry.slow:
                    return
        self._queue.remove(entry)

    def _admit(self, download: Download) -> Queued | None:
        size = _MOST_A_BATCH_COUNTS if download.pages else sum(map(self._note, download.opening))
        return Queued(download, time.monotonic(), size=size) if self._has_room(size) else None

    def _has_room(self, size: int) -> bool:
        if self._queue.size + size > MAX_BACKLOG_BYTES:
            self.close("TooSlow")
        self._filled.set()
        return not self.closed.done()

    def _note(self, message: Outgoing | Delta | Creations) -> int:
        if not isinstance(message, Outgoing):
            return _A_DELTA_COUNTS * (len(message.created) or 1)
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
        self.undelivered: Counter[tuple[str, str]] = Counter()
        """Messages that did not get through, by AHSId and reason."""
        self.broker_limit: int | None = None
        """The most bytes that the MQTT broker was last known to take in a packet."""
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
