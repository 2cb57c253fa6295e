"""The rules for how places may refer to each other."""

from collections import Counter
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from domain.places.commands import NewPlace
from domain.places.specs import Chain, PlaceSpec, PrimaryQueueSpec, SpotSpec, StagingQueueSpec
from domain.site.site import Site


def layout_faults(places: Sequence[NewPlace], site: Site | None) -> list[str]:
    """Every fault of adding these places. With no site, unknown ids are taken on trust."""
    layout = _Layout(site)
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
        faults += ((new, fault) for fault in layout.faults(new.place_id, new.spec))
    cycle = layout.cycle()
    order = {id(new): number for number, new in enumerate(places)}
    faults.sort(key=lambda fault: order[id(fault[0])])
    return [f"{new.label}: {text}" if new.label else text for new, text in faults] + cycle


def change_faults(site: Site, place_id: int, spec: PlaceSpec) -> list[str]:
    """Every fault of giving an existing place these chains or parents."""
    layout = _Layout(site)
    layout.drafts[place_id] = spec
    faults = [*layout.faults(place_id, spec), *layout.cycle()]
    for other_id in sorted(site.index.referrers.get(place_id, ())):
        other = site.places[other_id].spec
        if isinstance(other, SpotSpec):
            faults += (f"Spot {other_id}: {fault}" for fault in layout.faults(other_id, other))
    return faults


class _Layout:
    """The site's places with some drafts laid over them."""

    def __init__(self, site: Site | None) -> None:
        self._site = site
        self.drafts: dict[int, PlaceSpec] = {}
        self._ways: set[int] = set()
        self._fed: Counter[int] = Counter()

    def faults(self, place_id: int | None, spec: PlaceSpec) -> Iterator[str]:
        if isinstance(spec, SpotSpec):
            for number, chain in enumerate(spec.service_chain):
                yield from (f"ServiceChain[{number}]: {text}" for text in self._chain(chain))
        elif isinstance(spec, PrimaryQueueSpec):
            way = spec.link_way_id
            if way in self._ways or (self._site and way in self._site.index.primary_of_way):
                yield f"LinkWayId: way {way} already has a primary queue."
            self._ways.add(way)
        else:
            yield from (f"ParentQueueId: {text}" for text in self._parents(place_id, spec))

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
        elif self._site.places[place_id].state == "PendingDelete":
            yield f"queue {place_id} is being deleted."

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

    def _parents(self, place_id: int | None, spec: StagingQueueSpec) -> Iterator[str]:
        for parent_id, times in Counter(spec.parent_queue_id).items():
            yield from self._absent(parent_id)
            parent = self._spec(parent_id)
            if times > 1:
                yield f"{parent_id} is listed {times} times."
            if isinstance(parent, SpotSpec):
                yield f"{parent_id} is a spot, not a queue."
            elif isinstance(parent, PrimaryQueueSpec):
                self._fed[parent_id] += 1
                if self._fed[parent_id] > 1 or self._feeds_other(parent_id, place_id):
                    yield (
                        f"primary queue {parent_id} already feeds a queue; "
                        "only a staging queue may feed several."
                    )

    def _feeds_other(self, primary_id: int, place_id: int | None) -> bool:
        site = self._site
        return site is not None and any(
            other != place_id and isinstance(site.places[other].spec, StagingQueueSpec)
            for other in site.index.referrers.get(primary_id, ())
        )
