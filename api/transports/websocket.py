"""The WebSocket transport."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from api.access.keyring import Keyring
from api.http.context import caller_of, service_of
from api.transports.websocket_protocol import ON_PONG
from domain.rules.notices import TaskStartNotice
from eventstore.log import Log
from service.conversation import Conversation
from service.links import Closure, Link

_CLOSE: dict[Closure, tuple[int, str]] = {
    "TooSlow": (1008, "the client does not read its messages"),
    "Revoked": (1008, "the token was revoked"),
    "Displaced": (1008, "the fleet now belongs to another token"),
    "Unavailable": (1013, "this node is not dispatching; try again"),
}
_FAREWELL_S = 1.0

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
    writing = asyncio.create_task(_write(socket, link, service_of(socket).log))
    try:
        with keyring.watching(caller, partial(link.close, "Revoked")):
            why = await asyncio.shield(link.closed)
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


async def _read(socket: WebSocket, conversation: Conversation, link: Link) -> None:
    try:
        while (frame := await socket.receive())["type"] == "websocket.receive":
            if on_pong := frame.get(ON_PONG):
                on_pong()
                continue
            text = frame.get("text")
            await conversation.receive(frame["bytes"] if text is None else text)
    finally:
        link.close("Gone")


async def _write(socket: WebSocket, link: Link, log: Log) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):
        async for message in link.outgoing():
            if message.notice and not log.still_leads():
                link.close("Unavailable")  # Queued before a freeze, it may since be overruled.
                return
            # A write succeeds on a dead connection too. Only a pong shows that it arrived.
            starts_task = isinstance(message.notice, TaskStartNotice)
            on_pong = link.task_starts.popleft if starts_task else link.confirmation_of(message)
            await socket.send({"type": "websocket.send", "text": message.text, ON_PONG: on_pong})
