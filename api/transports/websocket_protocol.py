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
BEFORE = "haulspot.before"
"""A key of a `websocket.send`. Its texts go first, as messages of their own, in the same write."""
ONLY_IF = "haulspot.only_if"
"""A key of a `websocket.send`. It is called once the socket has room, straight before the write.
If it returns False, nothing is sent."""


class PingingProtocol(WebSocketsSansIOProtocol):
    @cached_property
    def _pings(self) -> dict[bytes, Callable[[], object]]:
        """Those not yet answered, by payload, oldest first."""
        return {}

    async def send(self, message: Any) -> None:
        await self.writable.wait()
        if (only_if := message.get(ONLY_IF)) and not only_if():
            return
        if self.conn.state is OPEN:
            for text in message.get(BEFORE, ()):
                self.conn.send_text(text.encode())
        await super().send(message)
        if (on_pong := message.get(ON_PONG)) and self.conn.state is OPEN:
            payload = secrets.token_bytes(8)
            self._pings[payload] = on_pong
            self.conn.send_ping(payload)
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
