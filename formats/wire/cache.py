"""Spot V1's place cache: the summary, the pages, and the deltas that follow them."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterable

from domain.places.place import Place, Status
from domain.rules.decision import PlaceChange
from domain.site.site import Site
from domain.times import iso
from formats.wire.descriptions import attributes, changeable, specified
from formats.wire.outbound import Envelope, Outgoing, dumps
from formats.wire.places import PLACE_KEYS

_CREATION_ORDER = ("PrimaryQueueSpotV1", "StagingQueueSpotV1", "SpotV1")
_PLACES_BETWEEN_PAUSES = 25

_Published = tuple[int, int, int, Status]


class PlaceCache:
    """The places as last published. Entries are immutable, so a download just copies a list."""

    def __init__(self, site: Site, page_size: int) -> None:
        self._site = site
        self._page_size = page_size
        self._places = {key: _published(place) for key, place in site.places.items()}
        self._counts = Counter(place.spec.kind for place in site.places.values())

    def update(self, changes: Iterable[PlaceChange]) -> None:
        for place_id, before, after in changes:
            if after:
                place = self._site.places[place_id]
                self._places[place_id] = (place_id, place.created_ms, place.change_sequence, after)
                self._counts[after.spec.kind] += before is None
            elif before:
                del self._places[place_id]
                self._counts[before.spec.kind] -= 1

    def deltas(
        self, changes: Iterable[PlaceChange], envelope: Envelope
    ) -> tuple[list[Outgoing], list[Outgoing]]:
        """The creations, queues first so that no chain dangles; then updates and deletions."""
        created, changed, deleted = [], [], []
        for place_id, before, after in changes:
            if after is None:
                deleted.append({"PlaceId": place_id})
            elif before is None:
                created.append(self._places[place_id])
            else:
                difference = {
                    "PlaceId": place_id,
                    "ChangeSequence": self._places[place_id][2],
                    **_difference(before, after),
                }
                changed.append(envelope.message("PlaceUpdatedV1", {after.spec.kind: difference}))
        if deleted:
            changed.append(envelope.message("PlaceDeletedV1", deleted))
        created.sort(key=lambda each: _CREATION_ORDER.index(each[3].spec.kind))
        return [
            envelope.message("PlaceCreatedV1", {each[3].spec.kind: attributes(*each)})
            for each in created
        ], changed

    def summary(self, envelope: Envelope) -> Outgoing:
        body = {
            "Timestamp": iso(self._site.changed_ms or envelope.now_ms),
            "ScopeList": ["/"],
            "ChangeSet": self._site.change_set,
            "CountSpot": self._counts["SpotV1"],
            "CountPrimaryQueue": self._counts["PrimaryQueueSpotV1"],
            "CountStagingQueue": self._counts["StagingQueueSpotV1"],
            "DocumentCount": self._page_count(),
        }
        return envelope.message("PlaceSummaryV1", body)

    def pages(self, envelope: Envelope) -> AsyncIterator[Outgoing]:
        """The places as they stand now, however much later they are read."""
        heading = f'"ChangeSet":{self._site.change_set},"DocumentCount":{self._page_count()}'
        opening = f'{envelope.opening()}"PlaceAllV1":{{{heading}'
        return _pages(opening, list(self._places.values()), self._page_size)

    def _page_count(self) -> int:
        return max(1, -(-len(self._places) // self._page_size))


async def _pages(opening: str, places: list[_Published], size: int) -> AsyncIterator[Outgoing]:
    for number, start in enumerate(range(0, len(places) or 1, size), 1):
        arrays: dict[str, list[str]] = {kind: [] for kind in PLACE_KEYS}
        for count, place in enumerate(places[start : start + size], 1):
            arrays[place[3].spec.kind].append(dumps(attributes(*place)))
            if count % _PLACES_BETWEEN_PAUSES == 0:
                await asyncio.sleep(0.001)  # A real pause, so that a grant waits for one slice.
        texts = (f',"{kind}":[{",".join(items)}]' for kind, items in arrays.items())
        yield Outgoing((opening, f',"DocumentSequence":{number}', *texts, "}}"))


def _published(place: Place) -> _Published:
    return place.place_id, place.created_ms, place.change_sequence, place.status()


def _difference(before: Status, after: Status) -> dict[str, object]:
    old, new = changeable(before), changeable(after)
    if before.spec is not after.spec:
        old, new = old | specified(before), new | specified(after)
    return {key: value for key, value in new.items() if old[key] != value}
