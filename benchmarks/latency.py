"""Approach to grant: against an echo, at the largest site, and while other work goes on."""

import asyncio
import time
from collections.abc import AsyncIterator
from pathlib import Path
from statistics import median

from websockets.asyncio.client import ClientConnection

from benchmarks.mine import approach_text, haulage, open_socket, survey, truck_id
from benchmarks.rig import Row, p99, service, started, wait_until_idle

LARGEST = (36_541, 3_853, 632)
SMALL = (90, 10)

_ROUNDS, _SAMPLES = 10, 300
"""The two sides take turns, so that a noisy moment on the machine falls on both."""


async def against_an_echo(folder: Path, *options: str) -> AsyncIterator[Row]:
    ours: list[float] = []
    theirs: list[float] = []
    with (
        service(folder / "small", *options) as served,
        started("benchmarks.echo", folder / "echo.db") as echo,
    ):
        survey(served, *SMALL)
        wait_until_idle(served.pid)
        async with haulage(served, 1) as ahs, open_socket(echo.socket_url("/")) as socket:
            for _ in range(_ROUNDS):
                ours += await ahs.time_grants(_SAMPLES, SMALL[1])
                theirs += await _time_echoes(socket, _SAMPLES)
    yield Row("Approach to grant, median", median(ours), median(theirs), "ms", at_most=3)
    yield Row("Approach to grant, p99", p99(ours), p99(theirs), "ms", at_most=5)


async def at_the_largest_site(folder: Path) -> AsyncIterator[Row]:
    at_large: list[float] = []
    at_small: list[float] = []
    with service(folder / "largest") as large, service(folder / "hundred") as small:
        survey(large, *LARGEST)
        survey(small, *SMALL)
        wait_until_idle(large.pid)
        async with haulage(large, 1) as one, haulage(small, 1) as other:
            for _ in range(_ROUNDS):
                at_large += await one.time_grants(_SAMPLES, LARGEST[1] - LARGEST[2])
                at_small += await other.time_grants(_SAMPLES, SMALL[1])
    what = "Median grant, 41,026 places against 100"
    yield Row(what, median(at_large), median(at_small), "ms", at_most=1.5)

    calm = await _grants_at(folder / "largest", 10**9, disturbed=False)
    busy = await _grants_at(folder / "largest", 500, disturbed=True)
    what = "p99 grant during snapshots, an export, cache downloads and a stalled client"
    yield Row(what, p99(busy), p99(calm), "ms", at_most=3)


async def _grants_at(site: Path, snapshot_every: int, *, disturbed: bool) -> list[float]:
    with service(site, "--snapshot-every", snapshot_every) as served:
        async with haulage(served, 1) as ahs:
            areas = LARGEST[1] - LARGEST[2]
            if not disturbed:
                return await ahs.time_grants(_ROUNDS * _SAMPLES, areas)
            before = set((site / "snapshots").iterdir())
            with started("benchmarks.nuisance", served.url):
                await asyncio.sleep(0.5)
                times = await ahs.time_grants(_ROUNDS * _SAMPLES, areas)
                while set((site / "snapshots").glob("*.gz")) <= before:
                    times += await ahs.time_grants(_SAMPLES, areas)
            return times


async def _time_echoes(socket: ClientConnection, samples: int) -> list[float]:
    times = []
    for _ in range(samples):
        text = approach_text(truck_id(0), 1)
        began = time.perf_counter()
        await socket.send(text)
        await socket.recv(decode=False)
        times.append((time.perf_counter() - began) * 1000)
    return times
