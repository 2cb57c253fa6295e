"""Grants while a large fleet streams its positions. Run as a module, it is that fleet."""

import asyncio
import os
import re
import signal
import sys
import time
from collections.abc import AsyncIterator
from itertools import cycle
from pathlib import Path
from statistics import median

from pydantic_core import to_json
from websockets.frames import Frame, Opcode

from benchmarks.latency import SMALL
from benchmarks.mine import Haulage, haulage, open_socket, survey, truck_id
from benchmarks.rig import Row, Served, service, started
from tests.support.ahs import equipment, message, pose, uid

TRUCKS, HERTZ = 500, 10

_ROUNDS, _TURN_S = 10, 1.5
"""Quiet and busy take turns of a fixed length, so that a slow machine finishes too."""
_TICK_S = 0.001
_MOST_BEHIND_S = 0.25
"""A longer gap is a pause, which is not made up for."""


async def against_a_quiet_site(folder: Path) -> AsyncIterator[Row]:
    quiet: list[float] = []
    busy: list[float] = []
    read, seconds = 0.0, 0.0
    with service(folder / "site") as served:
        survey(served, *SMALL)
        async with haulage(served, 1) as ahs:
            with started("benchmarks.positions", served.url) as fleet:
                before = served.get("/api/site").json()["Position"]
                await asyncio.sleep(3)
                after = served.get("/api/site").json()["Position"]
                for _ in range(_ROUNDS):
                    os.kill(fleet.pid, signal.SIGSTOP)
                    try:
                        await _until_stream_is_read(served)
                        quiet += await _turn(ahs)
                    finally:
                        os.kill(fleet.pid, signal.SIGCONT)
                    await asyncio.sleep(2 * _MOST_BEHIND_S)
                    count, began = _positions_read(served), time.perf_counter()
                    busy += await _turn(ahs)
                    read += _positions_read(served) - count
                    seconds += time.perf_counter() - began
    what = f"Median grant while {TRUCKS} trucks send positions at {HERTZ} Hz"
    yield Row(what, median(busy), median(quiet), "ms", at_most=2)
    yield Row("Positions read meanwhile", read / seconds, TRUCKS * HERTZ, "/s", at_least=0.98)
    yield Row("The log after 3 s of positions alone", after, before, "commits", at_most=1)


async def _turn(ahs: Haulage) -> list[float]:
    times, end = [], time.perf_counter() + _TURN_S
    while time.perf_counter() < end:
        times += await ahs.time_grants(SMALL[1], SMALL[1])
    return times


async def _until_stream_is_read(served: Served) -> None:
    count = -1.0
    while count != (count := _positions_read(served)):
        await asyncio.sleep(2 * _MOST_BEHIND_S)


def _positions_read(served: Served) -> float:
    pattern = r'received_total\{type="MachinePositionV1"\} (\S+)'
    return float(re.findall(pattern, served.get("/metrics").text)[0])


def _frame(number: int) -> bytes:
    """A position as the published examples have it, with its numbers in quotes."""
    accuracies = {f"{key}Accuracy": 0.3 for key in ("Latitude", "Longitude", "Height", "Heading")}
    numbers = {**pose(number), **accuracies, "Heading": number % 360, "Speed": 38.5}
    body = {"Timestamp": f"2026-01-01T00:00:00.{number:03}Z"} | {
        k: str(v) for k, v in numbers.items()
    }
    whole = message("MachinePositionV1", body, truck_id(number), Timestamp=body["Timestamp"])
    return Frame(Opcode.TEXT, to_json(whole)).serialize(mask=True)


async def _stream(url: str) -> None:
    """Positions go out evenly, so that no grant falls in a lull, and ready made, to spare CPU."""
    numbers = range(1, TRUCKS + 1)
    frames = cycle([_frame(number) for number in numbers])
    async with open_socket(url.replace("http", "ws", 1) + "/ws/v2") as socket:
        ahs = Haulage(socket)
        listed = [{**equipment(truck_id(n)), "HID": f"HT{n}"} for n in numbers]
        await ahs.say("FleetDefinitionV2", {"AHSId": uid(0xB0), "Equipment": listed})
        await ahs.settle()
        print(url, flush=True)
        sent_until = time.perf_counter()
        while True:
            await asyncio.sleep(_TICK_S)
            behind_s = time.perf_counter() - sent_until
            due = int(behind_s * TRUCKS * HERTZ)
            sent_until += due / (TRUCKS * HERTZ)
            if behind_s < _MOST_BEHIND_S:
                socket.transport.write(b"".join(next(frames) for _ in range(due)))


if __name__ == "__main__":
    asyncio.run(_stream(sys.argv[1]))
