"""uvicorn's WebSocket protocol, extended with what ASGI lacks: pings, and shared writes."""

import secrets
from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame
from websockets.protocol import OPEN

ON_PONG = "haulspot.on_pong"
"""A key of a `websocket.send`, which has a ping follow the message. Its value comes back under
the same key of a `websocket.receive`, behind all that the client said before its pong."""
MORE = "haulspot.more"
"""A key of a `websocket.send`. If true, the message may wait for the next and share its write."""


class PingingProtocol(WebSocketsSansIOProtocol):
    _flush_is_due = False

    @cached_property
    def _pings(self) -> dict[bytes, Callable[[], object]]:
        """Those not yet answered, by payload, oldest first."""
        return {}

    async def send(self, message: Any) -> None:
        if message.get(MORE) and self.conn.state is OPEN and self.writable.is_set():
            self.conn.send_text(message["text"].encode())
            if not self._flush_is_due:  # In case the next is held up.
                self._flush_is_due = True
                self.loop.call_soon(self._flush)
        else:
            await super().send(message)
        if (on_pong := message.get(ON_PONG)) and self.conn.state is OPEN:
            payload = secrets.token_bytes(8)
            self._pings[payload] = on_pong
            self.conn.send_ping(payload)
            self._flush()

    def _flush(self) -> None:
        self._flush_is_due = False
        if not self.transport.is_closing():
            self.transport.write(b"".join(self.conn.data_to_send()))

    def handle_pong(self, event: Frame) -> None:
        payload = bytes(event.data)
        # RFC 6455 lets a client answer only its latest ping, so this may stand for a keepalive too.
        if payload in self._pings and self.pending_ping_payload:
            event = Frame(event.opcode, self.pending_ping_payload)
        super().handle_pong(event)
        while payload in self._pings:
            on_pong = self._pings.pop(next(iter(self._pings)))
            self.queue.put_nowait(cast(Any, {"type": "websocket.receive", ON_PONG: on_pong}))
