"""The ASGI application: every route of one service."""

from importlib.metadata import version

from fastapi import FastAPI
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.access.guard import Guard
from api.access.hosts import Hosts
from api.access.keyring import Keyring
from api.http import (
    console,
    events,
    health,
    maps,
    messages,
    places,
    site,
    stats,
    stream,
    trucks,
    whoami,
    zones,
)
from api.http.openapi import complete_openapi
from api.http.problems import answer_with_problems
from api.http.writes import POSITION
from api.service import Service
from api.transports import websocket


def create_app(service: Service, keyring: Keyring, hosts: Hosts) -> FastAPI:
    app = FastAPI(
        title="Haulspot",
        version=version("haulspot"),
        summary="Last-mile dispatch and policy zones for driverless haul trucks.",
        redoc_url=None,
    )
    app.state.service = service
    app.state.keyring = keyring
    app.include_router(websocket.router)
    app.include_router(messages.router)
    app.include_router(places.router)
    app.include_router(trucks.router)
    app.include_router(zones.router)
    app.include_router(maps.router)
    app.include_router(site.router)
    app.include_router(events.router)
    app.include_router(stream.router)
    app.include_router(stats.router)
    app.include_router(whoami.router)
    app.include_router(health.router)
    app.include_router(console.router)
    answer_with_problems(app)
    complete_openapi(app)
    app.add_middleware(Guard, keyring=keyring, hosts=hosts, traffic=service.traffic)
    app.add_middleware(_StampPosition, service=service)
    return app


class _StampPosition:
    """Gives every `/api` answer a position, errors too."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def stamped(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault(POSITION, str(self._service.position))
                headers.setdefault("Cache-Control", "no-store")
                headers.setdefault("X-Content-Type-Options", "nosniff")
            await send(message)

        is_api = scope["type"] == "http" and scope["path"].startswith("/api")
        await self._app(scope, receive, stamped if is_api else send)
