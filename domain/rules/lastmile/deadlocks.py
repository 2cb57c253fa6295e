"""Trucks that wait for each other."""

from domain.lastmile.last_mile import LastMile
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import DismissalCode, abandon, dismiss
from domain.rules.lastmile.fences import is_out_of_reach
from domain.rules.lastmile.plan import plan_for
from domain.site.site import Site

Waits = dict[str, frozenset[str]]
"""For each waiting truck, those of which one has to move first."""


def review_deadlocks(decision: Decision) -> None:
    """Keep an alert open for each ring of waiting trucks, unless a dismissal can undo it.

    Grants alone are made in an order that closes no ring, so every ring has a fence in it.
    """
    site = decision.site
    if not (site.index.fences_of or site.index.deadlocks):
        return
    waits: Waits = {}
    rings = {_ring_through(site, vehicle_id, waits) for vehicle_id in site.index.fences_of} - {()}
    for alert in [site.alerts[alert_id] for alert_id in sorted(site.index.deadlocks)]:
        if alert.vehicle_ids not in rings:
            clear_alert(decision, alert)
    for ring in sorted(rings):
        if any(_awaits_an_answer(site.last_miles[each]) for each in ring):
            continue  # The answer may yet free a place.
        if last_mile := _to_begin_again(site, ring):
            abandon(decision, last_mile, "Dismissed")
            dismiss(decision, last_mile, DismissalCode.BEGIN_AGAIN, owed=True)
        elif all(site.alerts[each].vehicle_ids != ring for each in site.index.deadlocks):
            _alert(decision, ring, waits)


def _ring_through(site: Site, start: str, waits: Waits) -> tuple[str, ...]:
    """The trucks that wait for this one and it for them, if nothing that they wait for can move."""
    reached = _waited_for(site, start, waits)
    if start not in reached or not all(waits[each] for each in reached):
        return ()
    return tuple(sorted(each for each in reached if start in _waited_for(site, each, waits)))


def _waited_for(site: Site, start: str, waits: Waits) -> set[str]:
    todo, reached = [start], set[str]()
    for vehicle_id in todo:
        if vehicle_id not in waits:
            waits[vehicle_id] = _waits_for(site, site.last_miles.get(vehicle_id))
        todo += waits[vehicle_id] - reached
        reached |= waits[vehicle_id]
    return reached


def _waits_for(site: Site, last_mile: LastMile | None) -> frozenset[str]:
    if last_mile is None or last_mile.wait is None:
        return frozenset()
    places, obstacle = plan_for(site, last_mile, despite_trouble=True)
    return frozenset(obstacle.trucks if obstacle and not places else ())


def _awaits_an_answer(last_mile: LastMile) -> bool:
    return last_mile.edition == 2 and not (last_mile.grant and last_mile.grant.answered)


def _to_begin_again(site: Site, ring: tuple[str, ...]) -> LastMile | None:
    """A V1 truck that stands behind one which an exclusion turned away, and fences its way.

    V1 has no answer to a withdrawal, but a new approach shows that the truck has had it. An
    operator's own order is not followed up in this way, since the operator is there to release.
    """
    excluded = {v for v in ring for place, _ in site.fences_of(v) if place.excluded_by}
    for last_mile in (site.last_miles[v] for v in ring if excluded and v not in excluded):
        fences = site.fences_of(last_mile.vehicle_id)
        if (
            (last_mile.edition, last_mile.redirected) == (1, False)
            and not last_mile.trouble
            and any(is_out_of_reach(site, place, claim) for place, claim in fences)
        ):
            return last_mile
    return None


def _alert(decision: Decision, ring: tuple[str, ...], waits: Waits) -> None:
    site = decision.site
    waiting = "; ".join(
        f"{site.name_of(each)} for {' or '.join(sorted(map(site.name_of, waits[each])))}"
        for each in ring
    )
    owner, place_id = ring[0], None
    remedy = (
        "Reissue one to the spot that it stands on or to a free one, put the line right, or have "
        "one driven clear and dismiss it. Release no place that a truck stands on."
    )
    for place, claim in (each for vehicle_id in ring for each in site.fences_of(vehicle_id)):
        wanted = {wait.place_id for v in ring if (wait := site.last_miles[v].wait)}
        if place.place_id in wanted and not (claim.reached or claim.excess or place.excluded_by):
            owner, place_id = claim.vehicle_id, place.place_id
            where = site.called("place", place_id)
            remedy = f"If {site.name_of(owner)} is clear of {where}, release it."
    text = f"Trucks wait for each other: {waiting}. {remedy}"
    subject = " ".join(ring)
    raise_alert(decision, "Deadlock", text, vehicle_id=owner, place_id=place_id, subject=subject)
