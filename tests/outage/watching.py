"""Looking at a service from outside: its readiness, its sockets and its processes."""

import json
import subprocess

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.ahs import T1, Received, primary, spot


def readiness(server):
    """`Ready`, the reason why not, or None if there is no answer."""
    try:
        answer = server.http.get("/readyz")
    except httpx.TransportError:
        if process := getattr(server, "process", None):
            assert process.poll() is None, f"the service ended with {process.returncode}"
        return None
    return "Ready" if answer.status_code == 200 else answer.json()["Reason"]


def last_words(socket):
    """The messages that come before the service closes the socket, and the closing code."""
    heard = []
    with pytest.raises(ConnectionClosed) as closed:  # noqa: PT012
        while True:
            heard.append(Received(json.loads(socket.recv(timeout=30))))
    return heard, closed.value.rcvd and closed.value.rcvd.code


def place_ids(server):
    return [next(iter(item.values()))["PlaceId"] for item in server.items("/api/places")]


def open_shovel(server):
    """Queue 1 on way 5, spot 2, and an AHS whose one truck has not approached yet."""
    server.post("/api/places", primary(1, 5))
    server.post("/api/places", spot(2, (5, 1)))
    ahs = server.connect()
    ahs.fleet(T1)
    for each in ahs.drain():
        if each.kind == "SyncActiveZonesRequestV1":
            ahs.send("SyncActiveZonesResponseV1", {"Status": "Activated"}, T1)
    return ahs


def living():
    """Each process that has not ended, as (pid, parent's pid, command)."""
    listed = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], text=True)
    rows = (line.split(None, 3) for line in listed.splitlines())
    return [(int(row[0]), int(row[1]), row[-1]) for row in rows if not row[2].startswith("Z")]


def children(server, running=""):
    return {
        pid for pid, parent, line in living() if parent == server.process.pid and running in line
    }


def workers(server):
    return children(server, "spawn_main")


def all_ended(pids):
    return not pids & {pid for pid, _, _ in living()}
