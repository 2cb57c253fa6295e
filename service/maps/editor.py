"""Changes to the map. The document only passes through this process, a piece at a time."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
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
from service.maps.queues import queues_of
from service.maps.transfers import PIECE_BYTES
from service.maps.worker import MapWorker, Saving
from service.orders import places_created
from service.service import Service
from service.writes import Outcome, Reply, Write, etag

_Change = tuple[Command, Reply]


class MapEditor:
    """Makes one change at a time, each prepared on the outcome of the one before."""

    def __init__(self, service: Service) -> None:
        self._worker = service.workers.of(MapWorker)
        self._turn = asyncio.Lock()

    async def save(self, write: Write, document: AsyncIterable[bytes], saving: Saving) -> Outcome:
        async with self._transfer() as name:
            # The summary stands for the body on record, which would otherwise hold the map again.
            write.body = (await self._upload(name, document)).encode()
            return await self._change(write, partial(self._prepare_save, write, name, saving))

    async def save_import(
        self, write: Write, document: bytes, saving: Saving, reply: Reply
    ) -> Outcome:
        """Save the map that an import has made of the write's body, and give the import's reply."""

        async def pieces() -> AsyncIterator[bytes]:
            for start in range(0, len(document), PIECE_BYTES):
                yield document[start : start + PIECE_BYTES]

        async def prepare() -> _Change:
            command, saved = await self._prepare_save(write, name, saving)
            revision = {"Revision": saved.document["Revision"]}
            return command, reply._replace(document=reply.document | revision)

        async with self._transfer() as name:
            await self._upload(name, pieces())
            return await self._change(write, prepare)

    @asynccontextmanager
    async def _transfer(self) -> AsyncIterator[str]:
        name = uuid4().hex
        try:
            yield name
        finally:
            with suppress(Unavailable):
                await self._worker.call(MapWorker.drop, name)

    async def set_georeference(self, write: Write, georeference: Georeference) -> Outcome:
        async def prepare() -> _Change:
            command, warnings = await self._worker.call(
                MapWorker.place, georeference, queues_of(write.site)
            )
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

    async def _prepare_save(self, write: Write, name: str, saving: Saving) -> _Change:
        await write.admit()
        cause, dispatcher = write.cause(), write.service.dispatcher
        command, missing_parts, warnings = await self._worker.call(
            MapWorker.draft, name, saving, cause.actor, queues_of(write.site)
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
