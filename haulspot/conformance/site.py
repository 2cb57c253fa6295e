"""A real service on a temporary folder, and the kit's hand on its HTTP API."""

import asyncio
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from domain.errors import Malformed
from eventstore.location import Location
from haulspot.conformance.judge.transcript import Json
from haulspot.conformance.layout import MACHINES, Layout, Point, built_in
from haulspot.server import Options, Server
from service.settings import Settings

_CATCH_UP_TRIES = 20
_CATCH_UP_S = 0.05


class OrderRefused(Exception):
    """The service would not do what a scenario asked of it."""


class Site:
    def __init__(self, client: httpx.AsyncClient) -> None:
        self._client = client
        self.url = str(client.base_url).rstrip("/")

    async def lay_out(self, origin: Point, survey: bytes | None) -> Layout:
        """Create the places, with every queue open and every spot closed."""
        if survey is None:
            machines = {**await self.get("/api/equipment"), "Equipment": MACHINES}
            await self.order("PUT", "/api/equipment", machines)
            for kind, place in built_in(origin):
                await self.order("POST", "/api/places", {kind: place})
            return Layout(await self.items("/api/places"))
        response = await self._client.post("/api/places/import", content=survey)
        if not response.is_success:
            problem = response.json()
            faults = [f"--places: {each}" for each in problem["Faults"] or [problem["detail"]]]
            raise Malformed(problem["Reason"], faults[0], faults)
        layout = Layout(await self.items("/api/places"))
        if "load" not in layout.roles:
            raise Malformed("BadPlaces", "--places needs a spot whose Action is Load.")
        queues = {queue for spot in layout.roles.values() for queue in spot.queues}
        for place_id in queues:
            await self.change(place_id, PlaceState="Open", ServiceMaxUtilization=None)
        for spot in layout.spots:
            if spot.fields["PlaceState"] == "Open" or spot in layout.roles.values():
                await self.change(spot.id, PlaceState="Closed", ServiceMaxUtilization=None)
        return layout

    async def get(self, path: str, **query: str | int) -> Json:
        found: Json = (await self._client.get(path, params=query)).raise_for_status().json()
        return found

    async def items(self, path: str) -> list[Json]:
        page = await self.get(path, limit=10_000)
        items: list[Json] = page["Items"]
        while page["Next"] is not None:
            page = await self.get(path, limit=10_000, after=page["Next"])
            items += page["Items"]
        return items

    async def change(self, place_id: int, **changes: object) -> None:
        await self.order("PATCH", f"/api/places/{place_id}", changes)

    async def order(self, method: str, path: str, body: Json | None = None) -> Json:
        # The kit sees a report a moment before the service does.
        for _ in range(_CATCH_UP_TRIES):
            response = await self._client.request(method, path, json=body)
            if response.is_success:
                return dict(response.json()) if response.content else {}
            await asyncio.sleep(_CATCH_UP_S)
        raise OrderRefused(response.json()["detail"])

    async def attempt(self, method: str, path: str) -> None:
        """An order that may have nothing left to do."""
        await self._client.request(method, path)


@asynccontextmanager
async def throwaway_site() -> AsyncIterator[Site]:
    ready: Future[str] = Future()
    with TemporaryDirectory(prefix="haulspot-conform-", ignore_cleanup_errors=True) as folder:
        settings = Settings(worker_processes=False)
        server = Server(Options(Location(Path(folder)), port=0, settings=settings))

        def serve() -> None:
            try:
                server.run(ready.set_result)
            except Exception as error:
                if ready.done():
                    raise
                ready.set_exception(error)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            url = await asyncio.shield(asyncio.wrap_future(ready))
            # It is plain HTTP on loopback, so there are no certificates to load.
            client = httpx.AsyncClient(base_url=url, timeout=60, trust_env=False, verify=False)
            async with client:
                yield Site(client)
        finally:
            server.stop()
            await asyncio.to_thread(thread.join)
