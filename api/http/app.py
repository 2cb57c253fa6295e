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
    exports,
    health,
    history,
    imports,
    incidents,
    maps,
    messages,
    mine_grid,
    places,
    reference,
    site,
    telemetry,
    trucks,
    webhooks,
    zones,
)
from api.http.context import POSITION
from api.http.methods import HeadAsGet
from api.http.openapi import ABOUT, DescribedApi, operation_id
from api.http.problems import answer_with_problems
from api.metrics import Metrics
from api.transports import websocket
from api.transports.webhooks import Webhooks
from service.feed import Feed
from service.maps.editor import MapEditor
from service.service import Service

# A request is matched against each in turn, so those that carry trucks' messages come first.
_ROUTES = (
    websocket,
    messages,
    imports,
    places,
    trucks,
    telemetry,
    zones,
    site,
    maps,
    history,
    incidents,
    webhooks,
    exports,
    mine_grid,
)
_SECTIONS = ("Places", "Trucks", "Zones", "Site", "Map", "Files", "History", "Messages")


def create_app(
    service: Service, keyring: Keyring, hosts: Hosts, webhooks: Webhooks, metrics: Metrics
) -> FastAPI:
    app = DescribedApi(
        title="Haulspot",
        version=version("haulspot"),
        summary="Last-mile dispatch and policy zones for driverless haul trucks.",
        description=ABOUT,
        openapi_url=None,
        openapi_tags=[{"name": name} for name in _SECTIONS],
        generate_unique_id_function=operation_id,
    )
    app.state.service = service
    app.state.keyring = keyring
    app.state.webhooks = webhooks
    app.state.metrics = metrics
    app.state.feed = Feed(service)
    app.state.map_editor = MapEditor(service)
    for routes in (*_ROUTES, health, reference, console):
        app.include_router(routes.router)
    answer_with_problems(app)
    app.add_middleware(HeadAsGet)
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
