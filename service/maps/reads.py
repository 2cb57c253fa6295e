"""Reads of the map. A long answer comes from the map's worker a piece at a time."""

import json
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple
from uuid import uuid4

from domain.errors import Malformed, Unknown
from domain.map.georeference import Georeference
from formats.map.model import RouteQuery
from formats.typed_times import read_moment
from projections import queries
from projections.past import TimeTravel
from projections.views import Views
from service import reads
from service.clock import now_ms
from service.maps import questions
from service.maps.worker import Answer, MapWorker
from service.service import Service
from service.workers import Worker

_ZONES_IN_FORCE = ("Pending", "Active", "PendingDelete")


class MapRead(NamedTuple):
    revision: int
    body: bytes | AsyncIterator[bytes]


async def ask(service: Service, question: Callable[..., Answer], *args: object) -> MapRead:
    """Put one of `service.maps.questions` to the map."""
    worker, name = service.workers.of(MapWorker), uuid4().hex
    revision, first, more = await worker.call(MapWorker.ask, name, question, *args)
    return MapRead(revision, _pieces(worker, name, first) if more else first)


async def find_route(service: Service, query: RouteQuery) -> MapRead:
    _, zones = await reads.ask(service, None, queries.zone_collection, _ZONES_IN_FORCE)
    return await ask(service, questions.route, query, zones.body)


async def revision_meant(
    service: Service, revision: int | None, at: str | None
) -> tuple[int | None, int | None]:
    """The revision asked for, and the position that `at` stands for if it is given."""
    if at is None:
        return revision, None
    if revision is not None:
        raise Malformed("BadField", "Give either revision or at.")
    position, site = await reads.ask(service, at, queries.document, "site", "site")
    if not (revision := json.loads(site.body)["MapRevision"]):
        raise Unknown("NoMap", f"No map had been saved by position {position}.")
    return revision, position


async def georeference_at(service: Service, at: str) -> tuple[int, Georeference]:
    """The position that `at` stands for, and the georeference then."""
    moment = read_moment("at", at, now_ms())
    head = await service.workers.of(Views).call(Views.catch_up)
    past = service.workers.of(TimeTravel)
    position, found = await past.call(TimeTravel.georeference, moment, head)
    if found is None:
        raise Unknown("NoGeoreference", f"The map had no georeference at position {position}.")
    return position, found


async def _pieces(worker: Worker[MapWorker], name: str, first: bytes) -> AsyncIterator[bytes]:
    yield first
    more = True
    while more:
        piece, more = await worker.call(MapWorker.next_piece, name)
        yield piece
