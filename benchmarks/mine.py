"""The benchmarks' mine, and a haulage system for it that spends as little CPU as it can."""

import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import count
from typing import Any, Literal, Protocol
from uuid import uuid4

import httpx
from pydantic_core import to_json
from websockets.asyncio.client import connect

from benchmarks.rig import Served
from tests.support.ahs import AHS, KINDS, equipment, message, primary, spot, staging, uid

_FIRST_SPOT, _FIRST_STAGE = 100_000, 200_000
_GRANT = re.compile(rb'"VehicleId":"(.{36})","LastMileId":"(.{36})".*?"SpotId":(\d+)')
_BARRIER = to_json(message("PlaceCommandV1", {"Method": "GET", "Scope": "/summary"})).decode()


def survey(served: Served, spots: int, primaries: int, stages: int = 0) -> None:
    url, body = f"{served.url}/api/places/import", places_file(spots, primaries, stages)
    httpx.post(url, content=body, timeout=600, trust_env=False).raise_for_status()


def places_file(
    spots: int, primaries: int, stages: int, first_id: int = 0, latitude: float = -23
) -> bytes:
    """Area N has way N and primary queue N; the last areas have a staging queue."""

    def lie(place_id: int) -> dict[str, float]:
        row, column = divmod(place_id - first_id, 400)
        return {"Latitude": latitude + row * 0.0002, "Longitude": 119 + column * 0.0002}

    areas = range(first_id + 1, first_id + primaries + 1)
    places = [primary(n, n, 5, **lie(n)) for n in areas]
    staged = areas[primaries - stages :]
    places += [staging(_FIRST_STAGE + n, [n], **lie(_FIRST_STAGE + n)) for n in staged]
    for number in range(spots):
        area, place_id = areas[number % primaries], first_id + _FIRST_SPOT + number
        chain = (area, area, _FIRST_STAGE + area) if area in staged else (area, area)
        places.append(spot(place_id, chain, OwnerGUID=None, OwnerWayId=area, **lie(place_id)))
    return to_json({kind: [place[kind] for place in places if kind in place] for kind in KINDS})


def truck_id(number: int) -> str:
    return uid(0x10_000 + number)


class Channel(Protocol):
    async def send(self, message: str | bytes, *, text: bool | None = None) -> None: ...

    async def recv(self, decode: Literal[False]) -> bytes: ...


class Haulage:
    def __init__(self, socket: Channel) -> None:
        self.socket = socket
        self.sent = 0

    async def say(self, kind: str, body: dict[str, Any], truck: str | None = None) -> None:
        await self.socket.send(to_json(message(kind, body, truck)), text=True)

    async def hear(self, kind: bytes) -> bytes:
        while kind not in (heard := await self.socket.recv(decode=False)):
            pass
        return heard

    async def begin(self, trucks: int) -> None:
        """Read the greeting, and define a fleet of this many trucks."""
        await self.hear(b'"PlaceSummaryV1"')
        listed = [{**equipment(truck_id(n)), "HID": f"HT{n}"} for n in range(trucks)]
        await self.say("FleetDefinitionV2", {"AHSId": AHS, "Equipment": listed})
        await self.settle()

    async def settle(self) -> None:
        await self.socket.send(_BARRIER)
        await self.hear(b'"PlaceSummaryV1"')

    async def approach(self, truck: str, area: int) -> None:
        self.sent += 1
        await self.socket.send(approach_text(truck, area))

    async def finish(self, truck: str, last_mile: str, area: int, spot_id: int) -> None:
        self.sent += 4
        for place_id in (area, spot_id):
            for kind in ("OccupyingPlaceV1", "LeftPlaceV1"):
                await self.socket.send(report_text(kind, truck, last_mile, f'"PlaceId":{place_id}'))

    async def one_last_mile(self, area: int) -> None:
        """It returns as soon as the truck has been granted a spot, and has reported the rest."""
        await self.approach(truck_id(0), area)
        truck, last_mile, spot_id = _granted(await self.hear(b'"OccupyPlaceV1"'))
        assert spot_id
        await self.finish(truck, last_mile, area, spot_id)

    async def time_grants(self, samples: int, areas: int) -> list[float]:
        """Milliseconds from one truck's approach to its grant, in a different area each time."""
        times = []
        for number in range(samples):
            area = 1 + number * 7 % areas
            text = approach_text(truck_id(0), area)
            began = time.perf_counter()
            await self.socket.send(text)
            heard = await self.hear(b'"OccupyPlaceV1"')
            times.append((time.perf_counter() - began) * 1000)
            truck, last_mile, spot_id = _granted(heard)
            await self.finish(truck, last_mile, area, spot_id)
            await self.settle()
        return times

    async def haul(self, trucks: int, areas: int, last_miles: int) -> None:
        """Every truck goes round as fast as it is granted its spot, five or so to an area."""
        area_of = {truck_id(n): 1 + n % areas for n in range(trucks)}
        for truck, area in area_of.items():
            await self.approach(truck, area)
        begun, ended = count(trucks), 0
        while ended < max(trucks, last_miles):
            truck, last_mile, spot_id = _granted(await self.hear(b'"OccupyPlaceV1"'))
            if spot_id:
                await self.finish(truck, last_mile, area_of[truck], spot_id)
                ended += 1
                if next(begun) < last_miles:
                    await self.approach(truck, area_of[truck])
        await self.settle()


@asynccontextmanager
async def haulage(served: Served, trucks: int) -> AsyncIterator[Haulage]:
    async with open_socket(served.socket_url()) as socket:
        ahs = Haulage(socket)
        await ahs.begin(trucks)
        yield ahs


def open_socket(url: str) -> connect:
    return connect(url, proxy=None, max_size=None, max_queue=None, compression=None)


def approach_text(truck: str, area: int) -> str:
    rest = f'"FromWayId":{area},"ToType":"Area","AreaId":{area}'
    return report_text("ApproachingLastMileV1", truck, str(uuid4()), rest)


def report_text(kind: str, truck: str, last_mile: str, rest: str) -> str:
    return (
        '{"Protocol":"Open-Autonomy","Version":1,"Timestamp":"2026-01-01T00:00:00.000Z",'
        f'"{kind}":{{"VehicleId":"{truck}","LastMileId":"{last_mile}",{rest}}}}}'
    )


def _granted(heard: bytes) -> tuple[str, str, int]:
    found = _GRANT.search(heard)
    assert found is not None
    return found[1].decode(), found[2].decode(), int(found[3])
