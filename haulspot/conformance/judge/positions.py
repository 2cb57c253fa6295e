"""What a truck's own positions show that its reports do not."""

from itertools import groupby

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.transcript import Entry, PlaceId
from haulspot.conformance.judge.trucks import Position, Trip

_STANDING_M = 2


def stayed_away(
    rule: str, trip: Trip, order: Entry, until: int, what: str, findings: Findings, granted: int = 0
) -> bool:
    """Judge a stay on a spot that the truck had to stop short of, and say whether there was none.

    An AHS may report only the places that its truck is permitted, so silence is no proof.
    The spot is the one that it held at the order, or else at the number `granted`.
    """
    grace, truck = findings.terms.grace_s, trip.truck
    until = min(until, trip.next.approach.number) if trip.next else until
    positions = truck.positions_numbered(trip.approach.number, until)
    told = order.time if order.source == "AHS" else order.received
    for spot in filter(trip.is_spot, trip.ahead(granted or order.number)):
        stay = _stay(trip, spot, positions, grace)
        if stay is None or stay.entry.number < order.number:
            continue
        away = [
            each
            for each in positions
            if each.time < stay.time
            and each.metres_from(trip.named[spot]) > truck.length + _STANDING_M
        ]
        text = f"By its positions, {truck.name} drove onto {trip.describe(spot)}"
        if away and told is not None and away[-1].time > told + grace:
            findings.failed(rule, f"{text} after {what}.", order, away[-1].entry, stay.entry)
        else:
            text += f" too soon after {what} to tell whether it could have stopped."
            findings.doubt(rule, text, order, stay.entry)
        return False
    return True


def _stay(trip: Trip, spot: PlaceId, positions: list[Position], seconds: float) -> Position | None:
    """The first position of a stay on a spot. To drive past it, or to stand beside it, is none."""

    def is_on(position: Position) -> bool:
        nearest = min(trip.named.values(), key=position.metres_from)
        return nearest.id == spot and position.metres_from(nearest) <= trip.truck.length

    runs = (list(run) for on, run in groupby(positions, is_on) if on)
    return next((run[0] for run in runs if run[-1].time - run[0].time >= seconds), None)


def judge_clear(rule: str, trip: Trip, place: PlaceId, report: Entry, findings: Findings) -> None:
    """Judge whether a truck had gone from a place that it had reached, when it gave that up."""
    truck, grace = trip.truck, findings.terms.grace_s
    stood = truck.positions_between(trip.arrivals[place].time, report.time)
    after = truck.positions_between(report.time, report.time + 3 * grace)
    if not (stood and after and place in trip.named):
        return
    there = min(stood, key=lambda each: each.metres_from(trip.named[place]))
    if not truck.is_at(there, trip.named[place]):
        return
    moved = next((each for each in after if each.metres_from(there) >= _STANDING_M), None)
    still = after[: after.index(moved)] if moved else after
    where = trip.describe(place)
    if after[0].metres_from(there) >= truck.width:
        if after[0].time <= report.time + grace:
            findings.passed(rule, there.entry, report, after[0].entry)
    elif still and still[-1].time > report.time + grace:
        text = f"{truck.name} gave {where} up, and by its positions stayed on it."
        findings.failed(rule, text, there.entry, report, still[-1].entry)
    else:
        text = f"{truck.name} may have been on {where} still when it gave it up."
        findings.doubt(rule, text, there.entry, report, after[0].entry)
