"""Haulage systems that speak REST and MQTT, and what tests of a guarded site need."""

import json
import queue
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from paho.mqtt import client as paho
from prometheus_client.parser import text_string_to_metric_families

from eventstore.location import Location
from service.tokens import create_token, revoke_tokens
from tests.support.ahs import AHS, Conversation, Received, message


def new_token(folder, name, role, database_url=None, **options):
    folder.mkdir(parents=True, exist_ok=True)
    with Location(folder, database_url).open_log(writable=True) as log:
        return create_token(log, name, role, 0, **options)


def revoke(folder, name, database_url=None):
    with Location(folder, database_url).open_log(writable=True) as log:
        revoke_tokens(log, name, 0)


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def certificate(folder):
    """The files of a self-signed certificate for 127.0.0.1, and of its key."""
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not installed")
    files = folder / "cert.pem", folder / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    output = ["-out", files[0], "-keyout", files[1]]
    subprocess.run([*command.split(), *names, *output], check=True, capture_output=True)
    return files


def metric(server, name, **labels):
    """One sample of /metrics, or None."""
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    wanted = f"haulspot_{name}", labels
    return next((each.value for each in samples if (each.name, each.labels) == wanted), None)


def alert_kinds(server):
    return [alert["Kind"] for alert in server.items("/api/alerts")]


def read_greeting(ahs):
    ahs.greeting = [ahs.hear()]
    assert ahs.greeting[0].kind == "SpotServiceV1", ahs.greeting
    ahs.greeting += [ahs.hear()]
    if ahs.greeting[0].body["API"] == 1:
        ahs.greeting += [ahs.hear()]
        ahs.greeting += [ahs.hear() for _ in range(ahs.greeting[2].body["DocumentCount"])]
    return ahs


class Receiver(ThreadingHTTPServer):
    """A webhook on loopback. `answer` gives the status for each message, and may block."""

    daemon_threads = True

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Hook)
        if tls:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            context.load_cert_chain(*tls)
            self.socket = context.wrap_socket(
                self.socket, server_side=True, do_handshake_on_connect=False
            )
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}/hook"
        self.answer = lambda received: 202
        self.attempts = []
        """The path, headers and message of every POST."""
        self.accepted = queue.Queue()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A service that distrusts the certificate, or stops, hangs up."""

    def tried(self, kind):
        return [received for _, _, received in self.attempts if received.kind == kind]


class _Hook(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        text = self.rfile.read(int(self.headers["Content-Length"])).decode()
        received = Received(json.loads(text))
        self.server.attempts.append((self.path, self.headers, received))
        status = self.server.answer(received)
        if status == 202:
            self.server.accepted.put(text)
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass


class RestAhs(Conversation):
    """A refusal comes as a problem document, which it hears as the message that means the same."""

    def __init__(self, server, receiver, edition=1, ahs=AHS, token=None, **webhook):
        super().__init__()
        self.server, self.receiver, self._headers = server, receiver, bearer(token)
        self.path = f"/api/fleets/{ahs}/webhook"
        body = {"Url": receiver.url, "API": edition, **webhook}
        response = server.http.put(self.path, json=body, headers=self._headers)
        assert response.status_code == 200, response.text
        read_greeting(self)

    def close(self):
        assert self.server.http.delete(self.path, headers=self._headers).status_code == 204

    def write(self, text):
        response = self.server.http.post("/api/messages", content=text, headers=self._headers)
        if response.status_code != 202:
            assert response.headers["content-type"] == "application/problem+json"
            body = {"Reason": response.json()["Reason"], "Detail": response.json()["detail"]}
            self._unread.append(Received(message("MessageRejectedV1", body)))

    def read(self):
        return self.receiver.accepted.get(timeout=20)


class MqttAhs(Conversation):
    """It subscribes and waits for the service. `hello` then begins the conversation."""

    def __init__(self, port, prefix="haulspot", ahs=AHS, *, login=None, ca=None, keep=False):
        super().__init__()
        self.base = f"{prefix}/{ahs}"
        self.inbox, self.statuses = queue.Queue(), queue.Queue()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2,
            self.base if keep else "",
            clean_session=not keep,
            reconnect_on_failure=False,
        )
        if login:
            self.client.username_pw_set(*login)
        if ca:
            self.client.tls_set(str(ca))
        self.client.will_set(f"{self.base}/status", "Offline", 1)
        self.client.on_message = self._sort
        subscribed = threading.Event()
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe([(f"{self.base}/out", 1), (f"{prefix}/status", 1)])
        self.client.loop_start()
        assert subscribed.wait(20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def close(self):
        self.publish("status", "Offline")
        self.__exit__()

    def await_status(self, wanted):
        while self.statuses.get(timeout=20) != wanted:
            pass
        return self

    def hello(self, edition=1):
        self.await_status("Online").send("SpotServiceV1", {"API": edition})
        return read_greeting(self)

    def publish(self, leaf, text, retain=False):
        self.client.publish(f"{self.base}/{leaf}", text, 1, retain).wait_for_publish(20)

    def write(self, text):
        self.client.publish(f"{self.base}/in", text, 1)

    def read(self):
        received = self.inbox.get(timeout=20)
        assert (received.qos, received.retain) == (1, False)
        return received.payload.decode()

    def _sort(self, client, userdata, received):
        if received.topic.endswith("/out"):
            self.inbox.put(received)
        else:
            self.statuses.put(received.payload.decode())
