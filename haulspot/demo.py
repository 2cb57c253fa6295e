"""A throwaway site with the simulator driving it."""

import asyncio
import socket
import threading
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.errors import Unavailable
from eventstore.location import Location
from haulspot import server
from haulspot.simulator import run as simulator
from haulspot.simulator.options import Options, SimulationError
from service.settings import DEFAULT_HOST, DEFAULT_PORT

_HEAD_START_S = 160
"""The first trucks' drive from the yard, in which there is nothing to dispatch."""


def run_demo(port: int | None, speed: float, faults: bool) -> None:
    failures: list[Exception] = []

    def drive(url: str) -> None:
        options = Options(
            url=url, speed=speed, minutes=None, faults=faults, head_start_s=_HEAD_START_S
        )
        try:
            asyncio.run(simulator.run(options, lambda line: print(line, flush=True)))
        except SimulationError as error:
            failures.append(Unavailable("DemoFailed", str(error)))
            site.stop()
        except Exception as error:
            failures.append(error)
            site.stop()

    def ready(url: str) -> None:
        print(f"Haulspot's console is at {url} (Ctrl-C stops the demo)\n", flush=True)
        threading.Thread(target=drive, args=(url,), daemon=True).start()

    with TemporaryDirectory(prefix="haulspot-demo-", ignore_cleanup_errors=True) as folder:
        chosen = _usual_port_if_free() if port is None else port
        site = server.Server(server.Options(Location(Path(folder)), port=chosen))
        site.run(ready)
    if failures:
        raise failures[0]


def _usual_port_if_free() -> int:
    with suppress(OSError), socket.create_server((DEFAULT_HOST, DEFAULT_PORT)):
        return DEFAULT_PORT
    return 0
