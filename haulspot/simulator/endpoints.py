"""The service's addresses, and how long to keep trying them."""

import asyncio
import time

import httpx

from haulspot.simulator.options import SimulationError

ANSWER_TIMEOUT_S = 10
"""A node that is silent for this long is taken for frozen."""


def bearer(token: str | None) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"} if token else {}


class Endpoints:
    def __init__(self, urls: str, patience_s: float) -> None:
        self.urls = [_address(url.strip()) for url in urls.split(",")]
        self.patience_s = patience_s
        self.reached = False
        """Until the service has answered once, silence is a mistake and not an outage."""
        self.index = 0

    @property
    def current(self) -> str:
        return self.urls[self.index % len(self.urls)]


class Outage:
    """Paces the attempts at one request."""

    def __init__(self, endpoints: Endpoints) -> None:
        self._endpoints = endpoints
        self._attempts = 0
        self._since = 0.0

    async def wait(self, cause: object) -> None:
        """Turn to the next address, or give up."""
        endpoints = self._endpoints
        self._since = self._since or time.monotonic()
        self._attempts += 1
        why = str(cause) or "no answer"
        where = ", ".join(endpoints.urls)
        rounds, rest = divmod(self._attempts, len(endpoints.urls))
        if rounds and not endpoints.reached:
            raise SimulationError(f"Cannot reach {where}: {why}. Is `haulspot serve` running?")
        if time.monotonic() - self._since > endpoints.patience_s:
            raise SimulationError(
                f"The service at {where} has been away for {endpoints.patience_s:g} s: {why}."
            )
        endpoints.index += 1
        if not rest:
            await asyncio.sleep(min(0.025 * 2 ** min(rounds, 5), 0.5))


def _address(text: str) -> str:
    mistake = SimulationError(f"--url must look like http://127.0.0.1:8080, not {text!r}.")
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL:
        raise mistake from None
    scheme = {"ws": "http", "wss": "https"}.get(url.scheme, url.scheme)
    if scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise mistake
    prefix = url.path.rstrip("/").removesuffix("/ws/v1").removesuffix("/ws/v2")
    return f"{scheme}://{url.netloc.decode()}{prefix}"
