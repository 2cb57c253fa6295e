"""The physical pit: where each truck is, and what it does with the last grant that it received.

This is the checker's whole idea of a haulage system. It imports nothing of the service.
Each move returns `Move`: its words, the pit after it, and the reports that it causes.
"""

from typing import NamedTuple

from tests.checker.sites import Scenario

IN_LANE = ("road", "line", "front")
HALT_REPORTS = ("all-stop", "manual mode")
"""Kinds of report whose detail says whether the halt `begins` or `ends`."""


class Report(NamedTuple):
    truck: int
    trip: int
    kind: str
    detail: object = None

    def __str__(self):
        detail = "" if self.detail is None else f" {self.detail}"
        return f"{self.kind}{detail} from {name_of(self.truck)} (last mile {self.trip})"


class Order(NamedTuple):
    """A message from the service."""

    truck: int
    trip: int
    kind: str
    places: tuple = ()
    """Of a grant: each place and its ground, in driving order."""
    latest: bool | None = None
    """In V2, whether its `RequestId` is still the service's latest."""

    def __str__(self):
        places = f" of {[place for place, _ in self.places]}" if self.kind == "grant" else ""
        return f"{self.kind}{places} for {name_of(self.truck)} (last mile {self.trip})"


class Truck(NamedTuple):
    trips_left: int
    trip: int = 0
    """Stands for its `LastMileId`."""
    live: bool = False
    where: str = "away"
    """away; road, line or front of a queue's lane; open ground; or on a spot."""
    place: int = 0
    ground: float = 0
    reported: bool = False
    """It has reported reaching `place` in this last mile."""
    owes_left: bool = False
    grant: tuple = ()
    passed: frozenset = frozenset()
    snagged: bool = False
    quitting: bool = False
    listed: bool = True

    @property
    def done(self):
        return self.where == "away" and not self.trips_left

    def is_in(self, place_id):
        return self.place == place_id and self.where != "road"

    def ahead(self):
        """The places of its grant that it has yet to leave, from any queue that it is in."""
        places = [place for place, _ in self.grant]
        start = places.index(self.place) if self.place in places and self.where != "spot" else 0
        return [stop for stop in self.grant[start:] if stop[0] not in self.passed]


class Pit(NamedTuple):
    scenario: Scenario
    trucks: tuple
    lanes: tuple = ()
    """(queue, truck) for every truck in a lane; within one queue, front first."""
    piles: frozenset = frozenset()
    """The one-use spots that have been used."""

    def lane(self, queue_id):
        return [truck for queue, truck in self.lanes if queue == queue_id]

    def changed(self, number, **changes):
        trucks = list(self.trucks)
        trucks[number] = trucks[number]._replace(**changes)
        return self._replace(trucks=tuple(trucks))

    def moved(self, number, where, place=0, ground=0):
        """The truck leaves any lane that it was in, and joins the back of any new one."""
        lanes = [entry for entry in self.lanes if entry[1] != number]
        if where in IN_LANE:
            lanes = sorted([*lanes, (place, number)], key=lambda entry: entry[0])
        pit = self._replace(lanes=tuple(lanes))
        return pit.changed(
            number, where=where, place=place, ground=ground, reported=False, owes_left=False
        )


class Move(NamedTuple):
    words: str
    pit: Pit
    reports: tuple = ()


def name_of(number):
    return "ABCDEFGH"[number]


def empty_pit(scenario):
    return Pit(scenario, tuple(Truck(driver.trips) for driver in scenario.drivers))


def next_move(pit, number):
    """What the truck does next if nothing goes wrong; None while it has to wait."""
    truck = pit.trucks[number]
    if truck.quitting:
        return _leave_for_good(pit, number, "pulls clear")
    if truck.done or truck.snagged or not truck.listed:
        return None
    if not truck.live:
        return approach(pit, number, pit.scenario.drivers[number].to)
    ahead = truck.ahead()
    here = bool(ahead) and ahead[0][0] == truck.place
    if ahead and not here:
        return _drive_to(pit, number, *ahead[0])
    if truck.where == "spot":
        return _work(pit, number, ahead[0][1] if here else None)
    return _file_along(pit, number, ahead) if here else None


def approach(pit, number, to):
    """A new last mile, from the haul road or from wherever its last one left it."""
    truck, driver = pit.trucks[number], pit.scenario.drivers[number]
    way = driver.way if driver.edition == 1 else None
    if truck.where == "away":
        way = driver.way
        pit = pit.moved(number, "road", way).changed(number, trips_left=truck.trips_left - 1)
    elif pit.scenario.layout.is_primary(truck.place):
        way = truck.place
    pit = forget(pit, number).changed(number, trip=truck.trip + 1, live=True)
    return _move(pit, number, "approaches", ("approach", (way, to)))


def forget(pit, number):
    """The truck has no last mile any more, and stands still."""
    return pit.changed(
        number, live=False, reported=False, grant=(), passed=frozenset(), snagged=False
    )


def receive(pit, order, rejecting=False):
    number, truck = order.truck, pit.trucks[order.truck]
    driver, words = pit.scenario.drivers[number], f"receives the {order}"
    # In V1 a dismissal's LastMileId is for logging only.
    about_now = order.trip == truck.trip or (order.kind, driver.edition) == ("dismissal", 1)
    if not (truck.live and about_now):
        return _move(pit, number, words + ", and ignores it")
    if order.kind == "dismissal":
        return _move(forget(pit, number), number, words)
    if rejecting:  # It goes on by the grant before.
        return _move(pit, number, words + ", and rejects it", ("rejected", order.latest))
    kept = {place for place, _ in order.places} | {truck.place}
    reports = [
        ("left", place)
        for place, _ in truck.grant
        if driver.gives_up and place not in kept and not pit.scenario.layout.queue(place)
    ]
    if driver.edition == 2:
        reports.append(("accepted", order.latest))
    pit = pit.changed(number, grant=order.places, snagged=truck.snagged and not order.places)
    return _move(pit, number, words, *reports)


def snag(pit, number):
    return _move(pit.changed(number, snagged=True), number, "is stuck", ("exception", None))


def quit_last_mile(pit, number):
    """In V1 the truck is clear when it quits. In V2 it quits first, and then pulls clear."""
    truck, layout = pit.trucks[number], pit.scenario.layout
    unseen = truck.where in ("road", "line")
    if pit.scenario.drivers[number].edition == 1 or unseen:
        return _move(forget(pit, number).moved(number, "away"), number, "quits", ("quit", None))
    if truck.where == "open" and truck.ahead() and not layout.queue(truck.ahead()[0][0]):
        pit = pit.moved(number, "spot", *truck.ahead()[0])  # It is already backing in.
    pit = forget(pit, number).changed(number, quitting=True)
    pit = pit.changed(number, owes_left=bool(pit.trucks[number].place))
    return _move(pit, number, "quits", ("quit", None))


def restart(pit, number):
    return _move(forget(pit, number).changed(number, owes_left=False), number, "restarts")


def driven_away(pit, number):
    return forget(pit, number).moved(number, "away").changed(number, quitting=False)


def _work(pit, number, granted_ground):
    """On a spot. A truck that has arrived finishes its task even if its grant has gone."""
    truck = pit.trucks[number]
    if granted_ground not in (None, truck.ground):
        return _move(pit.changed(number, ground=granted_ground), number, "follows its spot")
    if not truck.reported:
        return None if granted_ground is None else _arrive(pit, number)
    if pit.scenario.layout.is_one_use(truck.place):
        pit = pit._replace(piles=pit.piles | {truck.place})
    return _leave_for_good(pit, number, f"finishes and leaves {truck.place}")


def _file_along(pit, number, ahead):
    truck, lane = pit.trucks[number], pit.lane(pit.trucks[number].place)
    if truck.reported and ahead[1:]:
        pit = pit.changed(number, passed=truck.passed | {truck.place})
        return _drive_to(pit, number, *ahead[1])
    if lane[0] == number:
        return None if truck.reported else _arrive(pit.changed(number, where="front"), number)
    if truck.where == "road" and pit.trucks[lane[lane.index(number) - 1]].where != "road":
        return _move(pit.changed(number, where="line"), number, f"joins the line of {truck.place}")
    return None


def _drive_to(pit, number, place, ground):
    truck, layout = pit.trucks[number], pit.scenario.layout
    left = [("left", truck.place)] if truck.owes_left else []
    if layout.queue(place):
        pit = pit.moved(number, "road" if layout.is_primary(place) else "line", place)
    elif truck.where == "open":
        return _arrive(pit.moved(number, "spot", place, ground), number)
    else:
        pit = pit.moved(number, "open")
    return _move(pit, number, f"sets off for {place}", *left)


def _arrive(pit, number):
    truck = pit.trucks[number]
    places = [place for place, _ in truck.grant]
    passed = truck.passed.union(places[: places.index(truck.place)])
    pit = pit.changed(number, reported=True, owes_left=True, passed=passed)
    return _move(pit, number, f"reaches {truck.place}", ("occupying", truck.place))


def _leave_for_good(pit, number, words):
    truck = pit.trucks[number]
    left = [("left", truck.place)] if truck.owes_left else []
    return _move(driven_away(pit, number), number, words, *left)


def _move(pit, number, words, *reports):
    trip = pit.trucks[number].trip
    said = tuple(Report(number, trip, kind, detail) for kind, detail in reports)
    return Move(f"{name_of(number)} {words}", pit, said)
