"""What the campaign does to a site.

Each blow returns the seconds until a node was ready again, if it stops dispatch. A clock that it
sets, and a broker that it slows or limits, stay so for the blows that follow.
"""

import shutil
import signal
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

from tests.outage.links import MqttLink
from tests.outage.pit import SPOTS
from tests.outage.servers import TOPOLOGIES
from tests.outage.watching import all_ended, children, readiness
from tests.support.ahs import survey
from tests.support.postgres import execute
from tests.support.service import haulspot

IMPORTED_PLACES = 1500
"""More than the 1,000 messages that Mosquitto queues for a client by default."""
_HOUR_S = 3600
_CLOCKS_S = (0, 0, -_HOUR_S, _HOUR_S, -30 * 24 * _HOUR_S, 365 * 24 * _HOUR_S)


def kill(shift):
    """kill -9 the leader, and at times again as it starts."""
    leader = shift.leader()
    workers, alone = children(leader), len(shift.servers.nodes) == 1
    shift.hurry()
    struck = time.monotonic()
    leader.kill()
    ready_s = None if alone else _seconds_until_ready(shift, struck, but=leader)
    shift.until("a killed node's workers end", lambda: all_ended(workers), 0.1)
    if shift.random.random() < 0.1:
        leader.spawn()
        shift.pause(0.5, 1.5)
        assert leader.kill() == -signal.SIGKILL, "The service did not start."
    began = time.monotonic()
    assert readiness(leader.start()) == ("Ready" if alone else "NotLeader")
    return time.monotonic() - began if alone else ready_s


def freeze(shift):
    """Stop the leader's process until another leads, or if there is none for some seconds."""
    leader, alone = shift.leader(), len(shift.servers.nodes) == 1
    shift.hurry()
    leader.process.send_signal(signal.SIGSTOP)
    ready_s = None if alone else _seconds_until_ready(shift, time.monotonic(), but=leader)
    shift.pit.call_in()
    shift.pause(0, 3 if alone else 1)
    leader.process.send_signal(signal.SIGCONT)
    if not alone:
        assert readiness(leader) != "Ready", "A thawed leader still says that it is ready."
        shift.until("the old leader follows", lambda: readiness(leader) == "NotLeader", 0.1)
    return ready_s


def partition(shift):
    """Cut the leader off from PostgreSQL, while its trucks can still reach it."""
    leader = shift.leader()
    shift.hurry()
    for relay in leader.relays:
        relay.cut()
    ready_s = _seconds_until_ready(shift, time.monotonic(), but=leader)
    assert readiness(leader) != "Ready", "A leader that is cut off still says that it is ready."
    shift.pause(0, 1)
    dropped = shift.random.random() < 0.5
    for relay in leader.relays:
        if dropped:
            relay.drop()
        relay.mend()
    shift.until("the old leader follows", lambda: readiness(leader) == "NotLeader", 0.1)
    return ready_s


def restart_database(shift):
    """Crash PostgreSQL or stop it cleanly, and start it again."""
    servers = shift.servers
    shift.hurry()
    servers.primary.stop(shift.random.choice(["immediate", "fast"]))
    shift.until("no node leads", lambda: not servers.leader())
    servers.primary.start()
    return _seconds_until_ready(shift, time.monotonic())


def promote(shift):
    """Lose the primary and promote the replica, which has often been cut off for a while.

    At times the leader dies with the primary, or the primary's host falls silent.
    """
    leader, with_it = shift.leader(), shift.random.choices([None, "leader", "host"], [6, 1, 1])[0]
    if shift.random.random() < 0.75:
        shift.servers.replication.cut()
        shift.pause(0, 1)
        shift.pit.call_in()
    shift.hurry()
    if with_it == "leader":
        leader.kill()
    ready_s = _promote(shift, silently=with_it == "host")
    if with_it == "leader":
        leader.start()
    return ready_s


def lose_replica(shift):
    """Restart the primary while a commit waits for the replica, and then promote that."""
    servers, pit, leader = shift.servers, shift.pit, shift.leader()
    (heir,) = (node for node in servers.nodes if node is not leader)
    shift.load_each_truck()
    with pit.standing_still():
        shift.settle()
        servers.replication.cut()
        with pit.lock:
            # Any further commit would wait too, and hide what is done with this one.
            truck = shift.random.choice(pit.trucks)
            truck.call_in()
            truck.move()
        shift.pause(0.2, 0.5)
        # The heir sleeps through the restart, so it has no failure to make it wary.
        heir.process.send_signal(signal.SIGSTOP)
        servers.primary.stop("immediate")
        for relay in leader.relays:
            relay.cut()
        servers.primary.start()
        heir.process.send_signal(signal.SIGCONT)
        shift.pause(1.5, 2.5)
        for relay in leader.relays:
            relay.mend()
        return _promote(shift)


def roll_back(shift):
    """Put an older `events.db` in the place of the log, as a restored disk image would."""
    (node,) = shift.servers.nodes
    log, older = node.folder / "events.db", shift.folder / "older.db"
    with closing(sqlite3.connect(log)) as source, closing(sqlite3.connect(older)) as copy:
        source.backup(copy)
    shift.pause(0, 1)
    shift.hurry()
    node.kill()
    with shift.replacing_the_log():
        for each in node.folder.glob("events.db*"):
            each.unlink()
        older.rename(log)
        node.start()


def restore(shift):
    """Lose the log's disk, and restore a backup."""
    servers, backup = shift.servers, shift.folder / "backup.db"
    first = servers.nodes[0]
    database = ("--database", servers.primary.url()) if servers.primary else ()
    _run("backup", backup, "--data", first.folder, *database)
    shift.pit.call_in()
    shift.pause(0, 1)
    with shift.replacing_the_log():
        for node in servers.nodes:
            node.kill()
        if database:
            execute(servers.primary.url(), "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        shutil.move(first.folder, shift.folder / f"lost-{time.monotonic_ns()}")
        _run("restore", backup, "--data", first.folder, *database)
        backup.unlink()
        for node in servers.nodes:
            node.start()


def restart_broker(shift):
    """Kill Mosquitto with all that it holds. It comes back with tight limits, or the usual."""
    broker = shift.servers.broker
    shift.hurry()
    broker.kill()
    shift.pause(0, 0.5)
    tight = {"max_queued_messages": 100, "max_packet_size": 128 << 10}
    broker.settings = shift.random.choice([{}, tight])
    broker.start()


def slow_broker(shift):
    """Hold all traffic between the service and the broker up, and leave some delay."""
    relay = shift.servers.to_broker
    shift.hurry()
    relay.cut()
    shift.pause(0.5, 2)
    relay.delay_s = shift.random.choice([0, 0, 0.002])
    relay.mend()


def step_clock(shift):
    """Step the leader's wall clock. An alert must say so, and retries and `Silence` still come."""
    leader, (stalled, forgetful, *_) = shift.leader(), shift.pit.trucks

    def alerts(**filters):
        return shift.control.get("/api/alerts", **filters)["Items"]

    def on_time():
        forgetful.call_in()
        stamped = datetime.fromisoformat(forgetful.link.stamp or "1970-01-01").timestamp()
        return abs(stamped - leader.ahead_s - time.time()) < 60

    def missed():
        if forgetful.misses_next_grant:
            forgetful.call_in()
        return not forgetful.misses_next_grant

    for alert in alerts(kind="ClockSkew"):
        shift.control.write("DELETE", f"/api/alerts/{alert['AlertId']}")
    leader.set_clock(shift.random.choice([each for each in _CLOCKS_S if each != leader.ahead_s]))
    shift.until("the step raises ClockSkew", lambda: alerts(kind="ClockSkew"), 0.3)
    stalled.stalls_on_spot = forgetful.misses_next_grant = True
    stalled.call_in()
    shift.until("a truck misses a grant", missed)
    shift.until("messages carry the clock's time", on_time)
    shift.until("a truck stalls", lambda: stalled.at in SPOTS)
    shift.until("it raises Silence", lambda: alerts(kind="Silence", vehicle=stalled.id), 0.3)
    stalled.stalls_on_spot = False


def import_places(shift):
    """Import a survey while the MQTT fleets read slowly, and at times kill the leader in it.

    Their trucks must load while they are still slow.
    """
    first = 1000 + shift.imported
    shift.imported += IMPORTED_PLACES
    content = survey(first, IMPORTED_PLACES)
    slow = [link for link in shift.links if isinstance(link, MqttLink)]
    for link in slow:
        link.seconds_a_message = 0.03
    importing = shift.in_thread(
        lambda: shift.control.write("POST", "/api/places/import", content=content)
    )
    if shift.random.random() < 0.3:
        shift.pause(0, 0.8)
        kill(shift)
    shift.until("the import is answered", lambda: not importing.is_alive())
    shift.load_each_truck()
    for link in slow:
        link.seconds_a_message = 0
    for place_id in (first, first + IMPORTED_PLACES - 1):
        shift.control.get(f"/api/places/{place_id}")


class Blow(NamedTuple):
    name: str
    deal: Callable
    weight: int
    topologies: tuple[str, ...] = tuple(TOPOLOGIES)
    loses_in: tuple[str, ...] = ()
    """The topologies in which it may lose what has been acknowledged or sent."""

    def may_lose(self, topology):
        return topology in self.loses_in


_POSTGRES = ("postgres", "sync", "async")
BLOWS = {
    blow.name: blow
    for blow in (
        Blow("kill", kill, 4),
        Blow("freeze", freeze, 3),
        Blow("partition", partition, 3, _POSTGRES),
        Blow("restart-database", restart_database, 3, _POSTGRES),
        Blow("promote", promote, 4, ("sync", "async"), loses_in=("async",)),
        Blow("lose-replica", lose_replica, 2, ("sync",)),
        Blow("roll-back", roll_back, 2, ("sqlite",), loses_in=("sqlite",)),
        Blow("restore", restore, 1, ("sqlite", "postgres"), loses_in=("sqlite", "postgres")),
        Blow("restart-broker", restart_broker, 3),
        Blow("slow-broker", slow_broker, 2),
        Blow("step-clock", step_clock, 3),
        Blow("import", import_places, 1),
    )
}


def _seconds_until_ready(shift, since, but=None):
    nodes = [node for node in shift.servers.nodes if node.process and node is not but]
    shift.until("a node leads", lambda: any(readiness(node) == "Ready" for node in nodes), 0.04)
    return time.monotonic() - since


def _promote(shift, silently=False):
    with shift.replacing_the_log():
        shift.servers.promote(silently)
    ready_s = _seconds_until_ready(shift, time.monotonic())
    shift.servers.add_replica()
    return ready_s


def _run(*command):
    done = haulspot(*command)
    assert done.returncode == 0, done.stderr
