"""The control room's line to the service: HTTP, retried through an outage."""

import ssl
import uuid
from collections.abc import Callable, Container
from typing import Any

import httpx

from haulspot.simulator.endpoints import ANSWER_TIMEOUT_S, Endpoints, Outage, bearer
from haulspot.simulator.options import Json, Options, SimulationError

_TRY_AGAIN = (502, 503, 504)


class Control:
    def __init__(self, endpoints: Endpoints, options: Options, on_write: Callable[[], None]):
        self._endpoints = endpoints
        self._witness = options.witness
        self._on_write = on_write
        self._client = httpx.AsyncClient(
            headers=bearer(options.token),
            timeout=ANSWER_TIMEOUT_S,
            verify=ssl.create_default_context(),
            trust_env=False,
        )

    async def close(self) -> None:
        await self._client.aclose()

    async def get(self, path: str, **query: str | int) -> Json:
        return await self.find(path, (), **query) or {}

    async def find(self, path: str, absent: Container[int], **query: str | int) -> Json | None:
        """The answer, or None if its status is one of `absent`."""
        response = await self._request("GET", path, absent, params=query)
        return _body(response) if response.is_success else None

    async def items(self, path: str) -> list[Json]:
        page = await self.get(path, limit=1000)
        if "Items" not in page:
            raise SimulationError(f"{self._endpoints.current} does not answer as Haulspot does.")
        items: list[Json] = page["Items"]
        while page["Next"] is not None:
            page = await self.get(path, limit=1000, after=page["Next"])
            items += page["Items"]
        return items

    async def write(self, method: str, path: str, body: Json | None = None) -> Json:
        return await self.attempt(method, path, body, refusals=()) or {}

    async def attempt(
        self,
        method: str,
        path: str,
        body: Json | None = None,
        refusals: Container[int] = (404, 405, 409),
    ) -> Json | None:
        """A write that gives None if the site's state rules it out, or the service lacks it."""
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        response = await self._request(method, path, refusals, json=body, headers=headers)
        if not response.is_success:
            return None
        self._on_write()
        answer = _body(response)
        if self._witness:
            position = int(response.headers["Haulspot-Position"])
            record = {"Method": method, "Path": path, "Body": body, "Answer": answer}
            self._witness("written", {**record, "Position": position})
        return answer

    async def _request(
        self, method: str, path: str, expected: Container[int], **details: Any
    ) -> httpx.Response:
        outage = Outage(self._endpoints)
        while True:
            url = self._endpoints.current + path
            try:
                response = await self._client.request(method, url, **details)
            except httpx.TransportError as error:
                await outage.wait(error)
                continue
            self._endpoints.reached = True
            status = response.status_code
            if response.is_success or status in expected:
                return response
            detail = _body(response).get("detail") or response.reason_phrase
            if status not in _TRY_AGAIN:
                hint = " Give an operator's token with --token." if status in (401, 403) else ""
                raise SimulationError(f"{method} {url} was answered with {status}: {detail}{hint}")
            await outage.wait(f"{status} {detail}")


def _body(response: httpx.Response) -> Json:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
