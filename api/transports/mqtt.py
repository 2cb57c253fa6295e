"""The MQTT transport. Only the leader is connected, and each AHS's topics are one conversation."""

import asyncio
import logging
import re
import time
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from mqtt5 import PublishPacket

from api.transports.broker import Broker
from api.transports.mqtt_client import OFFLINE, ONLINE, BrokerError, Client, connected
from api.transports.mqtt_link import TICK_S, MqttLink
from api.transports.mqtt_packets import NO_SUBSCRIBER, reason_in_words
from domain.errors import Unavailable
from eventstore.errors import StoreError
from formats.wire.fields import UUID_PATTERN
from service.callers import Caller
from service.conversation import Conversation
from service.service import Service
from service.token_bucket import TokenBucket

_NAME = "mqtt:"
"""Before an AHSId: its name in the history, as its fleet's owner, and as its edition's meta key."""
_AHS_ID = re.compile(UUID_PATTERN)
_CATCH_UP_WITHIN_S = 2.0
_MAX_STRANGERS = 32

logger = logging.getLogger(__name__)


class _Peer(NamedTuple):
    link: MqttLink
    conversation: Conversation
    sending: asyncio.Task[None]


class _NoLongerLeading(Exception):
    pass


class Mqtt:
    def __init__(self, service: Service, broker: Broker) -> None:
        self.connected = False
        self._service = service
        self._broker = broker

    async def run(self) -> None:
        backoff, broker = self._service.settings.reconnect, self._broker
        where = {"broker": f"{broker.host}:{broker.port}"}
        retries, reported = 0, ""
        while True:
            while not self._service.leads:
                await asyncio.sleep(TICK_S)
            began = time.monotonic()
            try:
                await self._converse(where)
            except* _NoLongerLeading:
                logger.info("Left the MQTT broker, as this node no longer leads", extra=where)
            except* (BrokerError, StoreError, Unavailable) as group:
                if self.connected or reported != str(group.exceptions[0]):
                    reported = str(group.exceptions[0])
                    logger.warning("MQTT is down: %s", reported, extra=where)
            except* Exception:
                logger.exception("MQTT failed, and starts again", extra=where)
            self.connected = False
            if time.monotonic() - began > backoff.cap_ms / 1000:
                retries = 0
            await asyncio.sleep(backoff.pause_s(retries))
            retries += 1

    async def _converse(self, where: dict[str, str]) -> None:
        broker = self._broker
        # Every node of a site has the same id, so a new leader takes over the broker's session,
        # with the messages waiting in it, and the broker hangs up on the old one.
        async with connected(broker, f"haulspot:{broker.prefix}", broker.status_topic) as client:
            try:
                await client.listen(broker.topic("+", "in"))
                await client.listen(broker.topic("+", "status"))
                if (code := await client.announce(broker.status_topic, ONLINE)) > NO_SUBSCRIBER:
                    why = reason_in_words(code)
                    logger.error("The MQTT broker refuses the status: %s", why, extra=where)
                self.connected = True
                logger.info("Connected to the MQTT broker", extra=where)
                await _BrokerConnection(self._service, broker, client).run()
            finally:
                # A broker sends the will only for a connection that breaks.
                with suppress(BrokerError, TimeoutError):
                    async with asyncio.timeout(1):
                        await client.announce(broker.status_topic, OFFLINE)


class _BrokerConnection:
    """The conversations of one connection to the broker."""

    def __init__(self, service: Service, broker: Broker, client: Client) -> None:
        self._service = service
        self._dispatcher = service.dispatcher
        self._broker = broker
        self._client = client
        self._tasks = asyncio.TaskGroup()
        self._peers: dict[str, _Peer] = {}
        self._offline: set[str] = set()
        self._heard = 0
        self._complaints = TokenBucket(0.1, 10)
        self._stored = dict(service.log.meta())

    async def run(self) -> None:
        try:
            async with self._tasks:
                self._tasks.create_task(self._keep_in_step())
                while True:
                    messages = await self._client.receive()
                    for message in messages:
                        self._heard += 1
                        await self._take(message)
                    self._dispatcher.submit(partial(self._acknowledge, messages), lambda _: None)
        finally:
            for ahs_id in list(self._peers):
                self._drop(ahs_id)

    async def _take(self, message: PublishPacket) -> None:
        *_, ahs_id, leaf = message.topic.split("/")
        if message.retain or not _AHS_ID.fullmatch(ahs_id) or ahs_id != ahs_id.lower():
            if not self._complaints.take():
                why = "it is retained" if message.retain else "it names no AHSId in lower case"
                topic = message.topic[:200]
                logger.warning("Ignored an MQTT message: %s", why, extra={"topic": topic})
        elif leaf == "in":
            self._offline.discard(ahs_id)
            # An AHS that begins by naming its edition is greeted in answer to that.
            peer = self._peer(ahs_id, greet=b'"SpotServiceV1"' not in message.payload)
            peer.link.note_received(message.payload)
            await peer.conversation.receive(message.payload)
        elif message.payload == OFFLINE:
            self._drop(ahs_id)
            if ahs_id in self._dispatcher.site.fleets:
                self._offline.add(ahs_id)

    def _acknowledge(self, messages: list[PublishPacket]) -> None:
        """Only once they are on disk: until then the broker keeps them for the next leader."""
        if self._dispatcher.trouble is None:
            self._dispatcher.after_commit(partial(self._client.acknowledge, messages))

    async def _keep_in_step(self) -> None:
        # What waited at the broker is decided first: it may cancel what would be sent again.
        heard, deadline = -1, time.monotonic() + _CATCH_UP_WITHIN_S
        writer = self._dispatcher.writer
        while True:
            caught_up = heard == self._heard or time.monotonic() > deadline
            if not self._service.leads or self._dispatcher.writer is not writer:
                raise _NoLongerLeading
            if caught_up:
                deadline = 0
                self._resume_fleets()
            heard = self._heard
            self._dispatcher.hub.broker_limit = self._client.max_packet_bytes
            for peer in self._peers.values():
                peer.link.tick(peer.conversation.open)
            await asyncio.sleep(TICK_S * (2 if deadline else 1))

    def _resume_fleets(self) -> None:
        for ahs_id, fleet in self._dispatcher.site.fleets.items():
            name = _NAME + ahs_id
            if fleet.owner != name or ahs_id in self._offline:
                continue
            link = self._peer(ahs_id, greet=True).link
            if not link.ahs_ids:
                self._dispatcher.submit(partial(self._attach, ahs_id, link), lambda _: None)
            if self._stored.get(name) != str(link.edition):
                self._service.log.set_meta(name, str(link.edition))
                self._stored[name] = str(link.edition)

    def _attach(self, ahs_id: str, link: MqttLink) -> None:
        fleet = self._dispatcher.site.fleets.get(ahs_id)
        if fleet and fleet.owner == link.speaker and not link.ahs_ids:
            link.attach(ahs_id)

    def _peer(self, ahs_id: str, *, greet: bool) -> _Peer:
        peer = self._peers.get(ahs_id)
        if peer and not peer.link.closed.done():
            return peer
        self._drop(ahs_id)
        strangers = [key for key, each in self._peers.items() if not each.link.ahs_ids]
        if len(strangers) >= _MAX_STRANGERS:
            self._drop(strangers[0])
        name = _NAME + ahs_id
        topic, edition = self._broker.topic(ahs_id, "out"), int(self._stored.get(name, 1))
        link = MqttLink(self._service, self._client, ahs_id, topic, edition)
        conversation = Conversation(self._service, Caller(name, "ahs", ahs_id), "MQTT", link)
        sending = self._tasks.create_task(link.send_all())
        peer = self._peers[ahs_id] = _Peer(link, conversation, sending)
        conversation.open(greet=greet)
        return peer

    def _drop(self, ahs_id: str) -> None:
        if peer := self._peers.pop(ahs_id, None):
            peer.sending.cancel()
            peer.conversation.close()
