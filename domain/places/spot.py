"""The Spot aggregate: where one truck at a time loads, dumps, fuels or parks."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

from domain.lifecycle import Lifecycle
from domain.places.place import Place, Status
from domain.places.specs import SpotSpec, SpotState

SpotGroup = tuple[str, int | str]
"""A destination, as (`ToType`, id), or a `Next` group, as (`Action`, owner)."""

_reached_at = attrgetter("reached_at")

# A spot's state follows from its claims and its count. This lists what one event can do to it.
SPOT: Lifecycle[SpotState, str] = Lifecycle(
    "Available",
    ("Available", "free longest of its group", "Next"),
    ("Available", "granted or fenced", "Reserved"),
    ("Available", "limit lowered", "Exhausted"),
    ("Next", "another comes first", "Available"),
    ("Next", "granted or fenced", "Reserved"),
    ("Next", "limit lowered", "Exhausted"),
    ("Reserved", "truck arrives", "Full"),
    ("Reserved", "freed", "Available"),
    ("Reserved", "freed with no use left", "Exhausted"),
    ("Full", "truck leaves", "Available"),
    ("Full", "truck leaves after the last use", "Exhausted"),
    ("Full", "still claimed, but not reported", "Reserved"),
    ("Exhausted", "reset", "Available"),
    ("Exhausted", "reset while still marked Next", "Next"),
    ("Exhausted", "fenced", "Reserved"),
)


@dataclass(slots=True)
class Spot(Place):
    spec: SpotSpec
    kind: Literal["Spot"] = "Spot"
    is_next: bool = False
    unreported_uses: int = 0
    """How often a truck left without having reported arriving, since the count was last set."""

    @property
    def may_be_exhausted(self) -> bool:
        """Whether unreported uses would, if they were uses, have taken its last."""
        limit = self.spec.service_max_utilization if self.unreported_uses else None
        return limit is not None and 0 < limit - self.service_count <= self.unreported_uses

    @property
    def next_group(self) -> SpotGroup:
        return self.spec.action, self.spec.owner_guid or self.spec.owner_way_id

    def groups(self) -> list[SpotGroup]:
        groups = [self.next_group, ("Area", self.spec.owner_way_id)]
        if owner_guid := self.spec.owner_guid:
            groups.append(("Equipment", owner_guid))
        return groups

    def queues_named(self) -> set[int]:
        return {queue_id for chain in self.spec.service_chain for queue_id in chain.queues}

    def status(self, is_next: bool | None = None) -> Status:
        """As it stands, or as it would if it were or were not `Next`."""
        use: SpotState
        if self.claims:
            use = "Full" if any(map(_reached_at, self.claims)) else "Reserved"
        elif self.exhausted:
            use = "Exhausted"
        else:
            use = "Next" if (self.is_next if is_next is None else is_next) else "Available"
        return self._status(use, self.claims[0] if self.claims else None, 0)

    def set_count(self, service_count: int) -> None:
        self.service_count, self.unreported_uses = service_count, 0
