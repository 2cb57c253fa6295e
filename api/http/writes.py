"""The way of every HTTP write: bounded body, one turn of the dispatcher, idempotent answer."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from fastapi import Request, Response

from api.http.context import caller_of, service_of
from domain.base import Command
from domain.errors import Malformed, Refusal, TooLarge, Unavailable
from domain.rules.decision import Decision
from domain.site.events import ReceiptIssued
from domain.site.site import Site
from eventstore.commits import Cause
from eventstore.errors import StoreError
from formats.wire.jsontext import MAX_MESSAGE_BYTES, decode_text, parse_json
from formats.wire.outbound import dumps
from service.dispatcher import BeforeCommit

POSITION = "Haulspot-Position"

_KEY = re.compile(r"[ -~]{1,255}")
_STRONG_TAG = re.compile(r'"?([0-9]{1,20})"?')


class Reply(NamedTuple):
    status: int
    document: Any = None
    headers: dict[str, str] | None = None


async def body_of(request: Request, max_bytes: int = MAX_MESSAGE_BYTES) -> bytes:
    """Read the body, stopping at the limit, and keep it as the cause of what follows."""
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > max_bytes:
            raise TooLarge("TooLarge", f"The body is over the limit of {max_bytes >> 20} MiB.")
        chunks.append(chunk)
    body = request.state.body = b"".join(chunks)
    return body


async def json_of(request: Request, warnings: list[str] | None = None) -> Any:
    """The body as JSON; None if there is none."""
    body = await body_of(request)
    return parse_json(body, [] if warnings is None else warnings) if body.strip() else None


def if_match(request: Request) -> frozenset[int] | None:
    """The versions that the caller will accept; None for any."""
    header = ",".join(request.headers.getlist("if-match")).strip()
    if header in ("", "*"):
        return None
    tags = (_STRONG_TAG.fullmatch(tag.strip()) for tag in header.split(","))
    return frozenset(int(tag[1]) for tag in tags if tag)


def etag(version: int) -> dict[str, str]:
    return {"ETag": f'"{version}"'}


def cause_of(request: Request) -> Cause:
    body: bytes = getattr(request.state, "body", b"")
    if len(body) > MAX_MESSAGE_BYTES:
        text = f"{len(body)} bytes with SHA-256 {sha256(body).hexdigest()}"
    else:
        try:
            text = decode_text(body)
        except Refusal:
            text = body.decode(errors="replace")
    actor = caller_of(request).actor("operator")
    return Cause(actor, "HTTP", _request_line(request), text or None)


async def write(
    request: Request,
    command: Command | Callable[[Site], Command],
    reply: Callable[[Decision], Reply],
) -> Response:
    """`reply` sees the site exactly as the command left it."""
    dispatcher, cause = service_of(request).dispatcher, cause_of(request)

    def act(before_commit: BeforeCommit) -> None:
        built = command if isinstance(command, Command) else command(dispatcher.site)
        dispatcher.apply(built, cause, before_commit=before_commit)

    return await write_once(request, act, reply)


async def write_once(
    request: Request, act: Callable[[BeforeCommit], None], reply: Callable[[Any], Reply]
) -> Response:
    """Run `act` in its turn, unless the request's idempotency key has been answered before."""
    dispatcher = service_of(request).dispatcher
    key = _key_of(request)
    fingerprint = _fingerprint(request) if key else ""
    receipts: list[ReceiptIssued] = []

    def close(decision: Decision | None) -> ReceiptIssued | None:
        status, document, headers = reply(decision)
        body = "" if document is None else dumps(document)
        receipts.append(
            ReceiptIssued(
                key=key, fingerprint=fingerprint, status=status, headers=headers or {}, body=body
            )
        )
        return receipts[0] if key and not (decision and decision.refusal) else None

    def step() -> int:
        if key in dispatcher.site.receipts:
            return dispatcher.site.receipts[key]
        act(close)
        if not receipts:
            close(None)
        return dispatcher.site.position

    position = await dispatcher.run(step)
    receipt = receipts[0] if receipts else _stored_receipt(request, position, fingerprint)
    headers = {**receipt.headers, POSITION: str(position)}
    if not receipts:
        headers["Idempotent-Replayed"] = "true"
    return Response(
        receipt.body, receipt.status, headers, "application/json" if receipt.body else None
    )


async def record_refusal(request: Request, refusal: Refusal) -> None:
    """Put a refused write on record, unless the message path has already."""
    if request.method in ("GET", "HEAD") or getattr(request.state, "refusal_recorded", False):
        return
    service = service_of(request)
    vehicle_id = getattr(request.state, "vehicle_id", None)
    record = partial(service.refusals.record, refusal, cause_of(request), vehicle_id)
    with suppress(Unavailable):
        await service.dispatcher.run(record)


def _request_line(request: Request) -> str:
    query = request.scope["query_string"].decode("latin-1")
    return f"{request.method} {request.scope['path']}" + (f"?{query}" if query else "")


def _key_of(request: Request) -> str:
    """Keys are the caller's own, so one caller never gets another's answer."""
    key = request.headers.get("idempotency-key")
    if key is None:
        return ""
    if not _KEY.fullmatch(key):
        raise Malformed("BadField", "Idempotency-Key: must be 1 to 255 printable ASCII characters.")
    return dumps([caller_of(request).name, key])


def _fingerprint(request: Request) -> str:
    digest = sha256(_request_line(request).encode(errors="replace") + b"\n")
    digest.update(getattr(request.state, "body", b""))
    return digest.hexdigest()


def _stored_receipt(request: Request, position: int, fingerprint: str) -> ReceiptIssued:
    try:
        commit = service_of(request).log.commit(position)
    except StoreError as error:
        raise Unavailable("StoreUnavailable", str(error)) from error
    assert commit is not None
    (receipt,) = commit._replace(rows=commit.rows[-1:]).events()
    assert isinstance(receipt, ReceiptIssued)
    if receipt.fingerprint != fingerprint:
        raise Malformed("KeyReused", "Idempotency-Key: it was used before, for another request.")
    return receipt
