"""The answer to a read: the JSON that the read models hold, passed on without being parsed."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from api.http.context import POSITION, service_of
from projections.queries import Found
from service import reads
from service.writes import etag


class GeoJsonResponse(JSONResponse):
    media_type = "application/geo+json"


def passed_on(read: reads.Read, media_type: str = "application/json") -> Response:
    position, found = read
    headers = {POSITION: str(position), **({} if found.version is None else etag(found.version))}
    return Response(found.body, headers=headers, media_type=media_type)


async def read(
    request: Request,
    at: str | None,
    question: Callable[..., Found],
    *args: Any,
    media_type: str = "application/json",
) -> Response:
    """Answer a question of `projections.queries` about the site as it is, or as it was `at`."""
    return passed_on(await reads.ask(service_of(request), at, question, *args), media_type)
