"""One AHS's WebSocket, which outlives any single connection."""

import asyncio
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.endpoints import ANSWER_TIMEOUT_S, Endpoints, Outage, bearer
from haulspot.simulator.messages import envelope, fleet_definition, opened
from haulspot.simulator.options import Json, SimulationError, Witness

_NOT_NOW = ("Starting", "Stopping", "NotLeader", "StoreUnavailable")
"""Reasons for a refusal that lie with the node and not with the message."""
_PONGS_THAT_STALL = 2
"""The service sends bulk traffic only as pongs come, and the barrier's answer waits behind it."""
_STALLED_S, _STILL_STALLED_S = 1.0, 0.05
"""The silence that shows such a stall, and that shows that it goes on."""
_PONG = b"\x8a"
"""How a pong frame begins."""


class _Stalled(Exception):
    """Nothing more comes while pongs are held."""


class Link:
    def __init__(
        self,
        endpoints: Endpoints,
        edition: int,
        token: str | None,
        cache: PlaceCache,
        witness: Witness | None,
    ) -> None:
        self.edition = edition
        self.fleet: Json = {}
        """The body of the `FleetDefinitionV2` that opens each connection: the last acknowledged."""
        self.unacknowledged: list[Json] = []
        self.is_slow: Callable[[], bool] = lambda: False
        """Whether a pong sent at once would overtake a message, either way."""
        self.pongs: list[Callable[[], None]] = []
        """Each sends the answer to a ping that came while the link was slow."""
        self.messages = 0
        self.reconnections = 0
        """How often the connection broke without the simulator meaning it to."""
        self._endpoints, self._token = endpoints, token
        self._cache, self._witness = cache, witness
        self._socket: ClientConnection | None = None
        self._heard: list[Json] = []
        # These count on the present connection.
        self._pongs_held = self._barriers_open = self._already_sent = 0

    @property
    def is_behind(self) -> bool:
        """Whether the service may have more to say, once it has the pongs that are held."""
        return self._barriers_open > 0

    async def exchange(self, positions: Sequence[Json] = ()) -> list[Json]:
        """Send what is unacknowledged, and return all that the service has to say by then.

        The service answers a summary request after everything caused by earlier commands, so
        that answer is a barrier. Positions go stale at once, and are not worth a second try.
        If it `is_behind` afterwards, only a part has come and nothing is acknowledged yet.
        """
        outage = Outage(self._endpoints)
        while True:
            try:
                await self._round_trip(positions)
                break
            except (OSError, WebSocketException) as error:
                if isinstance(error, InvalidStatus) and error.response.status_code in (401, 403):
                    raise SimulationError(
                        f"The AHS's connection was refused with {error.response.status_code}. "
                        "Give a token of the ahs role with --ahs-token."
                    ) from None
                self.reconnections += self._socket is not None
                self.cut()
                positions = ()
                await outage.wait(error)
        heard, self._heard = self._heard, []
        if self.is_behind:
            return heard
        self.messages += len(self.unacknowledged)
        for message in self.unacknowledged:
            self.fleet = message.get("FleetDefinitionV2", self.fleet)
            if self._witness:
                self._witness("acknowledged", message)
        self.unacknowledged, self._already_sent = [], 0
        return heard

    def cut(self) -> None:
        """Drop the connection without a goodbye, as a failing network does."""
        if self._socket:
            self._socket.transport.abort()
            self._socket = None
        self._pongs_held = self._barriers_open = self._already_sent = 0

    async def close(self) -> None:
        if self._socket:
            await self._socket.close()

    async def _round_trip(self, positions: Sequence[Json]) -> None:
        socket = self._socket or await self._connect()
        barrier = envelope("PlaceCommandV1", {"Method": "GET", "Scope": "/summary"})
        for message in (*self.unacknowledged[self._already_sent :], *positions, barrier):
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                await socket.send(json.dumps(message))
        self._already_sent = len(self.unacknowledged)
        self._barriers_open += 1
        while self._barriers_open:
            try:
                summary = await self._read_until(socket, "PlaceSummaryV1", may_stall=True)
            except _Stalled:
                return
            self._barriers_open -= 1
            if self.edition == 1:
                self._cache.check(summary)

    async def _connect(self) -> ClientConnection:
        self._socket = socket = await connect(
            f"ws{self._endpoints.current.removeprefix('http')}/ws/v{self.edition}",
            additional_headers=bearer(self._token),
            open_timeout=ANSWER_TIMEOUT_S,
            close_timeout=1,
            compression=None,
            proxy=None,
            max_size=None,
            max_queue=None,
        )
        self._endpoints.reached = True
        self._hold_pongs(socket)
        await self._read_until(socket, "SpotServiceV1")
        if self.edition == 1:
            # The greeting has a summary of its own, which must not pass for a barrier.
            summary = await self._read_until(socket, "PlaceSummaryV1")
            for _ in range(summary["DocumentCount"]):
                await self._read_until(socket, "PlaceAllV1")
        await socket.send(json.dumps(fleet_definition(self.fleet)))
        return socket

    def _hold_pongs(self, socket: ClientConnection) -> None:
        """A pong vouches that all before its ping has arrived, and follows all earlier reports."""
        data_to_send = socket.protocol.data_to_send

        def send(frame: bytes) -> None:
            if socket is self._socket and not socket.transport.is_closing():
                self._pongs_held -= 1
                socket.transport.write(frame)

        def without_pongs() -> list[bytes]:
            frames = data_to_send()
            held = [frame for frame in frames if frame.startswith(_PONG) and self.is_slow()]
            self._pongs_held += len(held) if socket is self._socket else 0
            self.pongs += [partial(send, frame) for frame in held]
            return [frame for frame in frames if frame not in held]

        socket.protocol.data_to_send = without_pongs  # type: ignore[method-assign]

    async def _receive(self, socket: ClientConnection, *, may_stall: bool) -> str | bytes:
        silence_s = _STILL_STALLED_S if self._barriers_open > 1 else _STALLED_S
        async with asyncio.timeout(ANSWER_TIMEOUT_S):
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(silence_s):
                        return await socket.recv()
                if may_stall and self._pongs_held >= _PONGS_THAT_STALL:
                    raise _Stalled

    async def _read_until(
        self, socket: ClientConnection, wanted: str, *, may_stall: bool = False
    ) -> Json:
        while True:
            message = json.loads(await self._receive(socket, may_stall=may_stall))
            if self._witness:
                self._witness("received", message)
            kind, body = opened(message)
            if kind == "MessageRejectedV1" and body["Reason"] in _NOT_NOW:
                raise ConnectionError(body["Detail"])
            self._cache.apply(kind, body)
            if kind == wanted:
                return dict(body)
            self.messages += 1
            self._heard.append(message)
