"""The way of every HTTP read: to a worker, which has seen every write acknowledged so far."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

from api.http.context import service_of
from api.http.writes import POSITION, etag
from formats.typed_times import read_moment
from projections.past import Past
from projections.queries import Found
from projections.views import Views
from service.dispatcher import now_ms


async def read(
    request: Request,
    at: str | None,
    question: Callable[..., Found],
    *args: Any,
    media_type: str = "application/json",
) -> Response:
    """Put a question of `projections.queries` to the site as it is, or as it was `at`."""
    workers = service_of(request).workers
    if at is None:
        position, found = await workers.of(Views).call(Views.ask, question, *args)
    else:
        moment = read_moment("at", at, now_ms())
        head, _ = await workers.of(Views).call(Views.catch_up)
        position, found = await workers.of(Past).call(Past.ask, moment, head, question, *args)
    headers = {POSITION: str(position), **({} if found.version is None else etag(found.version))}
    return Response(found.body, headers=headers, media_type=media_type)
