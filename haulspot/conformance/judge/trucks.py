"""What the messages have said of each truck and of its last miles.

Any report may be repeated at any time, so only the first of each is kept.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import pairwise
from math import cos, hypot, radians, remainder
from typing import NamedTuple

from haulspot.conformance.judge.transcript import Entry, Place, PlaceId

END = 2**63
"""A number beyond that of any entry."""
_METRES_PER_DEGREE = 111_200
NEAR_M = 10
"""Beyond the truck's length, since the point that it gives as its position is not agreed."""


class Grant(NamedTuple):
    entry: Entry
    places: dict[PlaceId, Place]


class Position(NamedTuple):
    time: float
    latitude: float
    longitude: float
    entry: Entry

    def metres_from(self, other: "Position | Place") -> float:
        east = remainder(self.longitude - other.longitude, 360) * cos(radians(self.latitude))
        return hypot(self.latitude - other.latitude, east) * _METRES_PER_DEGREE


@dataclass(eq=False)
class Trip:
    """One last mile."""

    truck: "Truck"
    approach: Entry
    carried: set[PlaceId]
    """Places of its earlier last miles that the truck may still have been at, or have passed."""
    excusable_from: int
    """The number from which an interruption bears on it."""
    next: "Trip | None" = None
    grants: list[Grant] = field(default_factory=list)
    named: dict[PlaceId, Place] = field(default_factory=dict)
    """Every place that a grant has named."""
    arrivals: dict[PlaceId, Entry] = field(default_factory=dict)
    departures: dict[PlaceId, Entry] = field(default_factory=dict)
    completions: dict[PlaceId, Entry] = field(default_factory=dict)
    kick_outs: dict[PlaceId, Entry] = field(default_factory=dict)
    acceptances: dict[str, Entry] = field(default_factory=dict)
    rejections: dict[str, Entry] = field(default_factory=dict)
    quit: Entry | None = None
    exception: Entry | None = None
    dismissal: Entry | None = None

    @property
    def edition(self) -> int:
        return int(self.approach.kind[-1])

    def add_grant(self, entry: Entry, places: dict[PlaceId, Place]) -> None:
        self.grants.append(Grant(entry, places))
        self.named |= places

    def describe(self, place: PlaceId) -> str:
        return str(self.named.get(place) or f"place {place}")

    def is_spot(self, place: PlaceId) -> bool:
        return place in self.named and self.named[place].task is not None

    def grants_before(self, number: int) -> list[Grant]:
        return [grant for grant in self.grants if grant.entry.number < number]

    def naming(self, place: PlaceId, before: int = END, after: int = 0) -> list[Entry]:
        grants = self.grants_before(before)
        return [g.entry for g in grants if place in g.places and g.entry.number > after]

    def withdrawals(self, place: PlaceId, before: int = END) -> list[Entry]:
        """The grants that dropped a place which the one before had named."""
        pairs = pairwise(self.grants_before(before))
        return [new.entry for old, new in pairs if place in old.places.keys() - new.places]

    def ahead(self, number: int) -> list[PlaceId]:
        """The places that it was granted then, and had not reached."""
        grants = self.grants_before(number)
        reached = {place for place, entry in self.arrivals.items() if entry.number < number}
        return [p for p in grants[-1].places if p not in reached | self.carried] if grants else []

    def arrival_after(self, number: int, before: int = END) -> Entry | None:
        return next(
            (each for each in self.arrivals.values() if number < each.number < before), None
        )

    @property
    def finish(self) -> Entry | None:
        """Its leaving a spot that it had reached and had never been sent away from."""
        for place, left in self.departures.items():
            reached = place in self.arrivals and self.arrivals[place].number < left.number
            kept = self.naming(place, left.number) and not self.withdrawals(place, left.number)
            if reached and kept and self.is_spot(place):
                return left
        return None

    @property
    def left_when_kicked_out(self) -> bool:
        """Whether its last report of a place was of leaving a spot on a kick-out."""
        place = next(reversed(self.arrivals), "")
        order, left = self.kick_outs.get(place), self.departures.get(place)
        return bool(order and left and order.number < left.number and not self.ahead(END))

    @property
    def is_over(self) -> bool:
        return bool(self.next or self.quit or self.dismissal or self.finish)

    def interrupted(self, before: int) -> bool:
        """Whether something had happened that lets a truck depart from its orders."""
        return self.lost_track(before) or self.by_hand(before)

    def by_hand(self, before: int) -> bool:
        """Whether it had been driven by hand at some time in this last mile."""
        modes, start = self.truck.modes, self.excusable_from
        first = max(0, bisect_right(modes, start, key=lambda each: each[0]) - 1)
        return any(number < before and mode != "Autonomous" for number, mode in modes[first:])

    def lost_track(self, before: int) -> bool:
        """Whether something had happened that lets a truck leave reports unsaid."""
        numbers = self.truck.interruptions
        return bisect_left(numbers, before) > bisect_right(numbers, self.excusable_from) or bool(
            self.dismissal and self.dismissal.number < before
        )


@dataclass(eq=False)
class Truck:
    id: str
    name: str
    fleet: str = ""
    """Its AHSId, while a fleet lists it."""
    listing: Entry | None = None
    """The fleet definition that last listed it."""
    length: float = 0
    width: float = 0
    trips: dict[str, Trip] = field(default_factory=dict)
    """By LastMileId, oldest first."""
    interruptions: list[int] = field(default_factory=list)
    """Where it may have restarted, or said something that is not known."""
    modes: list[tuple[int, str]] = field(default_factory=list)
    """Each change to `Autonomous` or to a mode in which it is driven by hand, with its number."""
    dismissed_v1: int = 0
    """The number of its last V1 dismissal, which it may obey whatever id that names."""
    freed: dict[PlaceId, list[int]] = field(default_factory=dict)
    """In a log, the numbers after which its leaving a place would not have been recorded."""
    positions: list[Position] = field(default_factory=list)

    @property
    def trip(self) -> Trip | None:
        return next(reversed(self.trips.values()), None)

    def begin(self, approach: Entry) -> Trip:
        last, carried, since = self.trip, set[PlaceId](), approach.number
        if last and not (last.finish or last.left_when_kicked_out):
            carried = {*last.named, *last.arrivals, *last.carried}
        if last and self.dismissed_v1 > last.approach.number:
            since = last.approach.number
        trip = self.trips[approach.id("LastMileId")] = Trip(self, approach, carried, since)
        if last:
            last.next = trip
        return trip

    def is_at(self, position: Position, place: Place) -> bool:
        return position.metres_from(place) <= self.length + NEAR_M

    def positions_numbered(self, after: int, before: int) -> list[Position]:
        low, high = (
            bisect_left(self.positions, number, key=lambda each: each.entry.number)
            for number in (after, before)
        )
        return self.positions[low:high]

    def positions_between(self, start: float, end: float) -> list[Position]:
        low = bisect_left(self.positions, start, key=lambda each: each.time)
        return self.positions[low : bisect_right(self.positions, end, key=lambda each: each.time)]
