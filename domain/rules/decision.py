"""A decision: one command's events so far, and the notices that they call for."""

from hashlib import blake2b
from typing import NamedTuple
from uuid import UUID

from domain.base import Event
from domain.errors import Refusal
from domain.places.place import Status
from domain.rules.notices import Notice
from domain.rules.rechecks import Rechecks
from domain.site.evolve import begin_commit, evolve
from domain.site.evolve.annex import absorb
from domain.site.site import Site


class PlaceChange(NamedTuple):
    place_id: int
    before: Status | None
    """None if the place was created."""
    after: Status | None
    """None if the place was deleted."""


class Decision:
    """What a rule writes to. A rule checks first, raising a `Refusal`, and only then emits."""

    def __init__(self, site: Site, now_ms: int) -> None:
        self.site = site
        self.now_ms = max(now_ms, site.time_ms)
        """Never earlier than the last commit, whatever the clock says."""
        self.events: list[Event] = []
        self.notices: dict[Notice, None] = {}
        self.postponed: dict[str, None] = {}
        """Trucks that are to be sent their zone requests by a `SendZoneRequests` each."""
        self.changes: list[PlaceChange] = []
        self.refusal: Refusal | None = None
        """Set, not raised, when the sender is refused but an operator must be told too."""

        self.before: dict[int, Status | None] = {}
        """Each place that an event has touched, as it was published before this decision."""
        self.adopted: dict[int, PlaceChange] = {}
        """The places that came from a draft. Only those touched since are in `before` too."""
        self.rechecks = Rechecks(site)
        self.owed_grant: dict[str, bool] = {}
        """Trucks to send a grant even if it holds nothing new. True: even one of all zeros."""

    def emit(self, event: Event) -> None:
        """Apply an event at once, so that the next step sees it.

        Whatever depends on the event's places and trucks is looked at again before the decision
        ends, so no rule has to remember who may gain by it.
        """
        if not self.events:
            begin_commit(self.site, self.site.position + 1, self.now_ms)
        self.events.append(event)
        if not event.bears_on_dispatch:
            evolve(self.site, event)
            return
        for place_id in event.places if event.changes_status else ():
            self.remember(place_id)
        self.rechecks.before(event)
        evolve(self.site, event)
        self.rechecks.after(event)

    def adopt(self, annex: Site, events: list[Event], changes: dict[int, PlaceChange]) -> None:
        """Begin with events that have been applied to `annex` already. It notes no rechecks."""
        begin_commit(self.site, self.site.position + 1, self.now_ms)
        self.events, self.adopted = list(events), changes
        absorb(self.site, annex)

    def send(self, notice: Notice) -> None:
        self.notices[notice] = None

    def answer(self, vehicle_id: str) -> None:
        """Tell the truck what it holds, if only that it must stop."""
        self.owed_grant[vehicle_id] = True
        self.rechecks.trucks.add(vehicle_id)

    def grant_again(self, vehicle_id: str) -> None:
        """Tell the truck what it holds, if it holds something and may drive."""
        self.owed_grant.setdefault(vehicle_id, False)
        self.rechecks.trucks.add(vehicle_id)

    def remember(self, place_id: int) -> None:
        if place_id not in self.before:
            place = None if place_id in self.adopted else self.site.places.get(place_id)
            self.before[place_id] = place.status() if place else None

    def new_id(self) -> str:
        """A UUID that is new even after a restore, which repeats event numbers but not times."""
        seed = f"{self.site.event_number}@{self.now_ms}".encode()
        return str(UUID(bytes=blake2b(seed, digest_size=16).digest(), version=4))
