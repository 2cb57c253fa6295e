"""Many trucks at once: messages a second, and one zone to all of them."""

import asyncio
import time
from collections.abc import AsyncIterator
from pathlib import Path
from statistics import median

import httpx

from benchmarks.mine import Haulage, haulage, survey, truck_id
from benchmarks.plain import commands_per_second
from benchmarks.rig import Row, Served, service, wait_until_idle
from tests.support.ahs import zone

TRUCKS, AREAS = 500, 100
_ROUNDS = 5


async def messages(folder: Path, *options: str) -> AsyncIterator[Row]:
    ours, plain, tuned = [], [], []
    with service(folder / "busy", "--rate-limit", 10**9, *options) as served:
        survey(served, 2 * AREAS, AREAS)
        async with haulage(served, TRUCKS) as ahs:
            for number in range(_ROUNDS):
                wait_until_idle(served.pid)
                plain.append(commands_per_second(folder / f"p{number}", TRUCKS, 4000, tuned=False))
                tuned.append(commands_per_second(folder / f"t{number}", TRUCKS, 4000, tuned=True))
                ahs.sent, began = 0, time.perf_counter()
                await ahs.haul(TRUCKS, AREAS, 12_000)
                served.get("/api/site")
                ours.append(ahs.sent / (time.perf_counter() - began))
    yield Row("Truck messages, 500 trucks", median(ours), median(plain), "/s", at_least=3)
    yield Row("The same, with the baseline's cache tuned", median(ours), median(tuned), "/s")


async def zone_rollout(folder: Path) -> AsyncIterator[Row]:
    times = {}
    for trucks in (2000, 200):
        with service(folder / f"zones{trucks}") as served:
            async with haulage(served, trucks) as ahs:
                times[trucks] = median([await _roll_out(served, ahs, trucks) for _ in range(9)])
    yield Row("One zone to 2,000 trucks against 200", times[2000], times[200], "ms", at_most=12)


async def _roll_out(served: Served, ahs: Haulage, trucks: int) -> float:
    """Milliseconds from the request until a read shows the zone as Active."""
    async with httpx.AsyncClient(base_url=served.url, trust_env=False) as client:
        await client.get("/api/site")
        await asyncio.sleep(0.3)
        began = time.perf_counter()
        zone_id = (await client.post("/api/zones", json=zone())).json()["Zone"]["id"]
        for number in range(trucks):
            await ahs.hear(b'"ActivateZoneRequestV1"')
            answer = {"ZoneId": zone_id, "Status": "Activated"}
            await ahs.say("ActivateZoneResponseV1", answer, truck_id(number))
        await ahs.settle()
        assert (await client.get(f"/api/zones/{zone_id}")).json()["State"] == "Active"
        return (time.perf_counter() - began) * 1000
