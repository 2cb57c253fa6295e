"""Spot V1's place cache: the summary, the pages, and the deltas that follow them."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from domain.places.place import Place, Status
from domain.places.specs import PlaceSpec, SpotSpec
from domain.rules.decision import PlaceChange
from domain.site.site import Site
from domain.times import iso
from formats.wire.descriptions import attributes, changed
from formats.wire.outbound import Envelope, Outgoing, dumps
from formats.wire.places import PLACE_KEYS

_CREATION_ORDER = ("PrimaryQueueSpotV1", "StagingQueueSpotV1", "SpotV1")
_PLACES_BETWEEN_PAUSES = 25
_DELETIONS_A_MESSAGE = 500
MANY_CREATIONS = 1000
_MOST_BYTES_A_PLACE, _MOST_BYTES_A_CHAIN, _MOST_BYTES_AN_ID = 700, 100, 21
"""Without its chains; without its staging queues; with its comma."""
_MOST_BYTES_AROUND_PLACES = 600
"""A page's envelope, with room for a `CorrelationId`."""

_Published = tuple[int, int, int, Status]


@dataclass(slots=True)
class Delta:
    """One message about a change. It is worded when first sent, so that no commit waits for it."""

    word: Callable[[], Outgoing]
    created: Collection[int] = ()
    deleted: Sequence[int] = ()
    _message: Outgoing | None = None

    @property
    def message(self) -> Outgoing:
        if self._message is None:
            self._message = self.word()
        return self._message


@dataclass(slots=True)
class Creations:
    """Stands for one `Delta` for each of many new places, which are made as they are needed."""

    envelope: Envelope
    created: dict[int, _Published]
    """In the order of sending."""
    deleted: Sequence[int] = ()

    def of(self, place_id: int) -> Delta:
        return Delta(partial(_created, self.envelope, self.created[place_id]), (place_id,))


@dataclass(slots=True)
class Download:
    """Messages that go out together, such as a summary, and any pages that follow them."""

    opening: Sequence[Outgoing]
    pages: AsyncIterator[Outgoing] | None = None
    greet: Callable[[], Sequence[Outgoing]] | None = None
    """Words a greeting to go first, if it stands for changes too many to send one by one."""
    created: Collection[int] = ()
    deleted: Sequence[int] = ()
    begun: bool = False

    @property
    def replaces_deltas(self) -> bool:
        return self.greet is not None


class PlaceCache:
    """The places as last published. Entries are immutable, so a download just copies a list."""

    def __init__(self, site: Site, page_size: int) -> None:
        self._site = site
        self._page_size = page_size
        self._places = {key: _published(place) for key, place in site.places.items()}
        self._counts = Counter(place.spec.kind for place in site.places.values())
        self._largest_bytes: int | None = None
        """No place is larger on the wire. It is counted when first needed."""

    def update(self, changes: Iterable[PlaceChange]) -> None:
        for place_id, before, after in changes:
            if after:
                place = self._site.places[place_id]
                self._places[place_id] = (place_id, place.created_ms, place.change_sequence, after)
                if before is None:
                    self._counts[after.spec.kind] += 1
                if self._largest_bytes and not (before and before.spec is after.spec):
                    self._largest_bytes = max(self._largest_bytes, _most_bytes(after.spec))
            elif before:
                del self._places[place_id]
                self._counts[before.spec.kind] -= 1

    def deltas(
        self, changes: Iterable[PlaceChange], envelope: Envelope
    ) -> tuple[list[Delta | Creations], list[Delta]]:
        """The creations, queues first so that no chain dangles; then updates and deletions."""
        created, updates, deleted = [], [], []
        for place_id, before, after in changes:
            if after is None:
                deleted.append(place_id)
            elif before is None:
                created.append(self._places[place_id])
            else:
                updates.append(Delta(partial(_updated, envelope, before, self._places[place_id])))
        if deleted:
            updates += _deletions(deleted, envelope)
        return _creations(created, envelope) if created else [], updates

    def download(self, envelope: Envelope, max_bytes: int | None = None) -> Download:
        """The summary and the pages as they stand now, however much later they are read."""
        count = self.page_count(max_bytes)
        heading = f'"ChangeSet":{self._site.change_set},"DocumentCount":{count}'
        opening = f'{envelope.opening()}"PlaceAllV1":{{{heading}'
        pages = _pages(opening, list(self._places.values()), self._places_a_page(max_bytes))
        return Download([self.summary(envelope, max_bytes)], pages)

    def summary(self, envelope: Envelope, max_bytes: int | None = None) -> Outgoing:
        body = {
            "Timestamp": iso(self._site.changed_ms or envelope.now_ms),
            "ScopeList": ["/"],
            "ChangeSet": self._site.change_set,
            "CountSpot": self._counts["SpotV1"],
            "CountPrimaryQueue": self._counts["PrimaryQueueSpotV1"],
            "CountStagingQueue": self._counts["StagingQueueSpotV1"],
            "DocumentCount": self.page_count(max_bytes),
        }
        return envelope.message("PlaceSummaryV1", body)

    def page_count(self, max_bytes: int | None) -> int:
        return max(1, -(-len(self._places) // self._places_a_page(max_bytes)))

    def _places_a_page(self, max_bytes: int | None) -> int:
        """The summary counts the pages before any is worded, so this goes by the largest place."""
        if max_bytes is None:
            return self._page_size
        if self._largest_bytes is None:
            sizes = (_most_bytes(place[3].spec) for place in self._places.values())
            self._largest_bytes = max(sizes, default=_MOST_BYTES_A_PLACE)
        fitting = (max_bytes - _MOST_BYTES_AROUND_PLACES) // self._largest_bytes
        return max(1, min(fitting, self._page_size))


async def _pages(opening: str, places: list[_Published], size: int) -> AsyncIterator[Outgoing]:
    for number, start in enumerate(range(0, len(places) or 1, size), 1):
        arrays: dict[str, list[str]] = {kind: [] for kind in PLACE_KEYS}
        for count, place in enumerate(places[start : start + size], 1):
            arrays[place[3].spec.kind].append(dumps(attributes(*place)))
            if count % _PLACES_BETWEEN_PAUSES == 0:
                await asyncio.sleep(0.001)  # A real pause, so that a grant waits for one slice.
        texts = (f',"{kind}":[{",".join(items)}]' for kind, items in arrays.items())
        yield Outgoing((opening, f',"DocumentSequence":{number}', *texts, "}}"))


def _creations(places: list[_Published], envelope: Envelope) -> list[Delta | Creations]:
    by_kind: dict[str, dict[int, _Published]] = {kind: {} for kind in _CREATION_ORDER}
    for place in places:
        by_kind[place[3].spec.kind][place[0]] = place
    primaries, stages, spots = by_kind.values()
    creations = Creations(envelope, primaries | stages | spots)
    if len(places) >= MANY_CREATIONS:
        return [creations]
    return [creations.of(place_id) for place_id in creations.created]


def _created(envelope: Envelope, place: _Published) -> Outgoing:
    return envelope.message("PlaceCreatedV1", {place[3].spec.kind: attributes(*place)})


def _updated(envelope: Envelope, before: Status, place: _Published) -> Outgoing:
    place_id, _, sequence, after = place
    body = {"PlaceId": place_id, "ChangeSequence": sequence, **changed(before, after)}
    return envelope.message("PlaceUpdatedV1", {after.spec.kind: body})


def _deletions(place_ids: list[int], envelope: Envelope) -> list[Delta]:
    deltas = []
    for start in range(0, len(place_ids), _DELETIONS_A_MESSAGE):
        some = place_ids[start : start + _DELETIONS_A_MESSAGE]
        body = [{"PlaceId": place_id} for place_id in some]
        deltas.append(Delta(partial(envelope.message, "PlaceDeletedV1", body), deleted=some))
    return deltas


def _most_bytes(spec: PlaceSpec) -> int:
    if not isinstance(spec, SpotSpec):
        return _MOST_BYTES_A_PLACE + _MOST_BYTES_AN_ID * len(getattr(spec, "parent_queue_id", ()))
    return _MOST_BYTES_A_PLACE + sum(
        _MOST_BYTES_A_CHAIN + _MOST_BYTES_AN_ID * len(chain.link_queue_stage)
        for chain in spec.service_chain
    )


def _published(place: Place) -> _Published:
    return place.place_id, place.created_ms, place.change_sequence, place.status()
