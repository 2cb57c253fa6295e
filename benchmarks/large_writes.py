"""The longest pause of dispatch while a large write goes through."""

import asyncio
import time
from collections.abc import AsyncIterator
from itertools import pairwise
from pathlib import Path
from statistics import median

import httpx
from pydantic_core import to_json

from benchmarks.mine import Haulage, haulage, places_file, survey
from benchmarks.rig import Row, Served, service, wait_until_idle
from tests.support.ahs import zone

PLACES = (35_600, 3_800, 600)
ZONES, TRUCKS = 2_000, 50
_FIRST_ID = 1_000_000
_ROUNDS = 3


async def pauses(folder: Path) -> AsyncIterator[Row]:
    """Each round has a new site. The round with the median ratio is the one reported."""
    rounds = [await _round(folder / f"site{number}") for number in range(_ROUNDS)]
    for rows in zip(*rounds, strict=True):
        middle = median(row.ratio for row in rows)
        yield next(row for row in rows if row.ratio == middle)


async def _round(folder: Path) -> list[Row]:
    places = places_file(*PLACES, first_id=_FIRST_ID, latitude=-22.79)
    whole_survey = _exclusion(118.9, -22.8, 0.4)
    small = [
        _exclusion(119 + n % 50 * 0.0016, -22.74 + n // 50 * 0.0005, 0.0005) for n in range(ZONES)
    ]
    zones = to_json({"type": "FeatureCollection", "features": small})
    with service(folder) as served:
        survey(served, 2, 1)  # It starts the worker that reads files, which is no part of the cost.
        async with haulage(served, TRUCKS) as ahs:
            pause, taken = await _while_granting(served, ahs, "/api/places/import", places)
            over_all, _ = await _while_granting(served, ahs, "/api/zones", to_json(whole_survey))
            for_zones, _ = await _while_granting(served, ahs, "/api/zones/import", zones)
    return [
        Row("Longest pause in an import of 40,000 places", pause, taken, "ms", at_most=0.1),
        Row("Longest pause for one exclusion over them all", over_all, pause, "ms", at_most=2),
        Row("Longest pause for 2,000 exclusions and 50 trucks", for_zones, pause, "ms", at_most=2),
    ]


async def _while_granting(
    served: Served, ahs: Haulage, path: str, body: bytes
) -> tuple[float, float]:
    """The longest time from one grant to the next, and the time of the request, in milliseconds."""

    async def send() -> float:
        async with httpx.AsyncClient(base_url=served.url, timeout=600, trust_env=False) as client:
            await asyncio.sleep(0.2)
            began = time.perf_counter()
            (await client.post(path, content=body)).raise_for_status()
            taken = time.perf_counter() - began
        await asyncio.sleep(1.5)  # Its messages go out afterwards, and a timer falls due.
        return taken

    # In a thread, since a socket that answers no ping meanwhile would be closed.
    await asyncio.to_thread(served.get, "/api/site")
    await asyncio.to_thread(wait_until_idle, served.pid)
    await ahs.settle()
    sending, granted_at = asyncio.create_task(send()), []
    while not sending.done():
        await ahs.one_last_mile(area=1)
        granted_at.append(time.perf_counter())
        await asyncio.sleep(0.005)
    return max(b - a for a, b in pairwise(granted_at)) * 1000, await sending * 1000


def _exclusion(west: float, south: float, side: float) -> object:
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    ring = [[west + east * side, south + north * side, 0] for east, north in corners]
    return {**zone(), "geometry": {"type": "Polygon", "coordinates": [ring]}}
