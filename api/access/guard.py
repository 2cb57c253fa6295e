"""Stands before every route and socket, and lets through only what the rules allow."""

import asyncio
import logging
import re
from base64 import b64decode
from contextlib import ExitStack
from urllib.parse import unquote

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.access.hosts import Hosts
from api.access.keyring import Keyring
from api.access.rules import SOCKET, Rule, rule_for
from api.http.problems import NO_ROUTE, problem
from domain.errors import Forbidden, Refusal
from service.callers import TOKEN_PATTERN, Caller
from service.token_bucket import TokenBucket
from service.traffic import Traffic

_TOKEN = re.compile(TOKEN_PATTERN)

logger = logging.getLogger(__name__)


class _Denied(Exception):
    def __init__(self, status: int, reason: str, detail: str) -> None:
        self.status = status
        self.refusal = Refusal(reason, detail)


class Guard:
    def __init__(self, app: ASGIApp, keyring: Keyring, hosts: Hosts, traffic: Traffic) -> None:
        self._app = app
        self._keyring = keyring
        self._hosts = hosts
        self._traffic = traffic
        self._log_lines = TokenBucket(1, 20)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        rule = rule_for(scope.get("method", SOCKET), scope["path"])
        headers = Headers(scope=scope)
        try:
            if not (rule and rule.any_host):
                self._check_source(scope, headers)
            if rule is None or rule.roles is not None:
                scope["caller"] = await self._admit(scope, headers, rule)
        except _Denied as denied:
            await self._refuse(scope, rule, denied)(scope, receive, send)
            return
        if scope["type"] == "http" and "caller" in scope:
            await self._while_honoured(scope, receive, send)
        else:
            # A socket watches its own token, so that its frames pass through no wrapper.
            await self._app(scope, receive, send)

    def _check_source(self, scope: Scope, headers: Headers) -> None:
        hosts = headers.getlist("host")
        if len(hosts) != 1 or not self._hosts.answers_to(hosts[0], scope["server"][0]):
            detail = "The service does not answer to this Host. Its --allow-host option adds one."
            raise _Denied(403, "ForeignHost", detail)
        secure = scope["scheme"] in ("https", "wss")
        for origin in headers.getlist("origin"):
            if not self._hosts.trusts(origin, hosts[0], secure=secure):
                detail = "Pages from this Origin may not call. The --allow-origin option adds one."
                raise _Denied(403, "ForeignOrigin", detail)

    async def _admit(self, scope: Scope, headers: Headers, rule: Rule | None) -> Caller:
        secret = _secret_in(headers, as_password=bool(rule and rule.browsable))
        caller = await self._keyring.identify(secret)
        if caller is None and secret:
            raise _Denied(401, "BadToken", "The token is unknown or has been revoked.")
        if caller is None:
            raise _Denied(401, "NoToken", "Send a token as `Authorization: Bearer …`.")
        if _TOKEN.search(scope["path"] + unquote(scope["query_string"].decode("latin-1"))):
            raise _Denied(400, "TokenInUrl", "A URL goes on record, so it must not hold a token.")
        if caller.name is None:
            return caller
        if rule is None or rule.roles is None:
            raise _Denied(404, "NotFound", NO_ROUTE)
        if caller.role not in rule.roles:
            detail = f"This needs the role {' or '.join(rule.roles)}; the token has {caller.role}."
            raise _Denied(403, "WrongRole", detail)
        return caller

    def _refuse(self, scope: Scope, rule: Rule | None, denied: _Denied) -> Response:
        reason = denied.refusal.reason
        response = problem(denied.status, denied.refusal)
        if denied.status == 404:
            return response  # A good token and a wrong address, which is no denial to warn of.
        self._traffic.denied[reason] += 1
        if not self._log_lines.take():
            client = (scope.get("client") or ["unknown"])[0]
            request = f"{scope.get('method', SOCKET)} {scope['path'][:200]}"
            logger.warning("Access denied: %s", reason, extra={"client": client, "to": request})
        if denied.status == 401:
            fault = ', error="invalid_token"' if reason == "BadToken" else ""
            response.headers.append("WWW-Authenticate", f'Bearer realm="Haulspot"{fault}')
            if rule and rule.browsable:
                response.headers.append("WWW-Authenticate", 'Basic realm="Haulspot"')
        return response

    async def _while_honoured(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Revoking a token stops its uploads and ends its event streams."""
        caller, keyring = scope["caller"], self._keyring
        cut_off, ended = asyncio.timeout(None), False

        async def checked() -> Message:
            message = await receive()
            if message.get("body") and not keyring.honours(caller):
                raise Forbidden("BadToken", "The token has been revoked.")
            return message

        async def watched(message: Message) -> None:
            nonlocal ended
            if message["type"] != "http.response.start":
                ended = not message.get("more_body")
            elif Headers(raw=message["headers"]).get("content-type", "").startswith("text/event-"):
                watch.enter_context(keyring.watching(caller, lambda: cut_off.reschedule(0)))
            await send(message)

        try:
            async with cut_off:
                with ExitStack() as watch:
                    await self._app(scope, checked, watched)
        except TimeoutError:
            if not cut_off.expired():
                raise
            if not ended:
                await send({"type": "http.response.body"})


def _secret_in(headers: Headers, *, as_password: bool) -> str | None:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip()
    if scheme.lower() == "basic" and as_password:
        try:
            user, _, password = b64decode(value).decode().partition(":")
        except ValueError:
            return None
        return password or user
    return None
