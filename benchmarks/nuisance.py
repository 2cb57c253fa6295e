"""Clients that make work for a service, over and over, until they are stopped."""

import asyncio
import os
import sys

import httpx
from websockets.asyncio.client import connect

from benchmarks.mine import open_socket


async def export_the_history(url: str) -> None:
    async with httpx.AsyncClient(base_url=url, timeout=600, trust_env=False) as client:
        after = "0"
        while True:
            page = await client.get("/api/events", params={"limit": 1000, "after": after})
            after = page.raise_for_status().text.rpartition('"Next":')[2].strip('"}')
            after = "0" if after == "null" else after


async def download_the_cache(url: str) -> None:
    while True:
        async with open_socket(url) as socket:
            while b'"PlaceUpdatedV1"' not in await socket.recv(decode=False):
                pass


async def stall(url: str) -> None:
    while True:
        socket = await connect(url, proxy=None, max_size=None, ping_interval=None)
        socket.transport.pause_reading()
        await asyncio.sleep(10)
        socket.transport.abort()


async def main(url: str) -> None:
    os.nice(19)  # These stand for other machines, so they must not take the measuring client's CPU.
    print(url, flush=True)
    socket_url = url.replace("http", "ws", 1) + "/ws/v1"
    await asyncio.gather(export_the_history(url), download_the_cache(socket_url), stall(socket_url))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
