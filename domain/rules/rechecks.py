"""What a decision's events may have changed for others, and so has to be looked at again.

This keeps a command's work in proportion to what it touches. Too wide a net costs only time;
too narrow a one leaves a truck waiting, which the invariants catch.
"""

from collections.abc import Iterable

from domain.base import Event
from domain.fleet.events import FleetChanged
from domain.lastmile.events import (
    LastMileEvent,
    OccupyGranted,
    OccupyWithheld,
    PlaceLeft,
    PlaceOccupied,
    WaitChanged,
)
from domain.lastmile.last_mile import LastMile
from domain.places.events import PlaceChanged, PlaceCreated, PlaceDeleted
from domain.places.queue import Queue
from domain.places.spot import Spot, SpotGroup
from domain.site.events import SiteConfigured, SiteConfirmed, SiteRestored
from domain.site.site import Site

_RESHAPING = (PlaceCreated, PlaceChanged, PlaceDeleted)
_ONLY_A_WAIT = (WaitChanged, OccupyWithheld)
_SITE_WIDE = (SiteConfigured, SiteRestored, SiteConfirmed)


def _may_change_service(event: Event, queue: Queue) -> bool:
    """A truck takes a queue out of service only by using it up."""
    return not isinstance(event, LastMileEvent) or queue.spec.service_max_utilization is not None


def _is_granted(spot: Spot) -> bool:
    return len(spot.claims) == 1 and spot.claims[0].granted


class Rechecks:
    def __init__(self, site: Site) -> None:
        self.trucks: set[str] = set()
        self.queues: set[int] = set()
        """Those whose line may have changed."""
        self.next_groups: set[SpotGroup] = set()
        self._site = site
        self._entrances: set[int | None] = set()
        """Primary queues whose trucks may now get further; None stands for trucks inside."""
        self._gates: set[int] = set()
        """Primary queues at which only the first truck outside may now get further."""
        self._destinations: set[SpotGroup] = set()

    @property
    def pending(self) -> bool:
        return bool(self.trucks or self._entrances or self.next_groups or self.queues)

    def before(self, event: Event) -> None:
        """Note what depends on the event's places and trucks as they are until it is applied."""
        site = self._site
        if type(event) in _ONLY_A_WAIT:
            if contender := site.index.contenders.get(event.vehicles[0]):
                self._note_wanted_by(contender)
        elif type(event) is PlaceOccupied and self._is_routine(event):
            claimed = site.index.claims_of[event.vehicle_id]
            self.queues.update(each for each in claimed if type(site.places[each]) is Queue)
        elif self._leaves_line_alone(event):
            self.queues.update(event.places)
            self._gates.update(event.places)
        else:
            self._note_places(event)
            for vehicle_id in event.vehicles:
                self._note_truck(vehicle_id)

    def after(self, event: Event) -> None:
        """Note what depends on them only now that it has been applied."""
        site, kind = self._site, type(event)
        if kind in _RESHAPING:
            self._note_places(event)
        elif kind is FleetChanged:  # A truck's size decides which spots it keeps clear.
            for vehicle_id in event.vehicles:
                for place_id in site.index.claims_of.get(vehicle_id, ()):
                    self._note_place(site.places[place_id])
        elif kind in _SITE_WIDE:
            self.everything()

    def everything(self) -> None:
        site = self._site
        self.queues.update(key for key in site.index.entrants if key is not None)
        self.trucks.update(site.last_miles)
        self.next_groups.update(p.next_group for p in site.places.values() if type(p) is Spot)

    def new_places(self, next_groups: set[SpotGroup]) -> None:
        """Note, without visiting them, what any number of new places may change."""
        site = self._site
        self.queues.update(key for key in site.index.entrants if key is not None)
        self.trucks.update(v for v, each in site.last_miles.items() if each.spot_id is None)
        self.next_groups |= next_groups

    def next_truck(self) -> LastMile | None:
        """Take the truck to serve next: of those that may gain, the earliest approach."""
        live = self._site.last_miles
        while self._entrances:
            self.trucks.update(self._may_gain(self._entrances.pop()))
        while self._gates:
            if first := self._site.first_outside(self._gates.pop()):
                self.trucks.add(first.vehicle_id)
        if self._destinations:
            bound = (
                (v, (each.destination.to_type, each.destination.id)) for v, each in live.items()
            )
            self.trucks.update(v for v, destination in bound if destination in self._destinations)
            self._destinations.clear()
        earliest = None
        for vehicle_id in self.trucks:
            last_mile = live.get(vehicle_id)
            if last_mile and (earliest is None or last_mile.ticket < earliest.ticket):
                earliest = last_mile
        if earliest:
            self.trucks.remove(earliest.vehicle_id)
        else:
            self.trucks.clear()
        return earliest

    def _is_routine(self, arrival: PlaceOccupied) -> bool:
        """Whether the truck has its whole way and uses nothing up, so that nobody gains by this."""
        site = self._site
        last_mile = site.live(arrival.vehicle_id, arrival.last_mile_id)
        if last_mile is None or last_mile.wait or arrival.vehicle_id in site.index.fences_of:
            return False
        return site.places[arrival.place_id].spec.service_max_utilization is None

    def _leaves_line_alone(self, event: Event) -> bool:
        """Whether it changes only the room in a primary queue, and nothing for those in it."""
        if type(event) is OccupyGranted:
            return self._only_joins(event)
        return type(event) is PlaceLeft and self._only_drives_on(event)

    def _only_joins(self, grant: OccupyGranted) -> bool:
        """Whether a newcomer is granted the back of its primary queue, and nothing more."""
        last_mile = self._site.last_miles[grant.vehicle_id]
        is_new = grant.place_ids == (last_mile.queue_id,) and not last_mile.visits
        return is_new and self._is_plain(grant.place_ids[0], last_mile)

    def _only_drives_on(self, left: PlaceLeft) -> bool:
        """Whether a truck that held nobody up leaves its primary queue, straight for its spot."""
        last_mile = self._site.live(left.vehicle_id, left.last_mile_id)
        if last_mile is None or last_mile.wait or left.place_id != last_mile.queue_id:
            return False
        is_straight = last_mile.held == last_mile.route == (left.place_id, last_mile.spot_id)
        return is_straight and self._is_plain(left.place_id, last_mile)

    def _is_plain(self, queue_id: int, last_mile: LastMile) -> bool:
        """Whether no fence, gap or limit of use has to do with the queue or the truck."""
        index, queue = self._site.index, self._site.places[queue_id]
        if last_mile.vehicle_id in index.fences_of or last_mile.vehicle_id in index.contenders:
            return False
        has_fence = index.fences_of and not all(claim.granted for claim in queue.claims)
        return not has_fence and queue.spec.service_max_utilization is None

    def _note_places(self, event: Event) -> None:
        about_trucks = bool(event.vehicles)
        wanted = () if about_trucks else self._wanted_by_contenders()
        for place_id in event.places:
            if place := self._site.places.get(place_id):
                if type(place) is Spot and not (about_trucks or place.claims or place_id in wanted):
                    self._note_spots((place,))  # No truck's ground is at stake for its neighbours.
                else:
                    self._note_place(place)
                if type(place) is Spot and type(event) in _RESHAPING:
                    self._destinations.update(place.groups(), [("Place", place_id)])
                elif type(place) is Queue and _may_change_service(event, place):
                    self._note_spots_behind(place)

    def _wanted_by_contenders(self) -> set[int | None]:
        return {each.wait.place_id for each in self._site.index.contenders.values() if each.wait}

    def _note_spots_behind(self, queue: Queue) -> None:
        """Only a spot with a chain in service can be `Next`."""
        site = self._site
        behind = map(site.places.get, site.index.referrers.get(queue.place_id, ()))
        self.next_groups.update(each.next_group for each in behind if type(each) is Spot)

    def _note_place(self, place: Spot | Queue) -> None:
        if isinstance(place, Queue):
            self._note_queue(place)
        else:
            # What happens beside a spot that is granted changes nobody's chance of it.
            near = self._site.index.ground.affected_by(place)
            self._note_spots([each for each in near if each is place or not _is_granted(each)])

    def _note_spots(self, spots: Iterable[Spot]) -> None:
        self._entrances.add(None)
        for spot in spots:
            self.next_groups.add(spot.next_group)
            for chain in spot.spec.service_chain:
                self._entrances.add(chain.link_queue_primary)

    def _note_truck(self, vehicle_id: str) -> None:
        """The truck itself, those that share a line with it, and those that give way to it."""
        site = self._site
        self.trucks.add(vehicle_id)
        for place_id in site.index.claims_of.get(vehicle_id, ()):
            if isinstance(place := site.places[place_id], Queue):
                self._note_queue(place)
            else:
                self._note_contenders_near(place)
        if last_mile := site.last_miles.get(vehicle_id):
            self._entrances.add(last_mile.queue_id)
            if vehicle_id in site.index.contenders:
                self._note_wanted_by(last_mile)

    def _note_contenders_near(self, spot: Spot) -> None:
        """Who gives way to a truck that wants a gap depends on who is in that truck's way."""
        if contenders := self._site.index.contenders:
            near = {each.place_id for each in self._site.index.ground.affected_by(spot)}
            for contender in contenders.values():
                if contender.wait and contender.wait.place_id in near:
                    self._note_wanted_by(contender)

    def _note_wanted_by(self, contender: LastMile) -> None:
        if contender.wait and contender.wait.place_id in self._site.places:
            self._note_place(self._site.places[contender.wait.place_id])

    def _note_queue(self, queue: Queue) -> None:
        self.queues.add(queue.place_id)
        if queue.is_primary:
            self._entrances.add(queue.place_id)
            return
        todo, seen = list(queue.queues_named()), set()
        while todo:
            queue_id = todo.pop()
            if queue_id not in seen and queue_id in self._site.places:
                seen.add(queue_id)
                todo += self._site.places[queue_id].queues_named()
        self._entrances.update(seen)

    def _may_gain(self, queue_id: int | None) -> list[str]:
        """Of the trucks that come by this primary queue, those worth asking again."""
        site = self._site
        entrants = site.index.entrants.get(queue_id)
        if not entrants:
            return []
        if queue_id is None or queue_id not in site.places:
            return [v for v, last_mile in entrants.items() if last_mile.spot_id is None]
        queue = site.queue(queue_id)
        found = [v for v, each in entrants.items() if each.route and each.spot_id is None]
        stalled = False
        for claim in queue.claims:
            if not claim.granted:
                found.append(claim.vehicle_id)
            elif len((last_mile := entrants[claim.vehicle_id]).route) == 1:
                if stalled and last_mile.wait and last_mile.wait.reason == "BehindInLine":
                    found.remove(claim.vehicle_id)  # Its turn comes when the one ahead is granted.
                stalled = True
        if first := site.first_outside(queue_id):
            found.append(first.vehicle_id)
        return found
