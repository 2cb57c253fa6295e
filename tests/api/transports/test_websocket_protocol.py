import asyncio
import socket
from contextlib import asynccontextmanager

import uvicorn
from websockets.asyncio.client import connect

from api.transports.websocket_protocol import BEFORE, ONLY_IF, PingingProtocol


@asynccontextmanager
async def client_of(speak):
    """A client of a server that runs `speak` with a function that sends a text."""

    async def app(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        await speak(lambda text, more: send({"type": "websocket.send", "text": text, **more}))
        await receive()

    # With no pings, nothing else is written that could take a forgotten message with it.
    config = uvicorn.Config(
        app, ws=PingingProtocol, ws_ping_interval=None, lifespan="off", log_config=None
    )
    server, listener = uvicorn.Server(config), socket.create_server(("127.0.0.1", 0))
    url = f"ws://127.0.0.1:{listener.getsockname()[1]}"
    serving = asyncio.create_task(server.serve([listener]))
    options = {"proxy": None, "ping_interval": None, "max_size": None, "compression": None}
    try:
        async with asyncio.timeout(15), connect(url, **options) as client:
            yield client
    finally:
        server.should_exit = True
        await serving


def test_messages_that_share_a_write_arrive_apart_and_in_order():
    async def speak(say):
        await say("c", {BEFORE: ["a", "b"]})
        await say("d", {})

    async def listen():
        async with client_of(speak) as client:
            return [await client.recv() for _ in range(4)]

    assert asyncio.run(listen()) == ["a", "b", "c", "d"]


def test_a_condition_is_asked_only_once_the_socket_has_room():
    more_than_fits = "x" * (32 << 20)

    async def listen():
        blocked = asyncio.Event()
        leads = True

        async def speak(say):
            await say(more_than_fits, {})
            blocked.set()
            await say("order", {BEFORE: ["earlier order"], ONLY_IF: lambda: leads})
            await say("end", {})

        async with client_of(speak) as client:
            await blocked.wait()
            leads = False
            return [await client.recv() for _ in range(2)]

    assert asyncio.run(listen())[1] == "end"
