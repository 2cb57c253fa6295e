"""The spots that one truck may be on or driving to, as far as the messages alone can tell.

A link is in order, but slow, and any report can be heard again. So a report shows where the truck
was at some earlier time, and clears a spot only if that time cannot be before the truck was last
sent there. This asks less than the dispatch rules do: whatever it keeps, they must keep.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

Point = tuple[float, float, float]
"""In metres from the Earth's centre, on a sphere."""

_TRIPS_KEPT = 32


@dataclass(slots=True, eq=False)
class Trip:
    """What was said under one `LastMileId`. Each number is a position in the log or a place."""

    last_mile_id: str | None = None
    began: int = 0
    """Its first answer; 0 for an id that the service never took up."""
    first_granted: dict[int, int] = field(default_factory=dict)
    reached: tuple[int, ...] = ()
    left: tuple[int, ...] = ()
    sent_from: tuple[int, ...] = ()
    """The spots after whose grant the truck was sent somewhere else."""
    spots: tuple[int, ...] = ()
    """Every spot that it has been granted."""

    def precedes(self, other: "Trip") -> bool:
        return 0 < self.began < other.began


@dataclass(slots=True, eq=False)
class Hold:
    """A spot that the truck was sent to or has reported, and that nothing has cleared since."""

    trip: Trip
    points: tuple[Point, ...]
    """Each position of the spot at which the truck may have stopped."""
    began: int
    granted_at: int = 0
    reported_at: int = 0
    queue_before: int | None = None
    regranted: bool = False
    """It was taken away and given back, and a truck may answer the loss with a `LeftPlace`."""
    sent_back: bool = False
    """It was sent elsewhere in between, so it may have been and left before its last grant."""

    @property
    def since(self) -> int:
        return self.granted_at or self.began


@dataclass(slots=True, eq=False)
class Whereabouts:
    """One truck's holds, by spot."""

    holds: dict[int, Hold] = field(default_factory=dict)
    permitted: tuple[int, ...] = ()
    """The places in its last grant, until that last mile ends."""
    current: Trip = field(default_factory=Trip)
    trips: dict[str, Trip] = field(default_factory=dict)
    request: tuple[str | None, int] = (None, 0)
    """The id and position of its last grant, until it accepts that."""

    def __post_init__(self) -> None:
        """Trips are told apart by identity, and a checkpoint stores each mention as a copy."""
        if self.current.last_mile_id is not None:
            self.current = self.trips[self.current.last_mile_id]
        for hold in self.holds.values():
            hold.trip = self.trips[hold.trip.last_mile_id or ""]

    def trip(self, last_mile_id: str) -> Trip:
        if (trip := self.trips.get(last_mile_id)) is None:
            if len(self.trips) >= _TRIPS_KEPT:
                self._forget_a_trip()
            trip = self.trips[last_mile_id] = Trip(last_mile_id)
        return trip

    def may_drive_to(self, spot: int) -> bool:
        """Whether its last grant names the spot, and it has not been and gone."""
        hold = self.holds.get(spot)
        return spot in self.permitted and hold is not None and hold.granted_at > 0

    # What it is sent.

    def grant(
        self,
        position: int,
        trip: Trip,
        request_id: str | None,
        places: tuple[int, ...] = (),
        point: Point | None = None,
    ) -> None:
        """`point` is where the last of the places lies, if that is a spot."""
        before = self.permitted if trip is self.current else ()
        if trip.spots and (point or any(place not in trip.first_granted for place in places)):
            trip.sent_from += tuple(
                spot for spot in trip.spots if spot not in places and spot not in trip.sent_from
            )
        if point:
            self._send_to(position, trip, places, point, again=places[-1] not in before)
        for place in places:
            trip.first_granted.setdefault(place, position)
        trip.began = trip.began or position
        self.current, self.permitted, self.request = trip, places, (request_id, position)

    def stop(self, trip: Trip) -> None:
        """The last mile is over. That takes the permission away, and moves the truck nowhere."""
        if trip is self.current:
            self.permitted = ()

    # What it says.

    def approach(self, trip: Trip) -> None:
        """It has given up every earlier grant, having said how far it got."""
        if not trip.began:
            self.permitted = ()
            self._clear(spot for spot, hold in self.holds.items() if _is_short_of(hold))

    def arrive(self, position: int, trip: Trip, place: int, point: Point | None) -> None:
        """`point` is None for a queue."""
        hold = self.holds.get(place)
        if point and not hold and place not in trip.reached and place not in trip.left:
            hold = self.holds[place] = Hold(trip, (point,), position)
        if hold and not trip.precedes(hold.trip):
            hold.reported_at = hold.reported_at or position
            if not self.may_drive_to(place):
                _carry(hold, trip)
        if place not in trip.reached:
            trip.reached += (place,)
        self._has_had_grant_of(trip, place, was_there=True)

    def leave(self, trip: Trip, place: int) -> None:
        hold = self.holds.get(place)
        if hold and _has_left_for_good(hold, trip, place):
            del self.holds[place]
        if place not in trip.left:
            trip.left += (place,)
        self._has_had_grant_of(trip, place, was_there=place in self.permitted)

    def accept(self, trip: Trip, request_id: str) -> None:
        """It obeys that grant, and has reported any spot that it reached before."""
        latest_id, position = self.request
        if trip is self.current and request_id == latest_id:
            self.request = (None, 0)
            self._clear(
                spot
                for spot, hold in self.holds.items()
                if hold.trip is trip and hold.since < position and not hold.reported_at
            )

    def quit(self, trip: Trip, *, is_clear: bool) -> None:
        """In V1 a truck is clear when it quits. In V2 it has yet to pull clear.

        A V2 truck accepts a grant before it acts on it, so it never set off for a spot that only
        an unanswered grant names.
        """
        self.stop(trip)
        request_id, position = self.request
        unanswered = position if request_id and not (trip.reached or trip.left) else None
        self._clear(
            spot
            for spot, hold in self.holds.items()
            if hold.trip is trip
            if is_clear or _is_short_of(hold) or hold.began == unanswered
        )

    def _forget_a_trip(self) -> None:
        """The oldest that nothing refers to."""
        needed = [self.current, *[hold.trip for hold in self.holds.values()]]
        for last_mile_id, trip in self.trips.items():
            if trip not in needed:
                del self.trips[last_mile_id]
                return

    def _send_to(
        self, position: int, trip: Trip, places: tuple[int, ...], point: Point, *, again: bool
    ) -> None:
        spot = places[-1]
        hold = self.holds.setdefault(spot, Hold(trip, (), position))
        _carry(hold, trip)
        if spot in trip.spots:
            hold.regranted |= again
            hold.sent_back |= spot in trip.sent_from
        else:
            trip.spots += (spot,)
        if point not in hold.points:
            hold.points += (point,)
        hold.granted_at, hold.queue_before = position, places[-2] if places[1:] else None

    def _has_had_grant_of(self, trip: Trip, place: int, *, was_there: bool) -> None:
        """However late or often a place is reported, that is after the truck first learnt of it."""
        if len(self.holds) > (place in self.holds):
            earliest = trip.first_granted.get(place, trip.began)
            self._clear(
                spot
                for spot, hold in self.holds.items()
                if spot != place and hold.since < earliest and (was_there or not hold.reported_at)
            )

    def _clear(self, spots: Iterable[int]) -> None:
        for spot in list(spots):
            del self.holds[spot]


def _carry(hold: Hold, trip: Trip) -> None:
    if hold.trip is not trip:
        hold.trip, hold.regranted, hold.sent_back = trip, False, False


def _is_short_of(hold: Hold) -> bool:
    in_queue = hold.queue_before is not None and hold.queue_before not in hold.trip.left
    return in_queue and not hold.reported_at


def _has_left_for_good(hold: Hold, trip: Trip, spot: int) -> bool:
    if trip is not hold.trip:
        return not trip.precedes(hold.trip)
    may_be_a_repeat = spot in trip.left and hold.granted_at > 0
    may_be_giving_up = hold.regranted and spot not in trip.reached
    return not (may_be_a_repeat or may_be_giving_up or hold.sent_back)
