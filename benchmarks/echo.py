"""The latency baseline: a WebSocket echo with one durable SQLite insert, on the same web stack."""

import socket
import sqlite3
import sys

import uvicorn
from fastapi import FastAPI, WebSocket


def main(path: str) -> None:
    app = FastAPI()
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (text)")

    @app.websocket("/")
    async def echo(client: WebSocket) -> None:
        await client.accept()
        async for text in client.iter_text():
            db.execute("INSERT INTO t VALUES (?)", (text,))
            await client.send_text(text)

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(app, loop="uvloop", ws="websockets-sansio", log_level="error")
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main(sys.argv[1])
