"""One connection to an MQTT 5 broker, which reads and writes many packets at a time.

The mqtt5 library encodes them. A new connection never repeats what the last failed to publish.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import cast

import mqtt5

from api.transports.broker import Broker
from api.transports.mqtt_packets import ACCEPTED, CUT_OFF, TOO_LARGE, in_words, packet_bounds
from formats.wire.jsontext import MAX_MESSAGE_BYTES

ONLINE, OFFLINE = b"Online", b"Offline"

_AT_LEAST_ONCE = mqtt5.QoS.AT_LEAST_ONCE
_PUBACK = 0x40
_KEEPALIVE_S = 10
_ANSWER_WITHIN_S = 5
_SESSION_KEPT_S = 24 * 3600
_MAX_UNACKNOWLEDGED = 256
"""In each direction."""
_MAX_UNREAD = 10_000
"""Only QoS 0 can reach this, since the broker waits for acknowledgements of the rest."""
_PUBLISH_OVERHEAD = 15
"""The most that a PUBLISH has besides its topic and payload."""

logger = logging.getLogger(__name__)


class BrokerError(Exception):
    """The broker cannot be reached, refused this client, or has gone."""


class Client(asyncio.Protocol):
    def __init__(self) -> None:
        self.max_packet_bytes: int | None = None
        """The broker's limit, if it has named one or refused a packet for its size."""
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._fault: str | None = None
        self._input = bytearray()
        self._output: list[bytes] = []
        self._unread: list[mqtt5.PublishPacket] = []
        self._answer: mqtt5.Packet | None = None
        self._unacknowledged: dict[int, tuple[int, Callable[[int], None]]] = {}
        self._window = _MAX_UNACKNOWLEDGED
        self._packet_id = 0
        self._silent_s = 0
        self._changed = asyncio.Event()

    async def listen(self, pattern: str) -> None:
        # The flag is kept, so that a retained message is known for one however it arrives.
        wanted = mqtt5.TopicFilter(
            pattern,
            max_qos=_AT_LEAST_ONCE,
            retain_as_published=True,
            retain_handling=mqtt5.RetainHandling.SEND_NEVER,
        )
        answer = await self._ask(mqtt5.SubscribePacket(self._new_id(), [wanted]))
        if not isinstance(answer, mqtt5.SubAckPacket) or answer.reason_codes[0].value >= 0x80:
            raise BrokerError(f"The subscription to {pattern} was refused")

    async def receive(self) -> list[mqtt5.PublishPacket]:
        """All the messages that have arrived, once there is one."""
        await self.until(lambda: bool(self._unread))
        messages, self._unread = self._unread, []
        return messages

    def acknowledge(self, messages: list[mqtt5.PublishPacket]) -> None:
        for message in messages:
            if message.packet_id is not None:
                self._write(mqtt5.PubAckPacket(message.packet_id).write())

    def max_payload_bytes(self, topic: str) -> int | None:
        return self.max_packet_bytes and self.max_packet_bytes - len(topic) - _PUBLISH_OVERHEAD

    async def room(self) -> None:
        """Wait until the broker will take another message. Then `publish` without a pause."""
        if self._fault or len(self._unacknowledged) >= self._window:
            await self.until(lambda: len(self._unacknowledged) < self._window)

    def publish(
        self,
        topic: str,
        payload: bytes,
        on_outcome: Callable[[int], None],
        *,
        expiry_s: int | None = None,
        retain: bool = False,
    ) -> None:
        """`on_outcome` is given the broker's reason code. What is too large is not sent at all."""
        limit = self.max_payload_bytes(topic)
        if limit is not None and len(payload) > limit:
            on_outcome(TOO_LARGE)
            return
        packet_id = self._new_id()
        packet = mqtt5.PublishPacket(
            topic,
            payload,
            qos=_AT_LEAST_ONCE,
            retain=retain,
            packet_id=packet_id,
            message_expiry_interval=expiry_s,
        ).write()
        self._unacknowledged[packet_id] = len(packet), on_outcome
        self._write(packet)

    async def announce(self, topic: str, status: bytes) -> int:
        """Publish a retained status, and return the broker's reason code."""
        codes: list[int] = []
        await self.room()
        self.publish(topic, status, codes.append, retain=True)
        await self.until(lambda: bool(codes))
        return codes[0]

    async def log_in(self, request: mqtt5.ConnectPacket) -> int:
        """Returns the seconds between pings."""
        answer = await self._ask(request)
        if not isinstance(answer, mqtt5.ConnAckPacket):
            raise BrokerError("The server does not speak MQTT 5")
        if answer.reason_code.value:
            raise BrokerError(f"The broker refused the connection: {in_words(answer.reason_code)}")
        self.max_packet_bytes = answer.max_packet_size
        self._window = min(answer.receive_max, _MAX_UNACKNOWLEDGED)
        return int(answer.server_keep_alive or _KEEPALIVE_S)

    async def keep_alive(self, every_s: int) -> None:
        """Seconds are counted, not read from a clock, so a pause here is not the broker's fault."""
        every_s, seconds = min(every_s, _ANSWER_WITHIN_S), 0
        while self._fault is None:
            await asyncio.sleep(1)
            seconds, self._silent_s = seconds + 1, self._silent_s + 1
            if seconds % every_s == 0:
                self._write(mqtt5.PingReqPacket().write())
            if self._silent_s > _ANSWER_WITHIN_S + (0 if self._unacknowledged else every_s):
                self.end("The broker does not answer")

    def end(self, fault: str, *, politely: bool = False) -> None:
        """Hang up. Unless that is done politely, the broker publishes the will."""
        if self._fault is None and self._transport:
            if politely:
                self._write(mqtt5.DisconnectPacket().write())
                self._flush()
                self._transport.close()
            else:
                self._transport.abort()
        self._fault = self._fault or fault
        unacknowledged, self._unacknowledged = self._unacknowledged, {}
        for _, on_outcome in unacknowledged.values():
            on_outcome(CUT_OFF)
        self._changed.set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.end(f"The connection broke: {exc}" if exc else "The broker hung up")

    def data_received(self, data: bytes) -> None:
        self._input += data
        self._silent_s, start = 0, 0
        try:
            while self._fault is None and (bounds := packet_bounds(self._input, start)):
                body, end = bounds
                self._take(bytes(self._input[start:end]), body - start)
                start = end
        except (ValueError, IndexError) as error:
            self.end(f"The broker sent what is not MQTT 5: {error}")
        del self._input[:start]
        self._changed.set()

    def _take(self, data: bytes, body: int) -> None:
        if data[0] == _PUBACK:
            # Not by the library: Mosquitto's `message_size_limit` gives a code that it refuses.
            code = data[body + 2] if len(data) > body + 2 else ACCEPTED
            self._acknowledged(int.from_bytes(data[body : body + 2]), code)
            return
        packet, _ = mqtt5.read(memoryview(data))
        if isinstance(packet, mqtt5.PublishPacket):
            if packet.packet_id is not None or len(self._unread) < _MAX_UNREAD:
                self._unread.append(packet)
                if len(self._unread) == _MAX_UNREAD:
                    logger.warning("MQTT messages at QoS 0 come too fast, and some are dropped")
        elif isinstance(packet, mqtt5.DisconnectPacket):
            self.end(f"The broker hung up: {in_words(packet.reason_code)}")
        elif not isinstance(packet, mqtt5.PingRespPacket):
            self._answer = packet

    def _acknowledged(self, packet_id: int, code: int) -> None:
        if sent := self._unacknowledged.pop(packet_id, None):
            size, on_outcome = sent
            if code == TOO_LARGE:
                self.max_packet_bytes = min(size - 1, self.max_packet_bytes or size)
            on_outcome(code)

    async def _ask(self, request: mqtt5.Packet) -> mqtt5.Packet | None:
        self._answer = None
        self._write(request.write())
        try:
            async with asyncio.timeout(_ANSWER_WITHIN_S):
                await self.until(lambda: self._answer is not None)
        except TimeoutError:
            raise BrokerError("The broker does not answer") from None
        except BrokerError:
            if self._answer is None:  # A refusal says more than the hang-up behind it.
                raise
        return self._answer

    async def until(self, ready: Callable[[], bool]) -> None:
        while self._fault is None and not ready():
            self._changed.clear()
            await self._changed.wait()
        if self._fault:
            raise BrokerError(self._fault)

    def _new_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % 0xFFFF + 1
            if self._packet_id not in self._unacknowledged:
                return self._packet_id

    def _write(self, packet: bytes) -> None:
        if not self._output:
            self._loop.call_soon(self._flush)
        self._output.append(packet)

    def _flush(self) -> None:
        output, self._output = self._output, []
        if output and self._transport and not self._transport.is_closing():
            self._transport.write(b"".join(output))


@asynccontextmanager
async def connected(broker: Broker, client_id: str, will_topic: str) -> AsyncIterator[Client]:
    """A client in the broker's session of that id, whose will is a retained `Offline`."""
    connect = partial(asyncio.get_running_loop().create_connection, Client, ssl=broker.tls)
    try:
        async with asyncio.timeout(_ANSWER_WITHIN_S):
            _, client = await connect(broker.host, broker.port)
    except OSError as error:
        raise BrokerError(str(error) or "The broker does not answer") from None
    request = mqtt5.ConnectPacket(
        client_id,
        username=broker.username,
        password=broker.password.encode() if broker.password else None,
        will=mqtt5.Will(will_topic, payload=OFFLINE, qos=_AT_LEAST_ONCE, retain=True),
        keep_alive=_KEEPALIVE_S,
        session_expiry_interval=_SESSION_KEPT_S,
        receive_max=_MAX_UNACKNOWLEDGED,
        max_packet_size=8 * MAX_MESSAGE_BYTES,
    )
    pinging = None
    try:
        pinging = asyncio.create_task(client.keep_alive(await client.log_in(request)))
        yield client
    finally:
        if pinging:
            pinging.cancel()
        client.end("The connection is closed", politely=True)
