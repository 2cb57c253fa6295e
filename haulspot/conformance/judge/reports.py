"""The rules on what a truck reports: all of it, truly, and in order."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.positions import judge_clear
from haulspot.conformance.judge.transcript import Entry, PlaceId
from haulspot.conformance.judge.trucks import END, NEAR_M, Trip

_LOOK_AHEAD = 3
"""Last miles in which to look for word that a truck has gone from a place."""
_TOP_SPEED = 20
"""Metres a second. It bounds how far a truck can have been from its positions, between them."""


def judge_reports(trip: Trip, findings: Findings, end: float) -> None:
    _order(trip, findings)
    _arrivals(trip, findings)
    for place, arrival in trip.arrivals.items():
        _leaving(trip, place, arrival, findings, end)
        _truth(trip, place, arrival, findings)
        if trip.is_spot(place) and (left := trip.departures.get(place)):
            judge_clear("clear-when-leaving", trip, place, left, findings)
    for place, completion in trip.completions.items():
        if place in trip.arrivals and trip.is_spot(place):
            findings.passed("task-complete", trip.arrivals[place], completion)
        elif place not in trip.carried and not trip.interrupted(completion.number):
            text = f"{trip.truck.name} completed a task at {trip.describe(place)}, "
            findings.failed("task-complete", text + "which is no spot that it reached.", completion)


def _in_driving_order(trip: Trip) -> list[tuple[PlaceId, PlaceId]]:
    """Pairs of places of which the first comes before the second in some grant."""
    pairs = (pair for grant in trip.grants for pair in combinations(grant.places, 2))
    return [(first, then) for first, then in dict.fromkeys(pairs) if first not in trip.carried]


def _order(trip: Trip, findings: Findings) -> None:
    name, arrivals = trip.truck.name, trip.arrivals
    for first, then in _in_driving_order(trip):
        if first not in arrivals or then not in arrivals:
            continue
        if arrivals[first].number < arrivals[then].number:
            findings.passed("in-order", arrivals[first], arrivals[then])
        elif not trip.withdrawals(then, arrivals[first].number):
            text = f"{name} reported reaching {trip.describe(then)} before {trip.describe(first)}."
            findings.failed("in-order", text, arrivals[first], arrivals[then])
    for place, left in trip.departures.items():
        arrival = arrivals.get(place)
        if arrival and left.number < arrival.number and not _may_release(trip, place, left):
            text = f"{name} reported leaving {trip.describe(place)} before it reported reaching it."
            findings.failed("in-order", text, left, arrival)


def _may_release(trip: Trip, place: PlaceId, report: Entry) -> bool:
    """Whether by this report the truck had cause to give up a place that it never reached."""
    began_again = trip.next and trip.next.approach.number < report.number
    withdrawn = trip.withdrawals(place, report.number)
    return bool(
        place in trip.carried or withdrawn or began_again or trip.interrupted(report.number)
    )


def _arrivals(trip: Trip, findings: Findings) -> None:
    for place, arrival in trip.arrivals.items():
        if place in trip.departures:
            findings.passed("reports-arrival", arrival, trip.departures[place])
    # A truck that quits may release its places first, and say why afterwards.
    passed = {} if trip.quit else dict(trip.departures)
    for first, then in _in_driving_order(trip):
        if then in trip.arrivals:
            passed.setdefault(first, trip.arrivals[then])
    for place, proof in passed.items():
        unreported = place in trip.named and place not in trip.arrivals
        if unreported and not _may_release(trip, place, proof):
            text = (
                f"{trip.truck.name} got past {trip.describe(place)} without reporting it reached."
            )
            findings.failed("reports-arrival", text, *trip.naming(place)[:1], proof)


def _onwards(trip: Trip) -> Iterator[Trip]:
    later: Trip | None = trip
    for _ in range(_LOOK_AHEAD + 1):
        if later:
            yield later
            later = later.next


def _proof_of_going(trip: Trip, place: PlaceId, after: Entry) -> Entry | None:
    """Its leaving a place that it reached later. At that place, its tail could still be here."""
    earlier = {first for first, then in _in_driving_order(trip) if then == place}
    departures = (
        left
        for each in _onwards(trip)
        for other, left in each.departures.items()
        if other != place and not (each is trip and other in earlier)
        if other in each.arrivals and each.arrivals[other].number > after.number
    )
    return min(departures, key=lambda left: left.number, default=None)


def _leaving(trip: Trip, place: PlaceId, arrival: Entry, findings: Findings, end: float) -> None:
    proof = _proof_of_going(trip, place, arrival)
    until = proof.number if proof else END
    later = (each.departures[place] for each in _onwards(trip) if place in each.departures)
    left = trip.departures.get(place) or next((e for e in later if e.number < until), None)
    was_there = trip.quit and not (left and left.number < trip.quit.number)
    if was_there and trip.edition == 1:
        return
    rule = "releases-after-quit" if was_there else "reports-leaving"
    if not was_there and (last := left or proof) and trip.by_hand(last.number):
        rule = "reports-by-hand"
    quitting = trip.quit if was_there else None
    text = f"{trip.truck.name} never reported leaving {trip.describe(place)}, and drove on."
    if left:
        findings.passed(rule, arrival, quitting, left)
    elif proof is None or trip.lost_track(proof.number):
        return
    elif any(arrival.number < n < until for n in trip.truck.freed.get(place, ())):
        text += " The place was freed meanwhile, so a late LeftPlace would not be in the log."
        findings.doubt(rule, text, arrival, quitting, proof)
    elif end - proof.time < findings.terms.grace_s:
        findings.doubt(rule, f"{text} Its report may have been on its way.", arrival, proof)
    else:
        findings.failed(rule, text, arrival, quitting, proof)


def _truth(trip: Trip, place: PlaceId, arrival: Entry, findings: Findings) -> None:
    truck, grace = trip.truck, findings.terms.grace_s
    # The report may be late by any amount, so the truck may have been there at any earlier time.
    positions = truck.positions_between(trip.approach.time - grace, arrival.time + grace)
    poses = {grant.places[place] for grant in trip.grants if place in grant.places}
    if not (poses and positions):
        return
    metres, nearest = min(
        ((each.metres_from(pose), each.entry) for each in positions for pose in poses),
        key=lambda found: found[0],
    )
    times = sorted([trip.approach.time, arrival.time, *(each.time for each in positions)])
    unseen = max(then - first for first, then in pairwise(times)) * _TOP_SPEED
    if metres <= truck.length + NEAR_M:
        findings.passed("true-reports", arrival, nearest)
    elif positions[-1].entry.number > arrival.number and metres > truck.length + NEAR_M + unseen:
        text = (
            f"{truck.name} reported reaching {trip.describe(place)}, but by its positions it came "
            f"no nearer than {metres:,.0f} m."
        )
        findings.failed("true-reports", text, arrival, nearest)


def _first_way_on(trip: Trip, queue: PlaceId) -> int:
    """The number from which the truck may have driven on from a queue."""
    onwards = (
        grant.entry
        for grant in trip.grants
        if grant.places and (queue not in grant.places or list(grant.places)[-1] != queue)
    )
    endings = trip.quit, trip.dismissal, trip.next and trip.next.approach, next(onwards, None)
    return min((each.number for each in endings if each), default=END)


def judge_single_file(trips: list[Trip], findings: Findings) -> None:
    """Two trucks' reports may overtake each other, so only grants show who was there when."""
    for one, other in combinations(trips, 2):
        for queue in one.arrivals.keys() & other.arrivals.keys():
            if one.truck is other.truck or one.is_spot(queue):
                continue
            ahead, behind = sorted((one, other), key=lambda trip: trip.arrivals[queue].number)
            came, followed = ahead.arrivals[queue], behind.arrivals[queue]
            free = min(_first_way_on(ahead, queue), _first_way_on(behind, queue))
            # In V1 a truck pulls out first, and quits afterwards.
            if any(each.quit or each.interrupted(followed.number) for each in (ahead, behind)):
                continue
            if followed.number < free:
                text = (
                    f"{behind.truck.name} reported the front of {one.describe(queue)} "
                    f"while {ahead.truck.name} stood there with no grant to go on."
                )
                findings.failed("single-file", text, came, followed)
            elif waiting := behind.naming(queue, free):
                findings.passed("single-file", came, waiting[0], followed)
