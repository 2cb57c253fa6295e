"""What every write route starts and ends with: its `Write`, its body, and its answer."""

import re
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.exceptions import RequestValidationError

from api.http.context import POSITION, caller_of, service_of
from api.http.problems import bad_parameters
from domain.errors import Refusal, TooLarge
from formats.wire.jsontext import MAX_MESSAGE_BYTES, parse_json
from service.orders import Versions
from service.writes import Outcome, Write

REPLAYED = "Idempotent-Replayed"

_STRONG_TAG = re.compile(r'"?([0-9]{1,20})"?')


class HttpWrite(Write):
    """A `Write` that reads its body and preconditions from an HTTP request."""

    def __init__(self, request: Request) -> None:
        query = request.scope["query_string"].decode("latin-1")
        line = f"{request.method} {request.scope['path']}" + (f"?{query}" if query else "")
        key = request.headers.get("idempotency-key")
        super().__init__(service_of(request), caller_of(request), line, key)
        self.request = request

    async def read_body(self, max_bytes: int = MAX_MESSAGE_BYTES) -> bytes:
        chunks, size = [], 0
        async for chunk in self.request.stream():
            size += len(chunk)
            if size > max_bytes:
                raise TooLarge("TooLarge", f"The body is over the limit of {max_bytes >> 20} MiB.")
            chunks.append(chunk)
        self.body, self.body_is_file = b"".join(chunks), max_bytes > MAX_MESSAGE_BYTES
        return self.body

    async def read_json(self, warnings: list[str] | None = None) -> Any:
        """The body as JSON; None if there is none."""
        body = await self.read_body()
        return parse_json(body, [] if warnings is None else warnings) if body.strip() else None

    def if_match(self, *, weak: bool = False) -> Versions:
        """With `weak`, a tag counts though it is marked as weak."""
        header = ",".join(self.request.headers.getlist("if-match")).strip()
        header = header.replace('W/"', '"') if weak else header
        if header in ("", "*"):
            return None
        tags = (_STRONG_TAG.fullmatch(tag.strip()) for tag in header.split(","))
        return frozenset(int(tag[1]) for tag in tags if tag)


async def _recording_refusal(request: Request) -> AsyncIterator[HttpWrite]:
    write = HttpWrite(request)
    try:
        yield write
    except RequestValidationError as error:
        await write.record_refusal(bad_parameters(error))
        raise
    except Refusal as refusal:
        await write.record_refusal(refusal)
        raise


Writing = Annotated[HttpWrite, Depends(_recording_refusal, scope="function")]
"""A write route's first parameter: first, so that a refusal of any other goes on record too."""


def answer(outcome: Outcome) -> Response:
    receipt = outcome.receipt
    headers = {**receipt.headers, POSITION: str(outcome.position)}
    if outcome.replayed:
        headers[REPLAYED] = "true"
    media_type = "application/json" if receipt.body else None
    return Response(receipt.body, receipt.status, headers, media_type)
