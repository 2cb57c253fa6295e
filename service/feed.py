"""The history as it is committed, in the frames of server-sent events.

A client has only a cursor here, and its events are read from the log when it can take them. So
nothing is queued for a slow one, and the dispatcher does not know that any exists.
"""

import asyncio
from collections.abc import AsyncIterator
from time import monotonic

from domain.errors import Unavailable
from projections.history import HistoryFilter
from projections.history_pages import read_slice, stream_start
from projections.queries import Page
from projections.views import Views
from service.service import Service

HEARTBEAT_S = 2.0
_LOOK_EVERY_S = 0.05
_RETRY_S = 1.0
_EVENTS_A_READ = 500
"""Few enough that other queries get their turn at the worker."""

_Read = asyncio.Task[tuple[bytes, str, int]]


class Feed:
    """Every client that follows one service's history."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._reads: dict[tuple[HistoryFilter, str], _Read] = {}
        """Those under way. Clients that follow the head ask the same, and share one answer."""

    async def follow(
        self, wanted: HistoryFilter, cursor: str | None
    ) -> tuple[int, AsyncIterator[bytes]]:
        """The head, and frames without end: after the cursor, from `since`, or from the head."""
        head, wanted = await self._service.workers.of(Views).call(stream_start, wanted, cursor)
        start = str(head if wanted.since_ms is None else 0)
        return head, self._frames(wanted, cursor or start)

    async def _frames(self, wanted: HistoryFilter, cursor: str) -> AsyncIterator[bytes]:
        read: _Read | None = None
        read_to, beat_at = -1, 0.0
        losses = self._service.losses
        # After a loss of commits the cursor may name another history.
        while not self._service.stopping and self._service.losses == losses:
            if monotonic() >= beat_at:
                yield b": heartbeat\n\n"
                beat_at = monotonic() + HEARTBEAT_S
            if read is None and self._service.position > read_to:
                read = self._shared_read(wanted, cursor)
            if read and (await asyncio.wait([read], timeout=_LOOK_EVERY_S))[0]:
                (frames, cursor, read_to), read = read.result(), None
                if frames:
                    yield frames
            if read is None and read_to >= 0:
                # Every client wakes at the same instant, which is what lets them share.
                await asyncio.sleep(_LOOK_EVERY_S - monotonic() % _LOOK_EVERY_S)

    def _shared_read(self, wanted: HistoryFilter, cursor: str) -> _Read:
        key = wanted, cursor
        if key not in self._reads:
            self._reads[key] = asyncio.create_task(self._read(*key))
            self._reads[key].add_done_callback(lambda _: self._reads.pop(key))
        return self._reads[key]

    async def _read(self, wanted: HistoryFilter, cursor: str) -> tuple[bytes, str, int]:
        """The frames, the next cursor, and the position read to: -1 if there is more already."""
        views = self._service.workers.of(Views)
        try:
            head, items, more = await views.call(read_slice, wanted, Page(_EVENTS_A_READ, cursor))
        except Unavailable:
            await asyncio.sleep(_RETRY_S)
            return b"", cursor, -1
        frames = b"".join(b"id: %b\ndata: %b\n\n" % (key.encode(), text) for key, text in items)
        return (frames, items[-1][0], -1) if more else (frames, str(head), head)
