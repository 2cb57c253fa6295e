"""A draft: many new places, built a few at a time beside the site and then added in one step.

Nothing sees a draft until that step, which leaves the same events and state as creating the places
one by one would.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from domain.base import Command, Event
from domain.errors import Refusal
from domain.places.commands import NewPlace, RevisePlaces
from domain.places.specs import Chain, SpotSpec
from domain.places.spot import Spot, SpotGroup
from domain.rules.decision import Decision, PlaceChange
from domain.rules.places.creation import creation_events, numbered, review_new_places
from domain.rules.places.editing import change_and_delete, revise_places
from domain.rules.places.revision import checked_revision
from domain.site.evolve import evolve
from domain.site.site import Site


class Draft:
    def __init__(self, site: Site, command: RevisePlaces) -> None:
        """Check the command against the site as it is now, which may raise a `Refusal`."""
        checked_revision(site, command)
        self.command = command
        self.annex = Site(position=1)
        """A site of nothing but the new places."""
        self.events: list[Event] = []
        self.changes: dict[int, PlaceChange] = {}
        self.next_groups: set[SpotGroup] = set()
        self._with_ids = numbered(site, command.create)
        self._queues: list[NewPlace] = []
        self._spot_by_chains: dict[tuple[Chain, ...], NewPlace] = {}

    def build(self, at_a_time: int) -> Iterator[list[Event]]:
        """Build this many places at each step, and yield their events."""
        for start in range(0, len(self._with_ids), at_a_time):
            some = self._with_ids[start : start + at_a_time]
            events = list(creation_events(some))
            for event in events:
                evolve(self.annex, event)
            for place_id, new in some:
                self._note(place_id, new)
            self.events += events
            yield events

    def ids_are_free(self, site: Site) -> bool:
        ids = self.annex.places.keys()
        return ids.isdisjoint(site.places.keys()) and ids.isdisjoint(site.deleted_place_ids)

    def left_to_check(self, site: Site) -> RevisePlaces:
        """The part of the command that changes to the site since the first check could spoil."""
        index = self.annex.index
        names_only_its_own = index.referrers.keys() <= self.annex.places.keys()
        shares_a_way = index.primary_of_way.keys() & site.index.primary_of_way.keys()
        if names_only_its_own and not (shares_a_way or self.command.change or self.command.delete):
            return RevisePlaces()
        # Spots with the same chains stand or fall together.
        return replace(self.command, create=(*self._queues, *self._spot_by_chains.values()))

    def _note(self, place_id: int, new: NewPlace) -> None:
        place = self.annex.places[place_id]
        self.changes[place_id] = PlaceChange(place_id, None, place.status())
        if isinstance(place, Spot):
            assert isinstance(new.spec, SpotSpec)
            self.next_groups.add(place.next_group)
            self._spot_by_chains[new.spec.service_chain] = new
        else:
            self._queues.append(new)


@dataclass(frozen=True, slots=True)
class ReviseWithDraft(Command):
    """The command of a draft that has been built. It uses the draft up."""

    draft: Draft


def revise_with_draft(decision: Decision, command: ReviseWithDraft) -> None:
    site, draft = decision.site, command.draft
    try:
        checked = draft.ids_are_free(site) and checked_revision(site, draft.left_to_check(site))
    except Refusal:
        checked = False
    if not checked:  # The long way gives other ids, or lists every fault.
        revise_places(decision, draft.command)
        return
    decision.adopt(draft.annex, draft.events, draft.changes)
    decision.rechecks.new_places(draft.next_groups)
    review_new_places(decision, list(draft.annex.places.values()))
    change_and_delete(decision, draft.command, *checked)
