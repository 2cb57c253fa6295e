"""Routes for the site map. The document only passes through this process, a piece at a time."""

import asyncio
import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from hashlib import sha256
from typing import Annotated, Any, NoReturn
from uuid import uuid4

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import ValidationError

from api.http import map_answers
from api.http.context import At, Paging, service_of
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import POSITION, Reply, cause_of, etag, if_match, json_of, write
from domain.base import Command
from domain.errors import Malformed, Refusal, TooLarge, Unavailable, Unknown
from domain.map.commands import SaveMap
from domain.map.georeference import Georeference
from domain.places.events import PlaceCreated
from domain.rules.decision import Decision
from domain.site.site import Site
from formats.map.queries import DEFAULT_SPEED, RouteQuery
from formats.wire.jsontext import MAX_MAP_BYTES
from formats.wording import path_of, refusal
from projections import queries
from service.dispatcher import now_ms
from service.maps.transfers import PIECE_BYTES
from service.maps.worker import Answer, MapWorker
from service.workers import Worker

Revision = Annotated[int | None, Query(description="By default the current one")]
Change = tuple[Command, Callable[[Decision], Reply]]

_ZONES_IN_FORCE = ("Pending", "Active", "PendingDelete")

router = APIRouter(prefix="/api", tags=["Map"])


@router.put("/map", openapi_extra=takes(None))
async def save_map(
    request: Request, message: Annotated[str, Query(max_length=2000, description="What and why")]
) -> Response:
    """Save a map as the next revision, all or nothing.

    It is refused if `If-Match` is not the current revision or, without that header, if its
    `version` is that of an earlier revision.
    """
    if not message.strip():
        raise Malformed("BadField", "message: must say what changed.")
    worker, name = _worker(request), uuid4().hex

    async def prepare() -> Change:
        trust_version = "if-match" not in request.headers
        draft = await worker.call(MapWorker.draft, name, if_match(request), trust_version)
        cause = cause_of(request)
        for _ in range(draft.missing_parts):
            part = await worker.call(MapWorker.next_part, name)
            await service_of(request).dispatcher.execute(part, cause)
        revision = draft.basis.revision + 1
        saved = {"Revision": revision, "Version": draft.version, "Warnings": draft.warnings}
        return (
            SaveMap(draft.basis, draft.version, message, cause.actor, draft.content, draft.queues),
            lambda decision: Reply(200, saved | _created(decision), etag(revision)),
        )

    try:
        await _upload(request, name)
        return await _change(request, prepare)
    finally:
        with suppress(Unavailable):
            await worker.call(MapWorker.drop, name)


@router.get("/map")
async def export_map(request: Request, revision: Revision = None, at: At = None) -> Response:
    """The document as it was imported. Its `ETag` is its revision."""
    revision, headers = await _meant(request, revision, at)
    return await _answer(
        request, map_answers.export, revision, now_ms(), headers=headers, tagged=True
    )


@router.get("/map/revisions")
async def list_revisions(request: Request, page: Paging) -> Response:
    """Every save, from the oldest."""
    return await _answer(request, map_answers.revisions, page)


@router.get("/map/diff")
async def diff_revisions(
    request: Request,
    page: Paging,
    before: Annotated[
        int | None, Query(alias="from", ge=0, description="By default to - 1")
    ] = None,
    to: Revision = None,
) -> Response:
    """What was added, removed and changed between two revisions."""
    return await _answer(request, map_answers.diff, before, to, page)


@router.get("/map/route")
async def find_route(
    request: Request,
    agent: str,
    profile: str,
    start: Annotated[str, Query(alias="from")],
    to: str,
    occupied: Annotated[tuple[str, ...], Query(description="Repeated, or with commas")] = (),
    fastest: bool = False,
    speed: Annotated[float, Query(ge=0.01, le=1000, description="Top speed, m/s")] = DEFAULT_SPEED,
) -> Response:
    """The shortest or fastest route that avoids occupied nodes and exclusion zones."""
    zones = await read(request, None, queries.zone_collection, _ZONES_IN_FORCE)
    query = RouteQuery(agent, profile, start, to, occupied, fastest, speed)
    return await _answer(request, map_answers.route, query, zones.body)


@router.get("/map/georeference")
async def get_georeference(request: Request) -> Response:
    """Where the map's x and y lie on the Earth."""
    return await _answer(request, map_answers.georeference)


@router.put("/map/georeference", openapi_extra=takes(Georeference))
async def set_georeference(request: Request) -> Response:
    """Tie the map to the Earth, and create the primary queues that were waiting for that."""
    georeference = _read_georeference(await json_of(request))

    async def prepare() -> Change:
        command, warnings = await _worker(request).call(MapWorker.place, georeference)
        placed = georeference.model_dump(exclude_none=True) | {"Warnings": warnings}
        return command, lambda decision: Reply(200, placed | _created(decision))

    return await _change(request, prepare)


@router.get("/map.geojson")
async def export_geojson(request: Request, revision: Revision = None, at: At = None) -> Response:
    """Every edge as a LineString in WGS84, under the present georeference."""
    revision, headers = await _meant(request, revision, at)
    return await _answer(
        request, map_answers.geojson, revision, headers=headers, media_type="application/geo+json"
    )


def _worker(request: Request) -> Worker[MapWorker]:
    return service_of(request).workers.of(MapWorker)


async def _meant(
    request: Request, revision: int | None, at: str | None
) -> tuple[int | None, dict[str, str]]:
    """The revision asked for, and the header that says which moment it holds for."""
    if at is None:
        return revision, {}
    if revision is not None:
        raise Malformed("BadField", "Give either revision or at.")
    site = json.loads(bytes((await read(request, at, queries.document, "site", "site")).body))
    if not site["MapRevision"]:
        raise Unknown("NoMap", f"No map had been saved by position {site['Position']}.")
    return site["MapRevision"], {POSITION: str(site["Position"])}


def _read_georeference(body: object) -> Georeference:
    try:
        return Georeference.model_validate(body, strict=True)
    except ValidationError as error:
        faults = [f"{path_of(e['loc']) or 'the body'}: {e['msg']}" for e in error.errors()]
        raise refusal("InvalidGeoreference", faults) from None


def _created(decision: Decision) -> dict[str, Any]:
    return {"QueuesCreated": [e.place_id for e in decision.events if isinstance(e, PlaceCreated)]}


async def _upload(request: Request, name: str) -> None:
    worker, digest = _worker(request), sha256()
    piece, sent = bytearray(), 0
    async for chunk in request.stream():
        digest.update(chunk)
        piece += chunk
        if sent + len(piece) > MAX_MAP_BYTES:
            raise TooLarge("TooLarge", f"The map is over the limit of {MAX_MAP_BYTES >> 20} MiB.")
        if len(piece) >= PIECE_BYTES:
            await worker.call(MapWorker.receive, name, bytes(piece), not sent)
            piece, sent = bytearray(), sent + len(piece)
    await worker.call(MapWorker.receive, name, bytes(piece), not sent)
    # This stands for the body in the commit's cause, which would otherwise store the map again.
    request.state.body = f"{sent + len(piece)} bytes with SHA-256 {digest.hexdigest()}".encode()


async def _change(request: Request, prepare: Callable[[], Awaitable[Change]]) -> Response:
    """One change at a time, each prepared on the outcome of the one before."""
    state = request.app.state
    if not hasattr(state, "map_turn"):
        state.map_turn = asyncio.Lock()
    async with state.map_turn:
        try:
            command, reply = await prepare()
        except Refusal as error:
            refused = error

            def refuse(_: Site | Decision) -> NoReturn:
                raise refused

            # A retry of a save that succeeded is outdated by that very save, and must still get
            # the answer that its idempotency key stands for.
            return await write(request, refuse, refuse)
        return await write(request, command, reply)


async def _answer(
    request: Request,
    question: Callable[..., Answer],
    *args: object,
    headers: dict[str, str] | None = None,
    tagged: bool = False,
    media_type: str = "application/json",
) -> Response:
    worker, name = _worker(request), uuid4().hex
    revision, first, long = await worker.call(MapWorker.ask, name, question, *args)
    headers = {**(headers or {}), **(etag(revision) if tagged else {})}
    if not long:
        return Response(first, headers=headers, media_type=media_type)

    async def pieces() -> AsyncIterator[bytes]:
        yield first
        more = True
        while more:
            piece, more = await worker.call(MapWorker.next_piece, name)
            yield piece

    return StreamingResponse(pieces(), headers=headers, media_type=media_type)
