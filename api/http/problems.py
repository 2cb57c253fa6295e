"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from api.http.context import POSITION, service_of
from api.http.methods import methods_of
from domain import errors
from domain.errors import Malformed, Refusal
from service.redaction import redacted

NO_ROUTE = "There is no such route. /docs lists them."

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


def bad_parameters(error: RequestValidationError) -> Malformed:
    faults = [f"{fault['loc'][1]}: {fault['msg']}." for fault in error.errors()]
    return Malformed("BadField", faults[0], faults)


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return problem(_STATUS[type(refusal)], refusal)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        return problem(422, bad_parameters(error))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        reason = HTTPStatus(error.status_code).phrase.replace(" ", "")
        if error.status_code == 405:
            allowed = ", ".join(methods_of(request))
            detail = f"This route takes {allowed}, not {request.method}."
            return problem(405, Refusal(reason, detail), {"Allow": allowed})
        detail = NO_ROUTE if error.status_code == 404 else error.detail
        return problem(error.status_code, Refusal(reason, detail), error.headers)

    @app.exception_handler(ClientDisconnect)
    async def cut_short(request: Request, error: ClientDisconnect) -> Response:
        return problem(400, Refusal("CutShort", "The request ended before its body did."))

    @app.exception_handler(Exception)
    async def failed(request: Request, error: Exception) -> Response:
        """Runs outside all middleware. The server then logs the error and drops the connection."""
        detail = "The service failed, and its log says why. A write may or may not have been done."
        headers = {POSITION: str(service_of(request).position), "Connection": "close"}
        return problem(500, Refusal("InternalError", detail), headers)


def _text(text: str) -> str:
    return redacted(text).encode(errors="replace").decode()
