"""The WebSocket that the AHS connects to. It records every message, and passes it on."""

import asyncio
import itertools
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from hmac import compare_digest
from socket import socket
from typing import Literal

from websockets.asyncio.client import ClientConnection, connect
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from api.access.hosts import Hosts
from formats.wire.jsontext import MAX_MESSAGE_BYTES
from haulspot.conformance.judge.transcript import Entry, Source, read_entry

_PATHS = ("/ws/v1", "/ws/v2")


@dataclass
class Trap:
    """Keeps some of the AHS's messages from the service, as a slow or broken link would."""

    catches: Callable[[Entry], object]
    action: Literal["hold", "cut"] = "hold"
    caught: list[Entry] = field(default_factory=list)


class Tap:
    def __init__(self, service_url: str, token: str | None, now: Callable[[], float]) -> None:
        self.entries: list[Entry] = []
        self.trap: Trap | None = None
        self.on_entry: Callable[[Entry], None] = lambda entry: None
        self.on_denial: Callable[[str], None] = lambda why: None
        self._service_url = f"ws{service_url.removeprefix('http')}"
        self._token, self._now = token, now
        self._links: dict[int, tuple[ServerConnection, ClientConnection]] = {}
        self._numbers = itertools.count(1)

    @property
    def connections(self) -> set[int]:
        return set(self._links)

    @asynccontextmanager
    async def listening(self, listener: socket, tls: ssl.SSLContext | None) -> AsyncIterator[None]:
        async with serve(
            self._relay,
            sock=listener,
            ssl=tls,
            process_request=self._admit,
            max_size=8 * MAX_MESSAGE_BYTES,
            compression=None,
            close_timeout=1,
            server_header=None,
        ):
            yield

    async def release(self) -> None:
        """Take the trap away, and pass on what it held."""
        trap = self.trap
        # What comes meanwhile is held too, and so keeps its turn.
        for entry in trap.caught if trap and trap.action == "hold" else ():
            if entry.connection in self._links:
                with suppress(ConnectionClosed):
                    await self._links[entry.connection][1].send(entry.text)
        self.trap = None

    async def tell(self, connection: int, text: str) -> Entry:
        """Send the AHS a message in the service's name."""
        entry = self._record("Haulspot", connection, text)
        if link := self._links.get(connection):
            with suppress(ConnectionClosed):
                await link[0].send(text)
                if entry.truck and "LastMileId" in entry.body:
                    pong = await link[0].ping()
                    asyncio.ensure_future(pong).add_done_callback(lambda _: self._ponged(entry, _))
        return entry

    def _ponged(self, entry: Entry, pong: "asyncio.Future[float]") -> None:
        if not pong.cancelled() and pong.exception() is None:
            entry.received = self._now()

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        origin, host, given = (
            "".join(request.headers.get_all(key)) for key in ("Origin", "Host", "Authorization")
        )
        scheme, _, secret = given.partition(" ")
        if request.path.partition("?")[0] not in _PATHS:
            status, why = 404, f"The kit serves only WebSockets, at {' and '.join(_PATHS)}."
        elif origin and not Hosts().trusts(origin, host, secure=False):
            status, why = 403, "A web page of another origin may not connect."
        elif self._token and not (
            scheme.lower() == "bearer"
            and compare_digest(secret.strip().encode(errors="replace"), self._token.encode())
        ):
            status, why = 401, "Send the kit's token as `Authorization: Bearer …`."
        else:
            return None
        self.on_denial(f"A request for {request.path[:80]} was refused with {status}. {why}")
        return connection.respond(status, why + "\n")

    async def _relay(self, ahs: ServerConnection) -> None:
        assert ahs.request
        number, path = next(self._numbers), ahs.request.path.partition("?")[0]
        url = self._service_url + path
        async with connect(url, compression=None, max_size=None, proxy=None) as service:
            self._links[number] = ahs, service
            self._note("Connected", number, path)
            down = asyncio.create_task(self._pass_down(number, ahs, service))
            try:
                with suppress(ConnectionClosed):
                    await self._pass_up(number, ahs, service)
            finally:
                down.cancel()
                del self._links[number]
                self._note("Disconnected", number, path)

    async def _pass_down(
        self, number: int, ahs: ServerConnection, service: ClientConnection
    ) -> None:
        with suppress(ConnectionClosed):
            async for text in service:
                await self.tell(number, str(text))
        await ahs.close(1013, "the service closed the connection")

    async def _pass_up(self, number: int, ahs: ServerConnection, service: ClientConnection) -> None:
        async for data in ahs:
            text = data if isinstance(data, str) else data.decode("utf-8-sig", errors="replace")
            entry, trap = self._record("AHS", number, text), self.trap
            if not (trap and trap.catches(entry)):
                await service.send(data)
                continue
            trap.caught.append(entry)
            if trap.action == "cut":
                entry.lost, self.trap = True, None
                ahs.transport.abort()
                return

    def _note(self, kind: str, connection: int, text: str) -> None:
        number = len(self.entries) + 1
        self._add(Entry(number, self._now(), "Note", kind, text, label=f"#{number}"), connection)

    def _record(self, source: Source, connection: int, text: str) -> Entry:
        return self._add(read_entry(len(self.entries) + 1, self._now(), source, text), connection)

    def _add(self, entry: Entry, connection: int) -> Entry:
        entry.connection = connection
        self.entries.append(entry)
        self.on_entry(entry)
        return entry
