"""The one place that wires a log, a service and a listening socket together."""

import asyncio
import gc
import logging
import signal
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import uvicorn
import uvloop
from starlette.types import ASGIApp

from api.access.hosts import Hosts, is_loopback
from api.access.keyring import Keyring
from api.http.app import create_app
from api.metrics import Metrics
from api.transports.broker import Broker
from api.transports.webhooks import Webhooks
from api.transports.websocket_protocol import PingingProtocol
from domain.errors import Forbidden, Malformed, Unavailable
from eventstore.location import Location
from formats.wire.jsontext import MAX_MESSAGE_BYTES
from projections.prepare import take_prepared
from service.service import Service
from service.settings import DEFAULT_HOST, DEFAULT_PORT, Settings
from service.workers import GC_THRESHOLD

_PING_EVERY_S = 10.0
_PONG_WITHIN_S = 20.0
_DRAIN_S = 5

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    location: Location
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    """0 takes any free port."""
    settings: Settings = field(default_factory=Settings)
    allowed_hosts: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    """None if the key is in the certificate's file."""
    broker: Broker | None = None


class Server:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._tls = tls_context(options.tls_cert, options.tls_key)
        self._stop_asked = False
        self._uvicorn: _Uvicorn | None = None

    def run(self, on_ready: Callable[[str], None]) -> None:
        """Serve until `stop`, SIGTERM or SIGINT. `on_ready` is given the address."""
        options = self._options
        with (
            options.location.locked(),
            listening_socket(options.host, options.port) as listener,
            options.location.open_log(writable=True) as log,
        ):
            take_prepared(options.location, log)
            keyring = Keyring(options.location, log)
            hosts = self._exposed_as(listener, keyring)
            service = Service(options.location, log, options.settings)
            uvloop.run(self._serve(service, keyring, hosts, listener, on_ready))

    def stop(self) -> None:
        """Finish what has been accepted, then end `run`. Any thread may call it."""
        self._stop_asked = True
        if self._uvicorn:
            self._uvicorn.stop()

    def _exposed_as(self, listener: socket.socket, keyring: Keyring) -> Hosts:
        options = self._options
        names = [options.host or "localhost", *options.allowed_hosts]
        if not is_loopback(listener.getsockname()[0]):
            if keyring.open:
                raise Forbidden(
                    "OpenSite",
                    f"The site has no token, so it is served only on loopback, not on "
                    f"{options.host}. Make one with `haulspot token create`.",
                )
            if not self._tls:
                logger.warning("Without --tls-cert, tokens cross the network in the clear")
            names.append(socket.gethostname())
        elif keyring.open and options.allowed_hosts:
            logger.warning("The site has no token: whoever reaches the proxy may do anything")
        return Hosts(names, options.allowed_origins)

    async def _serve(
        self,
        service: Service,
        keyring: Keyring,
        hosts: Hosts,
        listener: socket.socket,
        on_ready: Callable[[str], None],
    ) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, self.stop)
        webhooks = Webhooks(service, keyring)
        loops, broker_connected = [keyring.run, webhooks.run], None
        if self._options.broker:
            from api.transports.mqtt import Mqtt

            mqtt = Mqtt(service, self._options.broker)
            loops, broker_connected = [*loops, mqtt.run], lambda: mqtt.connected
        metrics = Metrics(service, webhooks, broker_connected)
        app = create_app(service, keyring, hosts, webhooks, metrics)
        server = self._uvicorn = _Uvicorn(self._config(app), service)
        server.should_exit = self._stop_asked
        tasks: list[asyncio.Task[None]] = []
        try:
            await service.start()
            tasks = [asyncio.create_task(loop()) for loop in loops]
            for task in tasks:
                # Serving on without one, with tokens that cannot be revoked say, is worse.
                task.add_done_callback(lambda _: self.stop() if not service.stopping else None)
            # What is loaded by now lives on, so the collector need not pause dispatch to visit it.
            gc.freeze()
            gc.set_threshold(GC_THRESHOLD)
            listener.listen(1024)
            on_ready(address_of(listener, "https" if self._tls else "http"))
            await server.serve([listener])
        finally:
            service.stopping = True
            for task in tasks:
                task.cancel()
            endings = await asyncio.gather(*tasks, return_exceptions=True)
            await service.stop()
        for ending in endings:
            if isinstance(ending, Exception):
                raise ending

    def _config(self, app: ASGIApp) -> uvicorn.Config:
        tls = self._tls
        return uvicorn.Config(
            app,
            ssl_context_factory=(lambda *_: tls) if tls else None,
            ws=PingingProtocol,
            # Above the limit, so that a message somewhat over it is refused in words.
            ws_max_size=8 * MAX_MESSAGE_BYTES,
            ws_ping_interval=_PING_EVERY_S,
            ws_ping_timeout=_PONG_WITHIN_S,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=_DRAIN_S,
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
        )


class _Uvicorn(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service
        self._loop = asyncio.get_running_loop()
        self._stop_asked = asyncio.Event()

    def stop(self) -> None:
        self.should_exit = True
        with suppress(RuntimeError):  # The loop has ended already.
            self._loop.call_soon_threadsafe(self._stop_asked.set)

    async def main_loop(self) -> None:
        """Run until `stop`, which uvicorn's own loop looks for only ten times a second."""
        ticking = asyncio.create_task(super().main_loop())
        ticking.add_done_callback(lambda _: self._stop_asked.set())
        await self._stop_asked.wait()
        ticking.cancel()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals alone. Uvicorn would raise them again, so a stop would not exit 0."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.stopping = True
        for connection in list(self.server_state.connections):
            # A client that has stopped reading would hold up the drain until it times out.
            if connection.transport.get_write_buffer_size():
                self._loop.call_later(1, connection.transport.abort)
        await super().shutdown(sockets)


@contextmanager
def listening_socket(host: str, port: int) -> Iterator[socket.socket]:
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind)
    except (OSError, UnicodeError) as error:
        raise Unavailable("CannotListen", f"Cannot listen on {host}: {error}.") from error
    with listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # Closing a socket waits for its buffer to empty, which a stalled client never allows.
            timeout_ms = int(_PING_EVERY_S + _PONG_WITHIN_S) * 1000
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, timeout_ms)
        try:
            listener.bind(address)
        except OSError as error:
            detail = f"Cannot listen on {host} port {port}: {error.strerror}."
            raise Unavailable("CannotListen", detail) from error
        yield listener


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        if key:
            raise Malformed("BadField", "--tls-key needs --tls-cert.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # An empty password, or OpenSSL would wait for one at the terminal.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        unreadable = not isinstance(error, ssl.SSLError)
        why = error.strerror if unreadable else "they must be a matching PEM pair, unencrypted"
        detail = f"Cannot use the certificate {certificate} with the key {key or certificate}"
        raise Malformed("BadField", f"{detail}: {why}.") from error
    return context


def address_of(listener: socket.socket, scheme: str) -> str:
    host, port = listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
