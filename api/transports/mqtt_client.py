"""aiomqtt, set up as the service needs it."""

import socket
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from api.transports.broker import Broker
from formats.wire.jsontext import MAX_MESSAGE_BYTES

ONLINE, OFFLINE = "Online", "Offline"

_KEEPALIVE_S = 10
_ANSWER_WITHIN_S = 5
_SESSION_KEPT_S = 24 * 3600
_MAX_UNACKNOWLEDGED = 256
_MAX_QUEUED = 10_000
"""Only QoS 0 can fill this, since the broker waits for acknowledgements of the rest."""


class Client(aiomqtt.Client):
    """One connection. A new one never repeats what the last failed to publish.

    Every node of a site has the same identifier, so a new leader takes over the broker's
    session, with the messages waiting in it, and the broker hangs up on the old one.
    """

    def __init__(self, broker: Broker) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            identifier=f"haulspot:{broker.prefix}",
            protocol=aiomqtt.ProtocolVersion.V5,
            will=aiomqtt.Will(broker.status_topic, OFFLINE, qos=1, retain=True),
            clean_start=False,
            keepalive=_KEEPALIVE_S,
            timeout=_ANSWER_WITHIN_S,
            max_queued_incoming_messages=_MAX_QUEUED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            properties=_properties(
                PacketTypes.CONNECT,
                SessionExpiryInterval=_SESSION_KEPT_S,
                ReceiveMaximum=_MAX_UNACKNOWLEDGED,
                MaximumPacketSize=8 * MAX_MESSAGE_BYTES,
            ),
        )
        self.pending_calls_threshold = _MAX_UNACKNOWLEDGED
        self._unheard = 0
        # aiomqtt 2 offers neither this nor a PUBACK's reason, so both come from its paho client.
        self._client.manual_ack_set(True)

    async def listen(self, topic: str) -> None:
        # The flag is kept, so that a retained message is known for one however it arrives.
        options = SubscribeOptions(
            qos=1, retainAsPublished=True, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND
        )
        for code in await self.subscribe(topic, options=options):
            if isinstance(code, ReasonCode) and code.is_failure:
                raise aiomqtt.MqttError(f"The subscription to {topic} was refused: {code}")

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._client.ack(message.mid, message.qos)

    async def tell(self, topic: str, text: str, expiry_s: int | None) -> bool:
        """Publish. False if the broker refused a message meanwhile, or had no subscriber."""
        expiry = {"MessageExpiryInterval": expiry_s} if expiry_s else {}
        unheard = self._unheard
        await self.publish(topic, text, 1, properties=_properties(PacketTypes.PUBLISH, **expiry))
        return unheard == self._unheard

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._unheard += reason_code.value != 0
        super()._on_publish(client, userdata, mid, reason_code, properties)


def _properties(packet_type: int, **values: int) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties
