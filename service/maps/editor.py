"""Changes to the map. The document only passes through this process, a piece at a time."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import NoReturn
from uuid import uuid4

from domain.base import Command
from domain.errors import Refusal, TooLarge, Unavailable
from domain.map.georeference import Georeference
from domain.rules.decision import Decision
from formats.cutting import summary_of
from formats.wire.jsontext import MAX_MAP_BYTES
from service.maps.transfers import PIECE_BYTES
from service.maps.worker import MapWorker
from service.orders import Versions, places_created
from service.service import Service
from service.writes import Outcome, Reply, Write, etag

_Change = tuple[Command, Reply]


class MapEditor:
    """Makes one change at a time, each prepared on the outcome of the one before."""

    def __init__(self, service: Service) -> None:
        self._worker = service.workers.of(MapWorker)
        self._turn = asyncio.Lock()

    async def save(
        self,
        write: Write,
        document: AsyncIterable[bytes],
        message: str,
        accepted: Versions,
        *,
        trust_version: bool,
    ) -> Outcome:
        """With `trust_version`, a document that bears an earlier revision's version is refused."""
        name = uuid4().hex
        try:
            # The summary stands for the body on record, which would otherwise hold the map again.
            write.body = (await self._upload(name, document)).encode()
            prepare = partial(self._prepare_save, write, name, message, accepted, trust_version)
            return await self._change(write, prepare)
        finally:
            with suppress(Unavailable):
                await self._worker.call(MapWorker.drop, name)

    async def set_georeference(self, write: Write, georeference: Georeference) -> Outcome:
        async def prepare() -> _Change:
            command, warnings = await self._worker.call(MapWorker.place, georeference)
            placed = georeference.model_dump(exclude_none=True)
            return command, Reply(200, placed | {"Warnings": warnings})

        return await self._change(write, prepare)

    async def _upload(self, name: str, document: AsyncIterable[bytes]) -> str:
        """Pass the document to the worker, and return its size and hash in words."""
        digest, piece, sent = sha256(), bytearray(), 0
        async for chunk in document:
            digest.update(chunk)
            piece += chunk
            if sent + len(piece) > MAX_MAP_BYTES:
                detail = f"The map is over the limit of {MAX_MAP_BYTES >> 20} MiB."
                raise TooLarge("TooLarge", detail)
            if len(piece) >= PIECE_BYTES:
                await self._worker.call(MapWorker.receive, name, bytes(piece), not sent)
                piece, sent = bytearray(), sent + len(piece)
        await self._worker.call(MapWorker.receive, name, bytes(piece), not sent)
        return summary_of(sent + len(piece), digest.hexdigest())

    async def _prepare_save(
        self, write: Write, name: str, message: str, accepted: Versions, trust_version: bool
    ) -> _Change:
        await write.admit()
        cause, dispatcher = write.cause(), write.service.dispatcher
        command, missing_parts, warnings = await self._worker.call(
            MapWorker.draft, name, accepted, trust_version, message, cause.actor
        )
        for _ in range(missing_parts):
            part = await self._worker.call(MapWorker.next_part, name)
            await dispatcher.run(partial(dispatcher.apply, part, cause))
        revision = command.baseline.revision + 1
        saved = {"Revision": revision, "Version": command.version, "Warnings": warnings}
        return command, Reply(200, saved, etag(revision))

    async def _change(self, write: Write, prepare: Callable[[], Awaitable[_Change]]) -> Outcome:
        async with self._turn:
            try:
                command, reply = await prepare()
            except Refusal as refusal:
                # A retry of a save that succeeded is outdated by that very save, and must still
                # get the answer that its idempotency key stands for.
                return await write.in_turn(partial(_refuse, refusal))
            return await write.execute(command, partial(_with_queues_created, reply))


def _refuse(refusal: Refusal) -> NoReturn:
    raise refusal


def _with_queues_created(reply: Reply, decision: Decision) -> Reply:
    return reply._replace(document=reply.document | {"QueuesCreated": places_created(decision)})
