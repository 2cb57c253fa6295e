"""The WebSocket transport."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from api.access.keyring import Keyring
from api.http.context import caller_of, service_of
from api.transports.websocket_protocol import BEFORE, ON_PONG, ONLY_IF
from domain.rules.notices import TaskStartNotice
from eventstore.log import Log
from formats.wire.outbound import Outgoing
from service.conversation import Conversation
from service.links import Closure, Link
from service.undelivered import Undelivered

_CLOSE: dict[Closure, tuple[int, str]] = {
    "TooSlow": (1008, "the client does not read its messages"),
    "Revoked": (1008, "the token was revoked"),
    "Displaced": (1008, "the fleet now belongs to another token"),
    "Unavailable": (1013, "this node is not dispatching; try again"),
}
_FAREWELL_S = 1.0
_TOO_BIG = 1009
_BULK_A_PING = 8
_MIN_WINDOW, _MAX_WINDOW = 2 * _BULK_A_PING, 1024
_KEEPING_UP_S = 0.2
_CHARACTERS_A_WRITE = 32_768

router = APIRouter()
logger = logging.getLogger(__name__)


@router.websocket("/ws/v1")
async def spot_v1(socket: WebSocket) -> None:
    await _converse(socket, 1)


@router.websocket("/ws/v2")
async def spot_v2(socket: WebSocket) -> None:
    await _converse(socket, 2)


async def _converse(socket: WebSocket, edition: int) -> None:
    await socket.accept()
    link = Link(edition, proves_delivery=True)
    caller = caller_of(socket)
    keyring: Keyring = socket.app.state.keyring
    conversation = Conversation(service_of(socket), caller, "WebSocket", link)
    conversation.open()
    reading = asyncio.create_task(_read(socket, conversation, link))
    sizes = _Sizes(service_of(socket).undelivered, link)
    writing = asyncio.create_task(_write(socket, link, service_of(socket).log, sizes))
    try:
        with keyring.watching(caller, partial(link.close, "Revoked")):
            why = await asyncio.shield(link.closed)
        if reading.done() and not reading.exception() and reading.result() == _TOO_BIG:
            sizes.report()
        reading.cancel()
        if why in _CLOSE:
            logger.info("Closing a WebSocket: %s", _CLOSE[why][1], extra={"actor": caller.name})
            with suppress(TimeoutError, RuntimeError, WebSocketDisconnect):
                async with asyncio.timeout(_FAREWELL_S):
                    if why == "Unavailable":
                        await writing  # It may hold the refusal that says why.
                    writing.cancel()
                    await socket.close(*_CLOSE[why])
    finally:
        reading.cancel()
        writing.cancel()
        conversation.close()


async def _read(socket: WebSocket, conversation: Conversation, link: Link) -> int:
    """Returns the code with which the client closed."""
    try:
        while (frame := await socket.receive())["type"] == "websocket.receive":
            if on_pong := frame.get(ON_PONG):
                on_pong()
                continue
            text = frame.get("text")
            await conversation.receive(frame["bytes"] if text is None else text)
        return int(frame.get("code", 0))
    finally:
        link.close("Gone")


class _Window:
    """The bulk messages that may be unread in a socket: as many as its client reads in a moment."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._size = link.credit = _MIN_WINDOW
        self._since_ping = 0

    def note_sent(self, on_pong: Callable[[], object] | None) -> Callable[[], object] | None:
        """Count a bulk message, and return what a pong behind it is to do, if one is needed."""
        self._since_ping += 1
        if self._since_ping < _BULK_A_PING:
            return on_pong
        self._since_ping = 0
        return partial(self._note_read, time.monotonic(), on_pong)

    def _note_read(self, sent_at: float, on_pong: Callable[[], object] | None) -> None:
        keeps_up = time.monotonic() - sent_at < _KEEPING_UP_S
        change = _BULK_A_PING // 2 if keeps_up else -_BULK_A_PING
        size = max(_MIN_WINDOW, min(self._size + change, _MAX_WINDOW))
        self._link.allow(_BULK_A_PING + size - self._size)
        self._size = size
        if on_pong:
            on_pong()


class _Sizes:
    """Which message a client found too large. It says only that one was."""

    def __init__(self, undelivered: Undelivered, link: Link) -> None:
        self._undelivered, self._link = undelivered, link
        self._largest: Outgoing | None = None
        self._size = 0

    def note_sent(self, message: Outgoing, size: int) -> None:
        if size >= self._size:
            self._largest, self._size = message, size
        if message.notice:
            for ahs_id in self._link.ahs_ids:
                self._undelivered.mend(ahs_id, {"AnyMessage"})

    def report(self) -> None:
        why = f"it closed its WebSocket with code {_TOO_BIG}"
        if self._largest:
            for ahs_id in self._link.ahs_ids:
                self._undelivered.fail_message(ahs_id, "TooLarge", self._largest, why)


async def _write(socket: WebSocket, link: Link, log: Log, sizes: _Sizes) -> None:
    """Messages that are ready together share a write. An order waits only for urgent ones."""
    window = _Window(link)
    texts: list[str] = []
    length, first_order = 0, None
    with suppress(WebSocketDisconnect, RuntimeError):
        async for message in link.outgoing_with_pauses():
            on_pong: Callable[[], object] | None = None
            if message:
                if notice := message.notice:
                    first_order = len(texts) if first_order is None else first_order
                    # A write succeeds on a dead connection too. Only a pong shows that it arrived.
                    on_pong = link.confirmation_of(message)
                    if isinstance(notice, TaskStartNotice):
                        on_pong = link.task_starts.popleft
                if bulk := link.taken and link.taken.bulk:
                    on_pong = window.note_sent(on_pong)
                texts.append(text := message.text)
                sizes.note_sent(message, len(text))
                length += len(text)
                may_wait = bulk or not notice or link.has_urgent_message
                if may_wait and not on_pong and length < _CHARACTERS_A_WRITE:
                    continue
            if not await _send(socket, texts, on_pong, None if first_order is None else log):
                link.close("Unavailable")  # Queued before a freeze, orders may since be overruled.
                await _send(socket, texts[:first_order])
                return
            texts, length, first_order = [], 0, None


async def _send(
    socket: WebSocket,
    texts: list[str],
    on_pong: Callable[[], object] | None = None,
    if_leading: Log | None = None,
) -> bool:
    """Send the texts in one write. False if they were withheld, because the lead is lost."""
    leads = True

    def still_leads() -> bool:
        nonlocal leads
        return (leads := if_leading is None or if_leading.still_leads())

    if texts:
        more = {BEFORE: texts[:-1], ON_PONG: on_pong, ONLY_IF: still_leads}
        await socket.send({"type": "websocket.send", "text": texts[-1], **more})
    return leads
