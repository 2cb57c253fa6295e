"""Where grants are decided: the command that opens a way also grants it, earliest truck first."""

from domain.lastmile.events import OccupyGranted, OccupyWithheld, RouteResumed, WaitChanged
from domain.lastmile.last_mile import LastMile
from domain.lastmile.wait import Wait
from domain.places.queue import Queue
from domain.places.specs import MAX_STAGES
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.deadlocks import review_deadlocks
from domain.rules.lastmile.ending import DismissalCode, abandon, dismiss
from domain.rules.lastmile.halts import review_halt
from domain.rules.lastmile.line import restore_line, review_turns
from domain.rules.lastmile.plan import expected_chain, plan_for, queues_committed_to
from domain.rules.lastmile.requests import request_id_for, send_grant
from domain.rules.owed import halt_of
from domain.site.site import Site

_ORDINARY_WAITS = {"SpotTaken", "TooClose", "QueueFull", "BehindInLine", "EarlierApproach"}
"""Those of a truck that is not halted and only waits for others, which call for no alert."""


def dispatch(decision: Decision) -> None:
    """Serve every truck that the command may have helped, until none can get further."""
    site, rechecks = decision.site, decision.rechecks
    # Each round but the last takes a grant from a truck, so more than this is a fault in the rules.
    for _ in range((MAX_STAGES + 2) * len(site.last_miles) + 2):
        stalled_in: set[int] = set()
        while last_mile := rechecks.next_truck():
            _serve(decision, last_mile)
            if last_mile.spot_id is None and last_mile.held:
                stalled_in.add(last_mile.held[-1])
            elif not last_mile.held:
                stalled_in.update(site.index.fences_of.get(last_mile.vehicle_id, ()))
        for queue_id in sorted(stalled_in):
            if isinstance(queue := site.places[queue_id], Queue):
                restore_line(decision, queue)
        if not rechecks.trucks:
            review_deadlocks(decision)
        if not rechecks.trucks:
            for queue_id in sorted(rechecks.queues & site.places.keys()):
                review_turns(decision, site.queue(queue_id))
            return
    raise RuntimeError("Dispatch keeps granting and withdrawing the same places.")


def _serve(decision: Decision, last_mile: LastMile) -> None:
    site, vehicle_id = decision.site, last_mile.vehicle_id
    queue_id = last_mile.queue_id
    if queue_id is not None and not last_mile.route and queue_id not in site.places:
        abandon(decision, last_mile, "Dismissed")
        dismiss(decision, last_mile, DismissalCode.NO_PRIMARY_QUEUE, owed=True)
        return
    if last_mile.spot_id is None and len(last_mile.visits) > len(last_mile.route):
        _resume_route(decision, last_mile)
    places, obstacle = plan_for(site, last_mile)
    wait, owed = obstacle and obstacle.wait, decision.owed_grant.pop(vehicle_id, None)
    if places or (owed is not None and last_mile.held and not halt_of(site, last_mile)):
        _grant(decision, last_mile, places, wait)
    elif owed or _must_be_stopped(site, last_mile):
        _withhold(decision, last_mile, wait)
    elif wait is not last_mile.wait and wait != last_mile.wait:
        decision.emit(
            WaitChanged(vehicle_id=vehicle_id, last_mile_id=last_mile.last_mile_id, wait=wait)
        )
    if (wait and wait.reason not in _ORDINARY_WAITS) or site.index.alerts_of.get(vehicle_id):
        _review_dead_ends(decision, last_mile, wait)


def _review_dead_ends(decision: Decision, last_mile: LastMile, wait: Wait | None) -> None:
    """Keep an alert open while the truck waits for something that will not come by itself."""
    site, vehicle_id = decision.site, last_mile.vehicle_id
    review_halt(decision, vehicle_id)
    if wait and wait.reason == "NoChain":
        to = site.destination_called(last_mile.destination)
        text = f"No chain leads {site.name_of(vehicle_id)} on to {to}."
        raise_alert(decision, "NoChain", text, vehicle_id=vehicle_id)
    else:
        clear_alerts(decision, vehicle_id, "NoChain")
    if wait and wait.reason == "NoSpot":
        text = (
            f"{site.name_of(vehicle_id)} is bound for "
            f"{site.destination_called(last_mile.destination)}, which has no spot. "
            "It holds up any truck behind it. Is the id right?"
        )
        raise_alert(decision, "NoSpot", text, vehicle_id=vehicle_id)
    else:
        clear_alerts(decision, vehicle_id, "NoSpot")
    spot_id = wait.place_id if wait and wait.reason == "Exhausted" else None
    own = site.places[spot_id].claim_of(vehicle_id) if spot_id else None
    if own and own.reached and own.last_mile_id != last_mile.last_mile_id:
        text = (
            f"{site.name_of(vehicle_id)} waits for {site.called('spot', spot_id)}, "
            "whose last use it may have "
            "taken before it began again. Reset it once cleared, or acknowledge if it is unused."
        )
        raise_alert(decision, "MayBeExhausted", text, vehicle_id=vehicle_id, place_id=spot_id)
    else:
        clear_alerts(decision, vehicle_id, "MayBeExhausted")


def _resume_route(decision: Decision, last_mile: LastMile) -> None:
    """Let a truck go on from queues that it drove through while they were being withdrawn."""
    passed = queues_committed_to(decision.site, last_mile)
    if len(passed) > len(last_mile.route):
        visit, place = last_mile.visits.get(passed[-1]), decision.site.places[passed[-1]]
        if not (visit and visit.arrived and visit.left) or place.claim_of(last_mile.vehicle_id):
            passed = passed[:-1]
    if len(passed) > len(last_mile.route):
        decision.emit(
            RouteResumed(
                vehicle_id=last_mile.vehicle_id, last_mile_id=last_mile.last_mile_id, route=passed
            )
        )


def _must_be_stopped(site: Site, last_mile: LastMile) -> bool:
    """Whether it is halted and may have missed a withdrawal, which only zeros can now repeat."""
    if last_mile.stopped or last_mile.vehicle_id not in site.index.fences_of:
        return False
    untold = any(not claim.told for _, claim in site.fences_of(last_mile.vehicle_id))
    return untold and halt_of(site, last_mile) is not None


def _grant(
    decision: Decision, last_mile: LastMile, places: tuple[int, ...], wait: Wait | None
) -> None:
    site, vehicle_id = decision.site, last_mile.vehicle_id
    route = last_mile.route + places
    decision.emit(
        OccupyGranted(
            vehicle_id=vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            place_ids=last_mile.held + places,
            spot_id=None if wait else route[-1],
            chain=expected_chain(site, last_mile, route) if wait else route[:-1],
            wait=wait,
            request_id=request_id_for(decision, last_mile),
        )
    )
    if not wait:
        decision.rechecks.trucks.discard(vehicle_id)  # With a spot, it has nothing more to gain.
    if places and site.index.alerts_of.get(vehicle_id):
        clear_alerts(decision, vehicle_id, "Silence")
        for place_id in places:
            clear_alerts(decision, vehicle_id, "Fence", place_id=place_id)
    send_grant(decision, last_mile)


def _withhold(decision: Decision, last_mile: LastMile, wait: Wait | None) -> None:
    if last_mile.spot_id is None:
        chain = expected_chain(decision.site, last_mile, last_mile.route)
    else:
        chain = last_mile.chain
    decision.emit(
        OccupyWithheld(
            vehicle_id=last_mile.vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            chain=chain,
            wait=wait,
            request_id=request_id_for(decision, last_mile),
        )
    )
    send_grant(decision, last_mile)
