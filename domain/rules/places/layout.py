"""The rules for how places may refer to each other."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from domain.places.commands import NewPlace
from domain.places.specs import Chain, PlaceSpec, PrimaryQueueSpec, SpotSpec, StagingQueueSpec
from domain.site.site import Site


def layout_faults(
    places: Sequence[NewPlace],
    site: Site | None,
    relinked: Mapping[int, PlaceSpec] | None = None,
    deleted: Set[int] = frozenset(),
) -> list[str]:
    """Every fault of adding these places, while others get new links or are deleted.

    With no site, unknown ids are taken on trust.
    """
    relinked = relinked or {}
    layout = _Layout(site, dict(relinked), deleted)
    first: dict[int, NewPlace] = {}
    faults: list[tuple[NewPlace, str]] = []
    for new in places:
        if new.place_id is None:
            continue
        if new.place_id in first:
            other = first[new.place_id].label or "another place"
            faults.append((new, f"PlaceId {new.place_id} is also used by {other}."))
        elif site and site.knows_place_id(new.place_id):
            faults.append((new, f"PlaceId {new.place_id} is taken; an id is never used again."))
        else:
            first[new.place_id] = new
            layout.drafts[new.place_id] = new.spec
    for new in places:
        faults += ((new, fault) for fault in layout.faults(new.spec))
    order = {id(new): number for number, new in enumerate(places)}
    faults.sort(key=lambda fault: order[id(fault[0])])
    worded = [f"{new.label}: {text}" if new.label else text for new, text in faults]
    for place_id, spec in sorted(layout.affected_by(relinked).items()):
        noun = "Spot" if isinstance(spec, SpotSpec) else "Queue"
        worded += (f"{noun} {place_id}: {fault}" for fault in layout.faults(spec))
    return worded + layout.cycle()


class _Layout:
    """The site's places with some drafts laid over them, and some taken away."""

    def __init__(self, site: Site | None, drafts: dict[int, PlaceSpec], deleted: Set[int]) -> None:
        self._site = site
        self.drafts = drafts
        self._deleted = deleted
        self._ways: set[int] = set()
        self._fed: Counter[int] = Counter()

    def affected_by(self, relinked: Mapping[int, PlaceSpec]) -> dict[int, PlaceSpec]:
        """These places, and the spots whose chains pass through them."""
        affected = dict(relinked)
        for place_id in relinked:
            for other_id in self._referrers(place_id):
                if isinstance(spec := self._spec(other_id), SpotSpec):
                    affected[other_id] = spec
        return affected

    def faults(self, spec: PlaceSpec) -> Iterator[str]:
        if isinstance(spec, SpotSpec):
            for number, chain in enumerate(spec.service_chain):
                yield from (f"ServiceChain[{number}]: {text}" for text in self._chain(chain))
        elif isinstance(spec, PrimaryQueueSpec):
            yield from (f"LinkWayId: {text}" for text in self._way(spec.link_way_id))
        else:
            yield from (f"ParentQueueId: {text}" for text in self._parents(spec))

    def cycle(self) -> list[str]:
        parents: dict[int, tuple[int, ...]] = {}
        todo = list(self.drafts)
        while todo:
            place_id = todo.pop()
            spec = self._spec(place_id)
            if place_id not in parents and isinstance(spec, StagingQueueSpec):
                parents[place_id] = spec.parent_queue_id
                todo += spec.parent_queue_id
        try:
            TopologicalSorter(parents).prepare()
        except CycleError as error:
            ring = " > ".join(map(str, error.args[1]))
            return [f"ParentQueueId: the queues {ring} form a cycle."]
        return []

    def _spec(self, place_id: int) -> PlaceSpec | None:
        if place_id in self.drafts:
            return self.drafts[place_id]
        place = self._site.places.get(place_id) if self._site else None
        return place.spec if place else None

    def _absent(self, place_id: int) -> Iterator[str]:
        if self._site is None or place_id in self.drafts:
            return
        if place_id not in self._site.places:
            yield f"there is no queue {place_id}."
        elif place_id in self._deleted or self._site.places[place_id].state == "PendingDelete":
            yield f"queue {place_id} is being deleted."

    def _way(self, way_id: int) -> Iterator[str]:
        site = self._site
        if way_id in self._ways:
            yield f"way {way_id} already has a primary queue."
        elif site and (queue_id := site.index.primary_of_way.get(way_id)):
            queue = site.queue(queue_id)
            # One that is held outlives its deletion.
            if queue_id not in self._deleted or queue.claims:
                why = ", which came with the map and is in use" if queue.automatic else ""
                yield f"way {way_id} already has a primary queue, {queue_id}{why}."
        self._ways.add(way_id)

    def _chain(self, chain: Chain) -> Iterator[str]:
        for queue_id in chain.queues:
            yield from self._absent(queue_id)
        primary = self._spec(chain.link_queue_primary)
        if primary and not isinstance(primary, PrimaryQueueSpec):
            yield f"LinkQueuePrimary {chain.link_queue_primary} is not a primary queue."
        elif isinstance(primary, PrimaryQueueSpec) and primary.link_way_id != chain.link_way_id:
            yield (
                f"LinkWayId is {chain.link_way_id}, but queue {chain.link_queue_primary} "
                f"is on way {primary.link_way_id}."
            )
        for parent_id, stage_id in pairwise(chain.queues):
            stage = self._spec(stage_id)
            if stage and not isinstance(stage, StagingQueueSpec):
                yield f"LinkQueueStage {stage_id} is not a staging queue."
            elif isinstance(stage, StagingQueueSpec) and parent_id not in stage.parent_queue_id:
                yield f"staging queue {stage_id} does not list {parent_id} as a parent."

    def _parents(self, spec: StagingQueueSpec) -> Iterator[str]:
        for parent_id, times in Counter(spec.parent_queue_id).items():
            yield from self._absent(parent_id)
            parent = self._spec(parent_id)
            if times > 1:
                yield f"{parent_id} is listed {times} times."
            if isinstance(parent, SpotSpec):
                yield f"{parent_id} is a spot, not a queue."
            elif isinstance(parent, PrimaryQueueSpec):
                self._fed[parent_id] += 1
                if self._fed[parent_id] > 1 or self._feeds_other(parent_id):
                    yield (
                        f"primary queue {parent_id} already feeds a queue; "
                        "only a staging queue may feed several."
                    )

    def _feeds_other(self, primary_id: int) -> bool:
        others = map(self._spec, self._referrers(primary_id))
        return any(isinstance(other, StagingQueueSpec) for other in others)

    def _referrers(self, queue_id: int) -> Iterator[int]:
        """The places that name the queue now, and stay as they are."""
        if site := self._site:
            for other in site.index.referrers.get(queue_id, ()):
                leaves = other in self._deleted and not site.places[other].claims
                if other not in self.drafts and not leaves:
                    yield other
