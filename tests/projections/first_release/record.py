"""Records the logs beside this file, by playing each story to release fd8bc64 over real sockets.

    python -m tests.projections.first_release.record PATH/TO/THAT/RELEASES/bin/haulspot

Each story asserts the grants that the release sent. Trucks HT001 to HT003 speak Spot V1.
"""

import gzip
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.ahs import T1, T2, T3, equipment, pose, primary, spot, zone
from tests.support.service import Running

HERE = Path(__file__).parent
TRUCKS = (T1, T2, T3)


def diverted_and_back(server):
    """An old `LeftPlace` crosses a new grant of the spot, and both spots are given away."""
    ahs = _begin(server, spot(10, (1, 1)), spot(11, (1, 1)))
    _drive_onto(ahs, T1, 10)
    server.post(f"/api/trucks/{T1}/reissue", {"ToType": "Place", "PlaceId": 11})
    assert ahs.grants()[-1][-1] == 11
    ahs.socket.close()
    server.post(f"/api/trucks/{T1}/reissue", {"ToType": "Place", "PlaceId": 10})
    ahs = server.connect().fleet(*TRUCKS)
    assert ahs.grants()[-1][-1] == 10
    ahs.leave(T1, 1, 10)
    ahs.occupy(T1, 1, 11)
    ahs.approach(T2, 1, 1, ToType="Place", PlaceId=10)
    ahs.approach(T3, 1, 1, ToType="Place", PlaceId=11)
    assert ahs.grants() == [(T2, 1, None, 10), (T3, 1, None, 11)]


def repeated_arrival(server):
    """A repeated arrival at the queue frees the spot on which the truck stands."""
    ahs = _begin(server, spot(10, (1, 1)))
    ahs.approach(T1, 1, 1)
    ahs.approach(T2, 1, 1)
    ahs.settle()
    zone_id = server.post("/api/zones", zone(around=1))["Zone"]["id"]
    ahs.occupy(T1, 1, 1)
    ahs.leave(T1, 1, 1)
    ahs.occupy(T1, 1, 10)
    ahs.settle()
    server.http.delete(f"/api/zones/{zone_id}").raise_for_status()
    for truck in TRUCKS:
        ahs.send("DeactivateZoneResponseV1", {"ZoneId": zone_id, "Status": "Deactivated"}, truck)
    ahs.drain()
    ahs.occupy(T1, 1, 1)
    assert (T2, 1, None, 10) in ahs.grants()


def one_name_for_two(server):
    """A dismissal that is meant for a dropped truck frees the spot of a new one of its name."""
    ahs = _begin(server, spot(10, (1, 1)), spot(11, (1, 1)))
    _drive_onto(ahs, T1, 10)
    ahs.fleet({**equipment(T2), "HID": "HT001"}, T3).drain()
    _drive_onto(ahs, T2, 11)
    server.post("/api/trucks/HT001/dismiss")
    ahs.drain()
    ahs.approach(T3, 1, 1)
    assert ahs.grants() == [(T3, 1, None, 11)]


def nose_to_tail(server):
    """Two 15 m trucks get spots 13 m apart, which the first rules allowed."""
    ahs = _begin(server, spot(10, (1, 1)), spot(11, (1, 1), **pose(10.25)))
    _drive_onto(ahs, T1, 10)
    ahs.approach(T2, 1, 1)
    assert ahs.grants() == [(T2, 1, None, 11)]


def _begin(server, *spots):
    for place in (primary(1, 1), *spots):
        server.post("/api/places", place)
    return server.connect().fleet(*TRUCKS)


def _drive_onto(ahs, truck, spot_id):
    ahs.approach(truck, 1, 1, ToType="Place", PlaceId=spot_id)
    ahs.occupy(truck, 1, 1)
    ahs.leave(truck, 1, 1)
    ahs.occupy(truck, 1, spot_id)
    assert ahs.grants() == [(truck, 1, None, spot_id)]


class Release(Running):
    def __init__(self, folder, program):
        super().__init__(folder)
        self._command = [program, "serve", "--data", folder, "--port", "0"]

    def _launch(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.PIPE, text=True)
        return re.search(r"http://\S+", self._process.stdout.readline())[0]

    def stop(self):
        self._clients.close()
        self._process.terminate()
        self._process.communicate()


if __name__ == "__main__":
    for story in (diverted_and_back, repeated_arrival, one_name_for_two, nose_to_tail):
        with TemporaryDirectory() as folder:
            with Release(folder, sys.argv[1]) as running:
                story(running)
            with closing(sqlite3.connect(f"{folder}/events.db")) as db:
                db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            log = Path(folder, "events.db").read_bytes()
            (HERE / f"{story.__name__}.db.gz").write_bytes(gzip.compress(log, mtime=0))
