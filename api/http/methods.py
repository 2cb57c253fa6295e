"""What HTTP asks of every route and the router leaves out: HEAD, and a whole `Allow`."""

from fastapi import Request
from fastapi.routing import iter_route_contexts
from starlette.types import ASGIApp, Receive, Scope, Send

_ENDLESS = "/api/stream"


class HeadAsGet:
    """Answers HEAD as GET, for monitors. The server still sees HEAD, and leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "HEAD" and _has_head(scope["path"]):
            scope = {**scope, "method": "GET"}
        await self._app(scope, receive, send)


def methods_of(request: Request) -> list[str]:
    """Those of every route at the request's path. The router names only the first route's."""
    path = request.scope["path"]
    routes = iter_route_contexts(request.app.routes)
    found = {
        m for each in routes if each.methods and each.path_regex.match(path) for m in each.methods
    }
    return sorted(found | ({"HEAD"} if "GET" in found and _has_head(path) else set()))


def _has_head(path: str) -> bool:
    return not path.startswith(_ENDLESS)
