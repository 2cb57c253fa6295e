"""Look-ups that keep a command's work in proportion to what it changes.

All of this follows from the site's fields, so snapshots leave it out.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from domain.places.specs import PrimaryQueueSpec
from domain.places.spot import Spot
from domain.site.ground import Ground, merge

if TYPE_CHECKING:
    from shapely import STRtree

    from domain.alerts.alert import AlertKey
    from domain.lastmile.last_mile import LastMile
    from domain.lastmile.wait import Wait
    from domain.places.place import Place
    from domain.places.spot import SpotGroup
    from domain.site.site import Site


class Index:
    def __init__(self, site: Site) -> None:
        self.ground = Ground(site.clearance_m, site.trucks)
        self.primary_of_way: dict[int, int] = {}
        self.referrers: dict[int, set[int]] = {}
        """For each queue, the spots and staging queues that name it."""
        self.spots: dict[SpotGroup, dict[int, Spot]] = {}
        """The spots of each destination and of each `Next` group, the longest free first."""
        self.next_spot: dict[SpotGroup, int] = {}
        self.paths_from: dict[int, set[int]] = {}
        self.claims_of: dict[str, set[int]] = {}
        self.fences_of: dict[str, set[int]] = {}
        """Only trucks that have a fence are keys."""
        self.contenders: dict[str, LastMile] = {}
        """The trucks that wait for a gap, which a stream of later trucks could keep closed."""
        self.entrants: dict[int | None, dict[str, LastMile]] = {}
        """Live last miles by primary queue (None: already inside), in order of approach."""
        self.alerts_of: dict[str | None, dict[AlertKey, int]] = {}
        self.deadlocks = {key for key, alert in site.alerts.items() if alert.kind == "Deadlock"}
        self.awaited = {v for v, truck in site.trucks.items() if truck.awaited}
        """The trucks that zones wait for."""
        self.barred = {v for v, truck in site.trucks.items() if truck.barred_because}
        """The trucks that may not operate."""
        self.exclusions: tuple[list[str], STRtree] | None = None
        """Built when next needed."""
        self.highest_place_id = max(site.deleted_place_ids, default=0)

        for place in sorted(site.places.values(), key=lambda place: place.free_since):
            self.add_place(place)
            for claim in place.claims:
                self.claimed(claim.vehicle_id, place.place_id, fenced=not claim.granted)
        for last_mile in sorted(site.last_miles.values(), key=lambda each: each.ticket):
            self.entrants.setdefault(last_mile.queue_id, {})[last_mile.vehicle_id] = last_mile
            self.waits(last_mile, last_mile.wait)
        for alert in site.alerts.values():
            self.alerts_of.setdefault(alert.vehicle_id, {})[alert.key] = alert.alert_id

    def add_place(self, place: Place) -> None:
        self.highest_place_id = max(self.highest_place_id, place.place_id)
        self.link(place)
        if isinstance(place.spec, PrimaryQueueSpec):
            self.primary_of_way[place.spec.link_way_id] = place.place_id
        if isinstance(place, Spot):
            for group in place.groups():
                self.spots.setdefault(group, {})[place.place_id] = place
            if place.is_next:
                self.next_spot[place.next_group] = place.place_id
        for start in place.paths:
            self.paths_from.setdefault(start, set()).add(place.place_id)

    def absorb(self, other: Index) -> None:
        """Take over the index of places that are new, and have no claims or paths yet."""
        self.highest_place_id = max(self.highest_place_id, other.highest_place_id)
        self.ground.absorb(other.ground)
        self.primary_of_way.update(other.primary_of_way)
        merge(self.referrers, other.referrers)
        merge(self.spots, other.spots)

    def remove_place(self, place: Place) -> None:
        self.unlink(place)
        self.referrers.pop(place.place_id, None)
        self.paths_from.pop(place.place_id, None)
        if isinstance(place.spec, PrimaryQueueSpec):
            way_id = place.spec.link_way_id
            if self.primary_of_way[way_id] == place.place_id:  # Another may have taken its place.
                del self.primary_of_way[way_id]
        if isinstance(place, Spot):
            for group in place.groups():
                del self.spots[group][place.place_id]
                if not self.spots[group]:
                    del self.spots[group]
            if place.is_next:
                del self.next_spot[place.next_group]

    def link(self, place: Place) -> None:
        """Enter what depends on the parts of a place's spec that can change."""
        self.ground.add(place)
        for queue_id in place.queues_named():
            self.referrers.setdefault(queue_id, set()).add(place.place_id)

    def unlink(self, place: Place) -> None:
        self.ground.remove(place)
        for queue_id in place.queues_named():
            self.referrers[queue_id].discard(place.place_id)

    def claimed(self, vehicle_id: str, place_id: int, *, fenced: bool) -> None:
        self.claims_of.setdefault(vehicle_id, set()).add(place_id)
        if fenced:
            self.fences_of.setdefault(vehicle_id, set()).add(place_id)
        else:
            self._unfence(vehicle_id, place_id)

    def freed(self, vehicle_id: str, place: Place) -> None:
        """A spot goes to the back of its groups, as the one most recently freed."""
        self.claims_of[vehicle_id].remove(place.place_id)
        self._unfence(vehicle_id, place.place_id)
        if isinstance(place, Spot):
            self.ground.released(place)
            for group in place.groups():
                members = self.spots[group]
                members[place.place_id] = members.pop(place.place_id)

    def waits(self, last_mile: LastMile, wait: Wait | None) -> None:
        if wait and wait.reason in ("Merging", "TooClose"):
            self.contenders[last_mile.vehicle_id] = last_mile
        else:
            self.contenders.pop(last_mile.vehicle_id, None)

    def _unfence(self, vehicle_id: str, place_id: int) -> None:
        if fences := self.fences_of.get(vehicle_id):
            fences.discard(place_id)
            if not fences:
                del self.fences_of[vehicle_id]
