"""What a long history costs: memory, start-up, a page of history, replay, and disk."""

import json
import subprocess
import sys
import time
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path
from statistics import median

import httpx

from benchmarks.mine import Haulage, haulage, survey, truck_id
from benchmarks.plain import replayer
from benchmarks.rig import (
    Row,
    Served,
    cold_service,
    family,
    memory_mib,
    service,
    timed,
    wait_until_idle,
)
from benchmarks.throughput import AREAS, TRUCKS
from domain.site.site import Site
from eventstore.location import Location
from eventstore.replay import load_site, replay

SHORT, LONG = 100_000, 1_000_000
_STREAMS, _SLICES = 1000, 20
_LOADS_A_YEAR = 200 * 48 * 365
"""200 trucks, each with a load every half hour."""


async def long_history(folder: Path) -> AsyncIterator[Row]:
    short, long = folder / "short", folder / "long"
    await _grow(short, [SHORT])
    early, late = await _grow(long, [SHORT, LONG])
    yield Row("Memory after 1,000,000 events against 100,000", late, early, "MiB", at_most=1.2)

    starts = [(await time_to_first_grant(long), await time_to_first_grant(short)) for _ in range(5)]
    slow, quick = map(median, zip(*starts, strict=True))
    what = "Start-up to first grant, 1,000,000 events against 100,000"
    yield Row(what, slow, quick, "s", at_most=1.5)

    with service(long) as one, service(short) as other:
        pages = [(_page(one, n), _page(other, n)) for n in range(50)]
    slow, quick = map(median, zip(*pages, strict=True))
    what = "A page of a truck's history, 1,000,000 events against 100,000"
    yield Row(what, slow, quick, "ms", at_most=2)

    yield Row("Replay of 1,000,000 events", *_replay_rates(long, folder), "/s", at_least=2)


def _replay_rates(data: Path, folder: Path) -> tuple[float, float]:
    """Ours and the library's. Each is replayed once, in slices that take turns."""
    site, their_stream = Site(), replayer(folder / "plain.db", _STREAMS, LONG)
    ours = theirs = 0.0
    with Location(data).open_log() as log:
        head = log.head()[0]
        for turn in range(_SLICES):
            ours += timed(partial(replay, site, log, head * (turn + 1) // _SLICES))()
            for number in range(turn, _STREAMS, _SLICES):
                theirs += timed(partial(their_stream, number))()
    return site.event_number / ours, LONG / theirs


def disk(folder: Path) -> str:
    """A simulated day of the built-in mine, with its staging queues, kick-outs and task starts."""
    site = folder / "day"
    with service(site) as served:
        command = ["simulate", "--url", served.url, "--minutes", "1440", "--json"]
        output = subprocess.check_output([sys.executable, "-m", "haulspot", *command])
        served.get("/api/site")
    loads = json.loads(output)["Loads"]
    log, views = (_size(site, f"{name}.db*") / loads for name in ("events", "views"))
    return (
        f"Stored for each load: {log:,.0f} bytes of log and {views:,.0f} of read models. A year of "
        f"200 trucks ({_LOADS_A_YEAR:,} loads): {(log + views) * _LOADS_A_YEAR / 1e9:.0f} GB."
    )


async def _grow(site: Path, sizes: list[int]) -> list[float]:
    """Haul until the log has each number of events. Returns the memory of all processes then."""
    memory = []
    with service(site, "--rate-limit", 10**9) as served:
        survey(served, 2 * AREAS, AREAS)
        async with haulage(served, TRUCKS) as ahs:
            for size in sizes:
                await _haul_until(served, ahs, site, size)
                wait_until_idle(served.pid)
                memory.append(sum(memory_mib(pid, "VmRSS") for pid in family(served.pid)))
    return memory


async def _haul_until(served: Served, ahs: Haulage, site: Path, size: int) -> None:
    location = Location(site)
    with location.open_log() as log:
        while (missing := size - load_site(log, location.snapshots).event_number) > 0:
            await ahs.haul(TRUCKS, AREAS, min(missing // 14, 10_000))
            served.get("/api/site")


async def time_to_first_grant(site: Path) -> float:
    began = time.perf_counter()
    with cold_service(site) as served:
        async with haulage(served, TRUCKS) as ahs:
            await ahs.time_grants(1, 1)
            return time.perf_counter() - began


def _page(served: Served, truck: int) -> float:
    """A hundred events from a quarter of the way through the history."""
    with httpx.Client(base_url=served.url, trust_env=False) as client:
        start = client.get("/api/site").json()["Position"] // 4
        began = time.perf_counter()
        page = client.get("/api/events", params={"vehicle": truck_id(truck), "after": start})
        elapsed = time.perf_counter() - began
    assert len(page.json()["Items"]) == 100
    return elapsed * 1000


def _size(folder: Path, pattern: str) -> int:
    return sum(path.stat().st_size for path in folder.glob(pattern))
