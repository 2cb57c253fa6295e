"""Real servers for tests: in a thread, which is quick, or in a process, which can be killed."""

import os
import queue
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import httpx

from eventstore.location import Location
from haulspot.server import Options, Server
from service.settings import Settings
from tests.support.ahs import Ahs

ROOT = Path(__file__).resolve().parents[2]


def eventually(probe, timeout=20.0):
    """The first truthy result of `probe`."""
    deadline = time.monotonic() + timeout
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return result


class Running:
    """What a test can do with a server, however it runs. Use it as a context manager."""

    url = ""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.port = 0
        self._clients = ExitStack()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Start, on the same port as before if it has run before."""
        self.url = self._launch()
        self.port = int(self.url.rsplit(":", 1)[1])
        client = httpx.Client(base_url=self.url, timeout=60, trust_env=False, verify=False)
        self.http = self._clients.enter_context(client)
        return self

    def restart(self):
        self.stop()
        return self.start()

    def connect(self, edition=1, **options):
        """A WebSocket client that has read its greeting."""
        return self._clients.enter_context(Ahs(self.url, edition, **options))

    def get(self, path, **params):
        response = self.http.get(path, params=params or None)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, body=None, expect=(200, 201, 202, 204)):
        response = self.http.post(path, json=body)
        assert response.status_code in expect, response.text
        return response.json() if response.content else None

    def items(self, path, **params):
        """Every item of a list, through all its pages."""
        found, page = [], {"Next": None}
        while True:
            after = {"after": page["Next"]} if page["Next"] else {}
            page = self.get(path, **{"limit": 1000, **params, **after})
            found += page["Items"]
            if page["Next"] is None:
                return found


class ThreadServer(Running):
    """`settings` are those of `service.settings.Settings`; `options` those of `Options`."""

    def __init__(self, folder, *, database_url=None, options=None, **settings):
        super().__init__(folder)
        self._location = Location(self.folder, database_url)
        self._options = {
            "settings": Settings(worker_processes=False, **settings),
            **(options or {}),
        }
        self._thread = None

    def _launch(self):
        outcome = queue.Queue()
        self._server = Server(Options(self._location, port=self.port, **self._options))

        def run():
            try:
                self._server.run(outcome.put)
            except BaseException as error:
                outcome.put(error)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        result = outcome.get(timeout=60)
        if isinstance(result, BaseException):
            raise result
        return result

    def stop(self):
        self._clients.close()
        if self._thread:
            self._server.stop()
            self._thread.join(30)
            assert not self._thread.is_alive()
            self._thread = None


class ProcessServer(Running):
    """`haulspot serve` itself, with any further `arguments`. Its stderr is in `log_path`."""

    def __init__(self, folder, *arguments, env=None):
        super().__init__(folder)
        self._env = {**os.environ, **(env or {})}
        self._arguments = [str(each) for each in arguments]
        self.log_path = self.folder.with_name(self.folder.name + ".log")
        self.process = None

    def spawn(self):
        """Start the process, and do not wait for it to serve."""
        command = ["serve", "--data", str(self.folder), "--port", str(self.port), *self._arguments]
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "haulspot", *command],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                cwd=ROOT,
                env=self._env,
            )

    def _launch(self):
        self.spawn()
        found = re.search(r"https?://\S+", self.process.stdout.readline())
        assert found, self.log_path.read_text()
        return found[0]

    def kill(self):
        """kill -9. Returns the exit status."""
        return self._end(signal.SIGKILL)

    def stop(self):
        self._clients.close()
        return self._end(signal.SIGTERM)

    def _end(self, number):
        process, self.process = self.process, None
        if process is None:
            return None
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        status = process.wait(30)
        process.stdout.close()
        self._clients.close()
        return status


def haulspot(*arguments, env=None, **options):
    """Run the command line to its end."""
    return subprocess.run(
        [sys.executable, "-m", "haulspot", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        **options,
    )
