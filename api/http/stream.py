"""The history as server-sent events.

A client has only a cursor here, and its events are read from the log when it can take them. So
nothing is queued for a slow one, and the dispatcher does not know that any exists.
"""

import asyncio
from collections.abc import AsyncIterator
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse

from api.http.context import service_of
from api.http.events import Wanted
from api.http.writes import POSITION
from domain.errors import Unavailable
from projections.history import HistoryFilter, read_cursor
from projections.history_pages import stream_slice, stream_start
from projections.queries import Page
from projections.views import Views
from service.service import Service

router = APIRouter(prefix="/api", tags=["History"])

HEARTBEAT_S = 2.0
_LOOK_EVERY_S = 0.05
_RETRY_S = 1.0
_EVENTS_A_READ = 500
"""Few enough that other queries get their turn at the worker."""

Read = asyncio.Task[tuple[bytes, str, int]]

_reads: dict[tuple[Service, HistoryFilter, str], Read] = {}
"""Those under way. Clients that follow the head ask the same, and share one answer."""


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/stream", response_class=EventStream)
async def stream_events(
    request: Request,
    wanted: Wanted,
    after: Annotated[str | None, Query(description="An event's Id, or a position")] = None,
    last_event_id: Annotated[str | None, Header(description="Overrides `after`")] = None,
) -> EventStream:
    """The documents of `/api/events` as they are committed, from the head, a cursor or `since`."""
    service, cursor = service_of(request), last_event_id or after
    if last_event_id:
        read_cursor(last_event_id, "Last-Event-ID")
    head, wanted = await service.workers.of(Views).call(stream_start, wanted, cursor)
    headers = {POSITION: str(head), "X-Accel-Buffering": "no"}
    start = str(head if wanted.since_ms is None else 0)
    return EventStream(_frames(service, wanted, cursor or start), headers=headers)


async def _frames(service: Service, wanted: HistoryFilter, cursor: str) -> AsyncIterator[bytes]:
    read: Read | None = None
    read_to, beat_at = -1, 0.0
    while not service.stopping:
        if monotonic() >= beat_at:
            yield b": heartbeat\n\n"
            beat_at = monotonic() + HEARTBEAT_S
        if read is None and service.position > read_to:
            read = _shared_read(service, wanted, cursor)
        if read and (await asyncio.wait([read], timeout=_LOOK_EVERY_S))[0]:
            (frames, cursor, read_to), read = read.result(), None
            if frames:
                yield frames
        if read is None and read_to >= 0:
            # Every client wakes at the same instant, which is what lets them share.
            await asyncio.sleep(_LOOK_EVERY_S - monotonic() % _LOOK_EVERY_S)


def _shared_read(service: Service, wanted: HistoryFilter, cursor: str) -> Read:
    key = service, wanted, cursor
    if key not in _reads:
        _reads[key] = asyncio.create_task(_read(*key))
        _reads[key].add_done_callback(lambda _: _reads.pop(key))
    return _reads[key]


async def _read(service: Service, wanted: HistoryFilter, cursor: str) -> tuple[bytes, str, int]:
    """The frames, the next cursor, and the position read to: -1 if there is more already."""
    views = service.workers.of(Views)
    try:
        head, items, more = await views.call(stream_slice, wanted, Page(_EVENTS_A_READ, cursor))
    except Unavailable:
        await asyncio.sleep(_RETRY_S)
        return b"", cursor, -1
    frames = b"".join(b"id: %b\ndata: %b\n\n" % (key.encode(), text) for key, text in items)
    return (frames, items[-1][0], -1) if more else (frames, str(head), head)
