"""One command being decided: its events so far, and what they have disturbed."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import NamedTuple
from uuid import UUID

from domain.base import Event
from domain.errors import Refusal
from domain.places.place import Place, SpotGroup, Status
from domain.places.specs import SpotSpec, StagingQueueSpec
from domain.rules.notices import Notice
from domain.site.evolve import begin_commit, evolve
from domain.site.site import Site


class PlaceChange(NamedTuple):
    place_id: int
    before: Status | None
    """None if the place was created."""
    after: Status | None
    """None if the place was deleted."""


class Decision:
    """Each event is applied as it is emitted, so a cascade sees its own earlier steps."""

    def __init__(self, site: Site, now_ms: int) -> None:
        self.site = site
        self.now_ms = max(now_ms, site.time_ms)
        """Never earlier than the last commit, whatever the clock says."""
        self.events: list[Event] = []
        self.notices: dict[Notice, None] = {}
        self.changes: list[PlaceChange] = []
        self.refusal: Refusal | None = None
        """Set, not raised, when the sender is refused but an operator must be told too."""

        self.before: dict[int, Status | None] = {}
        self.stirred_groups: set[SpotGroup] = set()
        self.stirred_entries: set[int | None] = set()
        """Primary queues whose trucks may now get further; None stands for trucks inside."""
        self.woken: set[str] = set()
        self.owed_grant: dict[str, bool] = {}
        """Trucks to send a grant even if it holds nothing new. True: even one of all zeros."""

    def emit(self, event: Event) -> None:
        places = self.site.places
        for place_id in event.places:
            if place_id not in self.before:
                self.remember(place_id)
            if place_id in places:
                self.stir(places[place_id])
        self.record(event)
        for place_id in event.places:
            if self.before[place_id] is None and place_id in places:
                self._stir_one(places[place_id])

    def record(self, event: Event) -> None:
        """Emit an event that opens no way for any other truck."""
        if not self.events:
            begin_commit(self.site, self.site.position + 1, self.now_ms)
        self.events.append(event)
        evolve(self.site, event)

    def send(self, notice: Notice) -> None:
        self.notices[notice] = None

    def answer(self, vehicle_id: str) -> None:
        """Tell the truck what it holds, if only that it must stop."""
        self.owed_grant[vehicle_id] = True
        self.woken.add(vehicle_id)

    def grant_again(self, vehicle_id: str) -> None:
        """Tell the truck what it holds, if it holds something and may drive."""
        self.owed_grant.setdefault(vehicle_id, False)
        self.woken.add(vehicle_id)

    def remember(self, place_id: int) -> None:
        place = self.site.places.get(place_id)
        self.before.setdefault(place_id, place.status(place.is_next) if place else None)

    def stir(self, place: Place) -> None:
        """Have everything that depends on this place looked at again."""
        if place.is_spot:
            for spot in self.site.index.ground.kept_clear_by(place):
                self._stir_one(spot)
        else:
            self._stir_one(place)

    def stir_behind(self, vehicle_id: str) -> None:
        """Have the trucks that share a line with this one looked at again."""
        for place_id in self.site.index.claims_of.get(vehicle_id, ()):
            self._stir_one(self.site.places[place_id])
        if last_mile := self.site.last_miles.get(vehicle_id):
            self.stirred_entries.add(last_mile.queue_id)

    def wake_bound_for(self, places: Iterable[Place]) -> None:
        """Wake the trucks whose destination gains or loses one of these spots."""
        groups = {g for place in places for g in (*place.groups(), ("Place", place.place_id))}
        for vehicle_id, last_mile in self.site.last_miles.items():
            if (last_mile.destination.to_type, last_mile.destination.id) in groups:
                self.woken.add(vehicle_id)

    def new_id(self) -> str:
        """A UUID that is new even after a restore, which repeats event numbers but not times."""
        seed = f"{self.site.event_number}@{self.now_ms}".encode()
        return str(UUID(bytes=blake2b(seed, digest_size=16).digest(), version=4))

    def _stir_one(self, place: Place) -> None:
        spec = place.spec
        if isinstance(spec, SpotSpec):
            self.stirred_groups.add(place.next_group())
            self.stirred_entries.add(None)
            for chain in spec.service_chain:
                self.stirred_entries.add(chain.link_queue_primary)
        elif isinstance(spec, StagingQueueSpec):
            self._stir_upstream(spec)
        else:
            self.stirred_entries.add(place.place_id)

    def _stir_upstream(self, spec: StagingQueueSpec) -> None:
        todo, seen = list(spec.parent_queue_id), set()
        while todo:
            queue_id = todo.pop()
            if queue_id not in seen and queue_id in self.site.places:
                seen.add(queue_id)
                todo += self.site.places[queue_id].queues_named()
        self.stirred_entries.update(seen)
