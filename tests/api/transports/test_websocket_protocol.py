import asyncio
import socket

import uvicorn
from websockets.asyncio.client import connect

from api.transports.websocket_protocol import BEFORE, PingingProtocol


def test_messages_that_share_a_write_arrive_apart_and_in_order():
    async def app(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        for *before, text in ("abc", "d"):
            await send({"type": "websocket.send", "text": text, BEFORE: before})
        await receive()

    async def listen():
        # With no pings, nothing else is written that could take the last ones with it.
        config = uvicorn.Config(
            app, ws=PingingProtocol, ws_ping_interval=None, lifespan="off", log_config=None
        )
        server, listener = uvicorn.Server(config), socket.create_server(("127.0.0.1", 0))
        url = f"ws://127.0.0.1:{listener.getsockname()[1]}"
        serving = asyncio.create_task(server.serve([listener]))
        try:
            async with asyncio.timeout(15), connect(url, proxy=None, ping_interval=None) as client:
                return [await client.recv() for _ in range(4)]
        finally:
            server.should_exit = True
            await serving

    assert asyncio.run(listen()) == ["a", "b", "c", "d"]
