"""A stretch of network between two of the tests' own servers, which they may cut or slow."""

import socket
import sys
import threading
import time
from contextlib import suppress


def free_port():
    """A port for a server. On Linux no other program is given it while that server is down."""
    probe = socket.socket()
    probe.bind(("127.0.0.1", 0))
    port = probe.getsockname()[1]
    if sys.platform == "linux":
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.detach()  # It stays bound, and never listens.
    probe.close()
    return port


class Relay:
    """Passes connections from its own `port` to the loopback port `to`. A context manager."""

    def __init__(self, to):
        self.to = to
        """It may be changed, for later connections."""
        self.delay_s = 0.0
        """How long each read is held back."""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._passing = threading.Event()
        self._passing.set()
        self._sockets = set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _hang_up(self._listener)
        self.drop()
        self.mend()

    def cut(self):
        """Pass nothing, not even a close, and tell neither end. What is sent meanwhile waits."""
        self._passing.clear()

    def mend(self):
        self._passing.set()

    def drop(self):
        """End the present connections, and lose what waits in them."""
        for each in list(self._sockets):
            _hang_up(each)

    def _accept(self):
        with self._listener, suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near):
        with near, socket.socket() as far, suppress(OSError):
            self._sockets |= {near, far}
            try:
                self._passing.wait()
                far.connect(("127.0.0.1", self.to))
                for each in (near, far):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                back = threading.Thread(target=self._pass, args=(far, near), daemon=True)
                back.start()
                self._pass(near, far)
                back.join()
            finally:
                self._sockets -= {near, far}

    def _pass(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.delay_s:
                    time.sleep(self.delay_s)
                self._passing.wait()
                sink.sendall(data)
        self._passing.wait()
        _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
