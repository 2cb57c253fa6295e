"""The rules on what a truck does with its orders, and on how its last mile ends.

An order and a report can cross. So an arrival counts against an order only if the truck had
answered the order, or its AHS had had it for longer than the grace.
"""

from itertools import pairwise

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.positions import judge_clear, stayed_away
from haulspot.conformance.judge.transcript import Entry, PlaceId
from haulspot.conformance.judge.trucks import END, Trip


def judge_orders(trip: Trip, findings: Findings, end: float) -> None:
    for place, arrival in trip.arrivals.items():
        _permission(trip, place, arrival, findings)
        if trip.is_spot(place) and trip.named[place].task in ("Load", "Wait"):
            _kick_out(trip, place, arrival, findings, end)
    for place in trip.named:
        for withdrawal in trip.withdrawals(place):
            if place in trip.ahead(withdrawal.number):
                _revocation(trip, place, withdrawal, findings, end)
    if trip.dismissal:
        _dismissal(trip, trip.dismissal, findings, end)
    if trip.exception:
        _exception(trip, trip.exception, findings, end)
    if finish := trip.finish:
        _finished(trip, finish, findings, end)
    if trip.quit:
        (_quit_v1 if trip.edition == 1 else _quit_v2)(trip, trip.quit, findings)


def _permission(trip: Trip, place: PlaceId, arrival: Entry, findings: Findings) -> None:
    name, where, grants = trip.truck.name, trip.describe(place), trip.naming(place, arrival.number)
    excused = place in trip.carried or trip.interrupted(arrival.number)
    if grants:
        findings.passed("only-granted-places", grants[-1], arrival)
    elif not excused:
        last = [grant.entry for grant in trip.grants_before(arrival.number)[-1:]]
        text = f"{name} reported reaching {where}, which no grant had named."
        findings.failed("only-granted-places", text, trip.approach, *last, arrival)
    if grants and trip.edition == 2 and trip.is_spot(place):
        answers = (trip.acceptances.get(grant.id("RequestId")) for grant in grants)
        if accepted := next((a for a in answers if a and a.number < arrival.number), None):
            findings.passed("accepts-before-driving", accepted, arrival)
        elif not excused:
            text = f"{name} reported reaching {where} before it had accepted a grant of it."
            findings.failed("accepts-before-driving", text, grants[-1], arrival)


def _stopped(
    rule: str, trip: Trip, order: Entry, arrival: Entry | None, what: str, findings: Findings
) -> bool:
    """Judge an arrival that followed an order to stop, and say whether there was none."""
    if arrival is None:
        return True
    text = f"{trip.truck.name} reported reaching {trip.describe(arrival.id('PlaceId'))}"
    told = order.time if order.source == "AHS" else order.received
    if told is not None and arrival.time - told > findings.terms.grace_s:
        findings.failed(rule, f"{text} {arrival.time - told:.0f} s after {what}.", order, arrival)
    else:
        text += f" too soon after {what} to tell whether it could have stopped."
        findings.doubt(rule, text, order, arrival)
    return False


def _revocation(trip: Trip, place: PlaceId, order: Entry, findings: Findings, end: float) -> None:
    again = next(iter(trip.naming(place, after=order.number)), None)
    until = again.number if again else END
    arrival = trip.arrivals.get(place)
    arrival = arrival if arrival and arrival.number < until else None
    requests = [
        g.entry.id("RequestId") for g in trip.grants if order.number <= g.entry.number < until
    ]
    accepted = next((trip.acceptances[r] for r in requests if r in trip.acceptances), None)
    elsewhere = any(
        order.number < each.number < until and trip.is_spot(other)
        for other, each in trip.arrivals.items()
    )
    stood = ((again.time if again else end) - order.time) >= findings.terms.watch_s
    shown = elsewhere or (stood and not (trip.quit or trip.dismissal or findings.from_log))
    rule, name, where = "stops-when-revoked", trip.truck.name, trip.describe(place)
    # A V2 truck that can no longer stay out says so, by rejecting.
    rejected = next((trip.rejections[r] for r in requests if r in trip.rejections), None)
    if rejected and arrival:
        text = f"{name} rejected the grant that dropped {where}, and drove on to it."
        findings.doubt(rule, text, order, rejected, arrival)
    elif _stopped(rule, trip, order, arrival, "losing it", findings) and not rejected:
        shown &= not trip.is_spot(place) or stayed_away(
            rule, trip, order, until, "losing it", findings
        )
        if shown:
            findings.passed(rule, *trip.naming(place, order.number)[-1:], order)
    if accepted and trip.is_spot(place):
        if arrival and accepted.number < arrival.number:
            text = f"{name} accepted a grant without {where}, and then reached it."
            findings.failed("accepts-only-if-clear", text, order, accepted, arrival)
        elif shown and not arrival:
            findings.passed("accepts-only-if-clear", order, accepted)


def _dismissal(trip: Trip, order: Entry, findings: Findings, end: float) -> None:
    arrival = trip.arrival_after(order.number)
    rule, what = "stops-when-dismissed", "its dismissal"
    if _stopped(rule, trip, order, arrival, what, findings) and stayed_away(
        rule, trip, order, END, what, findings
    ):
        began_again = trip.next.approach if trip.next else None
        shown = began_again or end - order.time >= findings.terms.watch_s
        if shown and trip.ahead(order.number):
            findings.passed(rule, order, began_again)


def _exception(trip: Trip, report: Entry, findings: Findings, end: float) -> None:
    rule, terms = "waits-after-exception", findings.terms
    grants = [grant.entry for grant in trip.grants if grant.places]
    again = next((each for each in grants if each.number > report.number), None)
    until = again.number if again else END
    arrival = trip.arrival_after(report.number, until)
    if trip.by_hand(arrival.number if arrival else until):
        return
    before = [each for each in grants if each.number < report.number][-1:]
    crossed = any((g.received or report.time) > report.time - terms.grace_s for g in before)
    if arrival and crossed:
        text = (
            f"{trip.truck.name} drove on after its exception, by a grant that may have crossed it."
        )
        findings.doubt(rule, text, *before, report, arrival)
    elif _stopped(rule, trip, report, arrival, "its exception", findings) and (
        crossed or stayed_away(rule, trip, report, until, "its exception", findings)
    ):
        waited = (again.time if again else end) - report.time >= terms.watch_s
        if waited and trip.ahead(report.number):
            findings.passed(rule, report, again)


def _kick_out(trip: Trip, spot: PlaceId, arrival: Entry, findings: Findings, end: float) -> None:
    name, where = trip.truck.name, trip.describe(spot)
    order, left = trip.kick_outs.get(spot), trip.departures.get(spot)
    if left is None:
        if order and not trip.quit and end - order.time >= findings.terms.patience_s:
            text = f"{name} was kicked out of {where}, and has not reported leaving it."
            findings.doubt("waits-for-kick-out", text, order)
        return
    grants = [grant for grant in trip.grants_before(left.number) if spot in grant.places]
    moves = [
        new.entry
        for old, new in pairwise(grants)
        if old.places[spot] != new.places[spot] and new.entry.number > arrival.number
    ]
    if order and order.number < left.number:
        if order.time - arrival.time >= findings.terms.watch_s:
            findings.passed("waits-for-kick-out", arrival, order, left)
        if moves and order.time - moves[0].time >= findings.terms.watch_s:
            findings.passed("follows-moved-spot", moves[0], order, left)
    elif left is trip.finish and not (trip.quit or trip.exception or _left_anew(trip, left)):
        rule = "follows-moved-spot" if moves else "waits-for-kick-out"
        text = f"{name} reported leaving {where}{' once it was moved,' * bool(moves)} "
        findings.failed(rule, text + "without a kick-out.", arrival, *moves[:1], left)


def _left_anew(trip: Trip, left: Entry) -> bool:
    """Whether the last mile had ended in some other way when the truck left."""
    began_again = trip.next and trip.next.approach.number < left.number
    return bool(began_again) or trip.interrupted(left.number)


def _finished(trip: Trip, left: Entry, findings: Findings, end: float) -> None:
    late = next((g.entry for g in trip.grants if g.entry.number > left.number and g.places), None)
    arrival = trip.arrival_after(left.number)
    if late and arrival and arrival.id("PlaceId") not in trip.ahead(left.number):
        text = (
            f"{trip.truck.name} had finished and left, and then reported reaching "
            f"{trip.describe(arrival.id('PlaceId'))} under the same LastMileId."
        )
        findings.failed("ignores-late-grant", text, left, late, arrival)
    elif late and end - late.time >= findings.terms.watch_s:
        findings.passed("ignores-late-grant", left, late)


def _quit_v1(trip: Trip, report: Entry, findings: Findings) -> None:
    rule, truck = "clear-when-quitting", trip.truck
    if arrival := trip.arrival_after(report.number):
        text = (
            f"{truck.name} reported reaching {trip.describe(arrival.id('PlaceId'))} after it quit."
        )
        findings.failed(rule, text, report, arrival)
    for place in list(trip.arrivals)[-1:]:
        left = trip.departures.get(place)
        if not (left and left.number < report.number):
            judge_clear(rule, trip, place, report, findings)
        elif not trip.ahead(report.number):
            findings.passed(rule, left, report)


def _quit_v2(trip: Trip, report: Entry, findings: Findings) -> None:
    """Judge a spot that it had set off for. A place that it had reached is judged as any other."""
    ahead = trip.ahead(report.number)
    gone = {place for place, left in trip.departures.items() if left.number < report.number}
    if len(ahead) != 1 or not trip.is_spot(ahead[0]) or not gone or trip.arrivals.keys() - gone:
        return
    if left := trip.departures.get(ahead[0]):
        findings.passed("releases-after-quit", report, left)
    elif trip.next and trip.next.arrivals and not trip.interrupted(trip.next.approach.number):
        text = (
            f"{trip.truck.name} quit after leaving its last queue, and never released "
            f"{trip.describe(ahead[0])}. It must, if it had set off for it."
        )
        findings.doubt("releases-after-quit", text, *trip.departures.values(), report)
