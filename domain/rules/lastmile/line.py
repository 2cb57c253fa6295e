"""Keeping a queue's line true to the order in which its trucks stand."""

from domain.errors import Conflict, Malformed
from domain.places.events import LineReordered
from domain.places.queue import Queue
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import fence, withdraw
from domain.rules.lastmile.progress import has_passed
from domain.site.site import Site


def restore_line(decision: Decision, queue: Queue) -> None:
    """Take back the way forward from trucks behind one that has lost its own.

    They cannot get past it, and what they hold may be just what it is waiting for.
    """
    site, queue_id, stalled = decision.site, queue.place_id, None
    for claim in list(queue.claims):
        last_mile = site.last_miles.get(claim.vehicle_id)
        if last_mile is None or (last_mile.held and not claim.granted):
            continue  # It wants nothing, or is on its way elsewhere.
        route = last_mile.route
        if not claim.granted or route[-1] == queue_id:
            stalled = stalled or claim.vehicle_id
        elif stalled and not has_passed(site, claim, queue_id):
            why = f"{site.name_of(stalled)}, ahead in queue {queue_id}, cannot move on"
            withdraw(decision, last_mile, route[route.index(queue_id) + 1], why)


def review_turns(decision: Decision, queue: Queue) -> None:
    """Keep an alert open for each truck that has reported the front while it is another's turn."""
    site, queue_id = decision.site, queue.place_id
    for index, claim in enumerate(queue.claims):
        if not claim.reached_at:
            continue
        ahead = [each for each in queue.claims[:index] if not has_passed(site, each, queue_id)]
        if ahead and not has_passed(site, claim, queue_id):
            text = (
                f"{site.name_of(claim.vehicle_id)} reports the front of "
                f"{site.called('queue', queue_id)}, "
                f"but it is the turn of {site.name_of(ahead[0].vehicle_id)}."
            )
            raise_alert(
                decision, "OutOfOrder", text, vehicle_id=claim.vehicle_id, place_id=queue_id
            )
        else:
            clear_alerts(decision, claim.vehicle_id, "OutOfOrder", place_id=queue_id)


def reorder(decision: Decision, queue: Queue, vehicle_ids: tuple[str, ...]) -> None:
    """Put the line in the order that an operator has seen, front first."""
    site, queue_id = decision.site, queue.place_id
    _check_order(site, queue, vehicle_ids)
    inside = [claim.vehicle_id for claim in queue.claims]
    outside = [each for each in site.index.entrants.get(queue_id, ()) if each not in inside]
    if list(vehicle_ids) == inside + [each for each in outside if each in vehicle_ids]:
        return
    last_inside = max(map(vehicle_ids.index, inside), default=0)
    for vehicle_id in [each for each in vehicle_ids[:last_inside] if each not in inside]:
        last_mile_id = site.last_miles[vehicle_id].last_mile_id
        why = "an operator put it ahead of a truck that is in the line"
        fence(decision, vehicle_id, last_mile_id, queue, "Arrived", why)
    decision.emit(LineReordered(place_id=queue_id, vehicle_ids=vehicle_ids))
    within, beyond = queue.claims[: queue.spec.capacity], queue.claims[queue.spec.capacity :]
    for claim in beyond if any(claim.excess for claim in within) else ():
        if claim.granted:
            why = f"an operator put it beyond the capacity of queue {queue_id}"
            withdraw(decision, site.last_miles[claim.vehicle_id], queue_id, why)


def _check_order(site: Site, queue: Queue, vehicle_ids: tuple[str, ...]) -> None:
    for index, vehicle_id in enumerate(vehicle_ids):
        name, last_mile = site.name_of(vehicle_id), site.last_miles.get(vehicle_id)
        if vehicle_id in vehicle_ids[:index]:
            raise Malformed("BadField", f"Vehicles: {name} is listed twice.")
        waits = last_mile and last_mile.queue_id == queue.place_id and site.is_outside(last_mile)
        if not (waits or queue.claim_of(vehicle_id)):
            raise Conflict(
                "NotInLine", f"{name} is neither in queue {queue.place_id} nor waiting to enter it."
            )
    if missing := [each.vehicle_id for each in queue.claims if each.vehicle_id not in vehicle_ids]:
        raise Conflict(
            "LineIncomplete",
            f"Vehicles: the line of queue {queue.place_id} also has "
            f"{', '.join(map(site.name_of, missing))}. List every truck that is in it.",
        )
