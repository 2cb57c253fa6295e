"""Truck messages a second through a broker, against the same work on a WebSocket."""

import asyncio
import sys
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from statistics import median

from api.transports.broker import Broker, read_broker
from api.transports.mqtt_client import Client, connected
from benchmarks.mine import Haulage, haulage, survey
from benchmarks.rig import Row, service, wait_until_idle
from benchmarks.throughput import AREAS, TRUCKS
from tests.support.ahs import AHS
from tests.support.broker import Mosquitto, program

_ROUNDS, _LAST_MILES = 3, 3000


class _Topics:
    """An AHS's two topics, at QoS 1, used as a socket is."""

    def __init__(self, client: Client, broker: Broker) -> None:
        self._client, self._topic = client, broker.topic(AHS, "in")
        self._unread: deque[bytes] = deque()

    async def send(self, message: str | bytes, *, text: bool | None = None) -> None:
        await self._client.room()
        payload = message.encode() if isinstance(message, str) else message
        self._client.publish(self._topic, payload, lambda code: None)

    async def recv(self, decode: bool) -> bytes:
        if not self._unread:
            messages = await self._client.receive()
            self._client.acknowledge(messages)
            self._unread += (message.payload for message in messages)
        return self._unread.popleft()


@asynccontextmanager
async def _haulage_by(broker: Broker) -> AsyncIterator[Haulage]:
    async with connected(broker, "ahs", broker.topic(AHS, "status")) as client:
        await client.listen(broker.topic(AHS, "out"))
        ahs = Haulage(_Topics(client, broker))
        await ahs.say("SpotServiceV1", {"API": 1})
        await ahs.begin(TRUCKS)
        yield ahs


async def against_a_websocket(folder: Path) -> AsyncIterator[Row]:
    if program() is None:
        print("Mosquitto is not installed, so its row is left out.", file=sys.stderr)
        return
    # On a slow machine a repeated grant would count as a second last mile.
    options = "--rate-limit", 10**9, "--retry", 600
    # 500 trucks that never pause have more reports on their way than the default queue holds.
    with (
        Mosquitto(max_queued_messages=20_000) as broker,
        service(folder / "mqtt", *options, "--mqtt", broker.url) as by_broker,
        service(folder / "socket", *options) as by_socket,
    ):
        for served in (by_broker, by_socket):
            survey(served, 2 * AREAS, AREAS)
        rates: tuple[list[float], list[float]] = [], []
        async with (
            _haulage_by(read_broker(broker.url)) as first,
            haulage(by_socket, TRUCKS) as second,
        ):
            for _ in range(_ROUNDS):
                for served, ahs, own in zip(
                    (by_broker, by_socket), (first, second), rates, strict=True
                ):
                    await asyncio.to_thread(wait_until_idle, served.pid)
                    ahs.sent, began = 0, time.perf_counter()
                    await ahs.haul(TRUCKS, AREAS, _LAST_MILES)
                    await asyncio.to_thread(served.get, "/api/site")
                    own.append(ahs.sent / (time.perf_counter() - began))
    ours, baseline = map(median, rates)
    yield Row("Truck messages by MQTT against a WebSocket", ours, baseline, "/s", at_least=0.334)
