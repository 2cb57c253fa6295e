"""The servers of one site in the campaign: its nodes, their database and a broker."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from eventstore.location import Location
from tests.outage.watching import readiness
from tests.support.broker import Mosquitto
from tests.support.postgres import Cluster, execute, need_postgres
from tests.support.relay import Relay, free_port
from tests.support.service import ProcessServer

TOPOLOGIES = {
    "sqlite": "One node, SQLite",
    "postgres": "Two nodes, one PostgreSQL",
    "sync": "Two nodes, synchronous replica",
    "async": "Two nodes, asynchronous replica",
}
_TIMERS = ("--retry", 0.5, "--retry-cap", 2, "--silence", 2, "--snapshot-every", 3000)


def faketime():
    """The library that gives a process a wall clock of its own. Skips the test without it."""
    found = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    return found or pytest.skip("libfaketime is not installed")


class Node(ProcessServer):
    """A `haulspot serve` with its own clock, and its own stretch of network to each database."""

    def __init__(self, folder, broker_port, relays):
        self.relays = relays
        self._clock = folder.with_name(f"{folder.name}.clock")
        self.set_clock(0)
        arguments = [*_TIMERS, "--mqtt", f"mqtt://127.0.0.1:{broker_port}"]
        if relays:
            hosts = ",".join(f"127.0.0.1:{relay.port}" for relay in relays)
            arguments += ["--database", f"postgresql://haulspot@{hosts}/postgres"]
        env = {
            "LD_PRELOAD": str(faketime()),
            "FAKETIME_TIMESTAMP_FILE": str(self._clock),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # Or a thread that waits for the GIL spins.
            "NO_FAKE_STAT": "1",
            "PYTHONPATH": str(Path(__file__).with_name("under_faketime")),
            "PYTHONDONTWRITEBYTECODE": "",  # Or each start compiles the service again.
        }
        super().__init__(folder, *arguments, env=env)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def set_clock(self, ahead_s):
        """It takes effect within two seconds."""
        self.ahead_s = ahead_s
        draft = self._clock.with_suffix(".draft")
        draft.write_text(f"{ahead_s:+d}\n")
        draft.replace(self._clock)


class Servers(ExitStack):
    def __init__(self, folder, topology):
        super().__init__()
        self.topology = topology
        self.primary = self.replica = None
        self.nodes = []
        self._folder = folder
        self._spare = 1
        """Which of each node's relays leads to the replica."""

    def start(self):
        self.broker = self.enter_context(Mosquitto())
        self.to_broker = self.enter_context(Relay(self.broker.port))
        replicated = self.topology in ("sync", "async")
        if self.topology != "sqlite":
            need_postgres()
            self.callback(self._remove_clusters)
            self.primary = Cluster().__enter__()
            # The templates are two thirds of what each new replica has to copy.
            for name in ("template0", "template1") if replicated else ():
                execute(self.primary.url(), f"ALTER DATABASE {name} IS_TEMPLATE false")
                execute(self.primary.url(), f"DROP DATABASE {name}")
        for name in "ab" if self.primary else "a":
            count = 2 if replicated else 1 if self.primary else 0
            relays = [self.enter_context(Relay(self.primary.port)) for _ in range(count)]
            self.nodes.append(node := Node(self._folder / name, self.to_broker.port, relays))
            self.callback(node.kill)
        if replicated:
            self.replication = self.enter_context(Relay(self.primary.port))
            self.add_replica()
        for node in self.nodes:
            node.start()

    def location(self, node):
        """The node's folder, and the log as it is reached with no relay."""
        return Location(node.folder, self.primary and self.primary.url())

    def leader(self):
        return next((node for node in self.nodes if readiness(node) == "Ready"), None)

    def add_replica(self):
        self.replication.to = self.primary.port
        self.replication.mend()
        self.replica = Cluster(self.primary, self.replication.port).__enter__()
        for node in self.nodes:
            relay = node.relays[self._spare]
            relay.to = self.replica.port
            relay.mend()
        self.primary.await_replica()
        self.primary.require_replica(self.topology == "sync")

    def promote(self, silently):
        """Lose the primary for good, with all that is still on its way to the replica."""
        for node in self.nodes if silently else ():
            node.relays[1 - self._spare].cut()
        self.primary.__exit__()
        self.primary, self.replica, self._spare = self.replica, None, 1 - self._spare
        self.replication.drop()
        self.primary.promote()

    def _remove_clusters(self):
        for cluster in filter(None, (self.replica, self.primary)):
            cluster.__exit__()
