"""The campaign's haulage systems, which keep to what the manual asks of one and do no more.

A link sends a batch of reports and asks for a summary behind it, whose answer acknowledges them.
It repeats a batch only on a new connection, so no repeat makes up for an order that was lost.
"""

import itertools
import json
import socket
import time
from contextlib import suppress

import paho.mqtt.client as paho
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from haulspot.simulator.cache import PlaceCache
from tests.support.ahs import Received, equipment, message

_NOT_NOW = ("Starting", "Stopping", "NotLeader", "StoreUnavailable")
_SILENCE_S = 10
_ASK_AGAIN_S = 2
_STEP_S = 0.02


class Link:
    def __init__(self, pit, ledger, ahs_id, edition):
        self.ahs_id, self.edition = ahs_id, edition
        self.trucks = {}
        self.stamp = None
        """The `Timestamp` of the latest grant."""
        self._pit, self._ledger = pit, ledger
        self._unsent, self._batch = [], []
        self._open = False
        self._numbers = itertools.count()
        self._awaited = None
        """The `CorrelationId` of the summary that will acknowledge the batch."""
        self._asked_at = 0.0

    def __str__(self):
        return f"V{self.edition} by {type(self).__name__.removesuffix('Link')}"

    @property
    def settled(self):
        return self._open and not (self._unsent or self._awaited)

    def say(self, said):
        self._unsent.append(said)

    def sound(self):
        """Ask for a summary, so that `settled` shows that all before it has been heard."""
        self.say(message("PlaceCommandV1", {"Method": "GET", "Scope": "/summary"}))

    def _begin(self):
        with self._pit.lock:
            listed = [equipment(truck_id) for truck_id in self.trucks]
            fleet = message("FleetDefinitionV2", {"AHSId": self.ahs_id, "Equipment": listed})
            self._unsent[:0] = [fleet, *self._batch]
            self._batch, self._awaited, self._open = [], None, True

    def _due(self):
        """What is to be sent now."""
        with self._pit.lock:
            if not self._open:
                return []
            if self._awaited:
                overdue = time.monotonic() - self._asked_at > _ASK_AGAIN_S
                return [self._ask()] if overdue else []
            if not self._unsent:
                return []
            self._batch, self._unsent = self._unsent, []
            self._awaited = f"batch {next(self._numbers)}"
            return [*map(json.dumps, self._batch), self._ask()]

    def _ask(self):
        self._asked_at, body = time.monotonic(), {"Method": "GET", "Scope": "/summary"}
        return json.dumps(message("PlaceCommandV1", body, CorrelationId=self._awaited))

    def _hear(self, received):
        with self._pit.lock:
            self._ledger.witness("received", received)
            if received.kind == "MessageRejectedV1":
                if received.body["Reason"] in _NOT_NOW:
                    self._open = False
                else:
                    self._pit.surprise(f"A message was refused: {received}")
            elif received.kind == "PlaceSummaryV1":
                if self._open and self._awaited and received.get("CorrelationId") == self._awaited:
                    for said in self._batch:
                        self._ledger.witness("acknowledged", Received(said))
                    self._batch, self._awaited = [], None
            elif isinstance(received.body, dict) and received.truck in self.trucks:
                if received.kind.startswith("OccupyPlace"):
                    self.stamp = received["Timestamp"]
                self.trucks[received.truck].hear(received)


class WebSocketLink(Link):
    def work(self, stopped, urls):
        for url in itertools.cycle(urls):
            address = f"{url.replace('http', 'ws')}/ws/v{self.edition}"
            options = {"proxy": None, "max_size": None, "compression": None, "close_timeout": 0}
            with suppress(OSError, WebSocketException), connect(address, **options) as connection:
                self._converse(connection, stopped)
            self._open = False
            if stopped.wait(0.15):
                return

    def _converse(self, connection, stopped):
        cache, heard_at = PlaceCache(self._pit.faults.append), time.monotonic()
        self._hear(Received(json.loads(connection.recv(_SILENCE_S))))
        self._begin()
        while self._open and not stopped.is_set():
            for text in self._due():
                connection.send(text)
            try:
                received = Received(json.loads(connection.recv(_STEP_S)))
            except TimeoutError:
                if self._awaited and time.monotonic() - heard_at > _SILENCE_S:
                    raise
                continue
            heard_at = time.monotonic()
            cache.apply(received.kind, received.body)
            self._hear(received)


class MqttLink(Link):
    seconds_a_message = 0.0

    def work(self, stopped, port):
        self._topic = f"haulspot/{self.ahs_id}"
        while not stopped.wait(0.1):
            client = paho.Client(paho.CallbackAPIVersion.VERSION2, self.ahs_id)
            client.will_set(f"{self._topic}/status", "Offline", 1)
            client.on_message = self._sort
            with suppress(OSError):
                client.connect("127.0.0.1", port)
                client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.subscribe([(f"{self._topic}/out", 1), ("haulspot/status", 1)])
                while not stopped.is_set() and client.loop(_STEP_S) == paho.MQTT_ERR_SUCCESS:
                    for text in self._due():
                        client.publish(f"{self._topic}/in", text, 1)
                client.disconnect()
            self._open = False

    def _sort(self, client, _, received):
        if received.topic.endswith("/out"):
            time.sleep(self.seconds_a_message)
            self._hear(Received(json.loads(received.payload)))
        elif received.payload == b"Online":
            hello = message("SpotServiceV1", {"API": self.edition})
            client.publish(f"{self._topic}/in", json.dumps(hello), 1)
            self._begin()
        else:
            self._open = False
