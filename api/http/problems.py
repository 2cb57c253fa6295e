"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from api.http.writes import record_refusal
from api.redaction import redacted
from domain import errors
from domain.errors import Malformed, Refusal

_STATUS: dict[type[Refusal], int] = {
    errors.Forbidden: 403,
    errors.Unknown: 404,
    errors.Conflict: 409,
    errors.Stale: 412,
    errors.TooLarge: 413,
    errors.Malformed: 422,
    errors.Unavailable: 503,
}


def problem(status: int, refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": _text(refusal.detail),
        "Reason": refusal.reason,
        "Faults": [_text(fault) for fault in refusal.faults],
    }
    retry = {"Retry-After": "1"} if status == 503 else {}
    return Response(
        to_json(document), status, {**retry, **(headers or {})}, "application/problem+json"
    )


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        await record_refusal(request, refusal)
        return problem(_STATUS[type(refusal)], refusal)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        faults = [f"{fault['loc'][1]}: {fault['msg']}." for fault in error.errors()]
        return await refused(request, Malformed("BadField", faults[0], faults))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        reason = HTTPStatus(error.status_code).phrase.replace(" ", "")
        return problem(error.status_code, Refusal(reason, error.detail), error.headers)

    @app.exception_handler(ClientDisconnect)
    async def cut_short(request: Request, error: ClientDisconnect) -> Response:
        return problem(400, Refusal("CutShort", "The request ended before its body did."))


def _text(text: str) -> str:
    return redacted(text).encode(errors="replace").decode()
