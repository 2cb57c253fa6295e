import asyncio
import itertools
import socket
import threading

import pytest

from haulspot.simulator.builtin import ironbark
from haulspot.simulator.geometry import Frame
from haulspot.simulator.options import Options, SimulationError
from haulspot.simulator.run import run
from tests.haulspot.simulator.shifts import findings, shift
from tests.support.service import ProcessServer


def test_every_truck_hauls_a_load_and_the_site_is_left_free(server):
    lines, heard = [], []
    result = shift(server, lines.append, api="mixed", witness=lambda _, m: heard.extend(m))
    assert (findings(result), result.world.loads, result.world.tonnes) == ([], 3, 60 + 40.5 + 40.5)
    assert sum("has dumped" in line for line in lines) == 3
    assert {"LeavePlaceV1", "LeavePlaceResponseV1", "TaskCompleteV1"} <= set(heard)
    assert [truck["LastMile"] for truck in server.items("/api/trucks")] == [None] * 3
    assert server.items("/api/alerts") == []


def test_waiting_trucks_stand_behind_one_another(server):
    def no_spots(_, message):
        if "OccupyPlaceV1" in message:
            message["OccupyPlaceV1"]["SpotId"] = 0

    assert len(shift(server, trucks=12, witness=no_spots).stuck) == 12
    frame = Frame(-23.2, 119.3, 0)
    points = [frame.point(p["Longitude"], p["Latitude"]) for p in server.items("/api/positions")]
    gaps = [min(abs(a - b) for b in points if b is not a) for a in points]
    assert gaps == pytest.approx([16] * 12, abs=0.1)


def test_a_shovel_with_two_spots_loads_one_truck_at_a_time(server):
    lines = []
    assert findings(shift(server, lines.append, scenario=None, trucks=6)) == []
    assert {"2", "3"} <= {line.split()[-3] for line in lines if line.endswith("at EX01")}
    times = [line[:8].split(":") for line in lines if line.endswith("by EX01")]
    seconds = [int(minutes) * 60 + int(seconds) for _, minutes, seconds in times]
    assert min(b - a for a, b in itertools.pairwise(seconds)) > 0.89 * 1.9 * 90


def test_a_mixed_fleet_gets_through_faults_and_leaves_only_the_standing_zones(server):
    result = shift(server, scenario=None, trucks=8, minutes=25, faults=True, api="mixed", seed=3)
    assert findings(result) == []
    assert {"exception", "memory lost", "zone created", "connection dropped"} <= set(
        result.world.faults
    )
    assert {"link slow", "diverted", "diverted back", "dismissed"} <= set(result.world.faults)
    left = [z["Zone"] for z in server.items("/api/zones") if z["State"] != "Deleted"]
    assert {zone["properties"]["name"] for zone in left} == {z.name for z in ironbark().zones}


def test_a_run_after_one_cut_short_reuses_its_places(server):
    def interrupt(line):
        if "is loaded" in line:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        shift(server, interrupt, api="mixed")
    assert any(truck["LastMile"] for truck in server.items("/api/trucks"))
    places = {place["PlaceUuid"] for place in server.items("/api/places")}
    assert server.http.patch("/api/places/1", json={"PlaceState": "Closed"}).is_success
    result = shift(server, api="2")
    assert (findings(result), result.world.loads) == ([], 3)
    assert {place["PlaceUuid"] for place in server.items("/api/places")} == places


def test_a_shift_survives_the_service_being_killed(tmp_path):
    grants, restart = itertools.count(), None
    with ProcessServer(tmp_path / "site") as server, socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))

        def kill_once(_, message):
            nonlocal restart
            if "OccupyPlaceV1" in message and next(grants) == 2:
                server.kill()
                restart = threading.Thread(target=server.start)
                restart.start()

        urls = f"http://127.0.0.1:{dead.getsockname()[1]},{server.url}"
        result = shift(server, url=urls, api="mixed", witness=kill_once)
        restart.join()
    assert (findings(result), result.world.loads, result.summary()["Reconnections"]) == ([], 3, 2)


def test_a_service_that_stays_away_ends_the_run(server):
    with pytest.raises(SimulationError, match=r"has been away for 0\.2 s"):
        shift(server, lambda _: server.stop(), patience_s=0.2)


def test_a_paced_shift_shows_trucks_moving_until_it_is_cancelled(server):
    async def watch():
        running = asyncio.create_task(run(Options(url=server.url, minutes=None, speed=60)))
        seen = set()
        while len(seen) < 4:
            assert not running.done()
            await asyncio.sleep(0.1)
            for item in (await asyncio.to_thread(server.get, "/api/positions"))["Items"][:1]:
                seen.add((item["Latitude"], item["Longitude"]))
        running.cancel()
        with pytest.raises(asyncio.CancelledError):
            await running
        return seen

    for position in asyncio.run(watch()):
        assert position == pytest.approx((-23.1, 119.2), abs=0.01)
