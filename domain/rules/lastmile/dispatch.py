"""No idling: the command that opens a way also grants it, earliest approach first."""

from domain.lastmile.events import OccupyGranted, OccupyWithheld, WaitChanged
from domain.lastmile.last_mile import LastMile
from domain.places.place import Place
from domain.places.specs import MAX_STAGES
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import DismissalCode, abandon, dismiss
from domain.rules.lastmile.fences import fences_of, withdraw
from domain.rules.lastmile.plan import Plan, expected_chain, first_outside, plan_for
from domain.rules.lastmile.progress import halt_of, has_passed
from domain.rules.lastmile.requests import request_id_for, send_grant
from domain.site.site import Site


def dispatch(decision: Decision) -> None:
    """Serve every truck that the command may have helped, until none can get further."""
    site = decision.site
    # Each round but the last takes a grant from a truck, so more than this is a fault in the rules.
    for _ in range((MAX_STAGES + 2) * len(site.last_miles) + 1):
        stalled_in: set[int] = set()
        while last_mile := _earliest_woken(decision):
            _serve(decision, last_mile)
            if last_mile.spot_id is None and last_mile.held:
                stalled_in.add(last_mile.held[-1])
        for queue_id in sorted(stalled_in):
            _restore_line(decision, site.places[queue_id])
        if not decision.woken:
            return
    raise RuntimeError("Dispatch keeps granting and withdrawing the same places.")


def _earliest_woken(decision: Decision) -> LastMile | None:
    live, woken = decision.site.last_miles, decision.woken
    while decision.stirred_entries:
        woken.update(_may_gain(decision.site, decision.stirred_entries.pop()))
    earliest = None
    for vehicle_id in woken:
        last_mile = live.get(vehicle_id)
        if last_mile and (earliest is None or last_mile.ticket < earliest.ticket):
            earliest = last_mile
    if earliest:
        woken.remove(earliest.vehicle_id)
    else:
        woken.clear()
    return earliest


def _may_gain(site: Site, queue_id: int | None) -> list[str]:
    """Of the trucks that come by this primary queue, those worth asking again."""
    entrants = site.index.entrants.get(queue_id)
    if not entrants:
        return []
    queue = site.places.get(queue_id) if queue_id else None
    if queue is None:
        return [v for v, last_mile in entrants.items() if last_mile.spot_id is None]
    found = [v for v, each in entrants.items() if each.route and each.spot_id is None]
    stalled = False
    for claim in queue.claims:
        if not claim.granted:
            found.append(claim.vehicle_id)
        elif len((last_mile := entrants[claim.vehicle_id]).route) == 1:
            if stalled and last_mile.wait and last_mile.wait.reason == "BehindInLine":
                found.remove(claim.vehicle_id)  # It is woken when the one ahead is served.
            stalled = True
    if first := first_outside(site, queue):
        found.append(first.vehicle_id)
    return found


def _serve(decision: Decision, last_mile: LastMile) -> None:
    site, vehicle_id = decision.site, last_mile.vehicle_id
    queue_id = last_mile.queue_id
    if queue_id is not None and not last_mile.route and queue_id not in site.places:
        abandon(decision, last_mile, "Dismissed")
        dismiss(decision, last_mile, DismissalCode.NO_PRIMARY_QUEUE, owed=True)
        return
    plan = plan_for(site, last_mile)
    owed = decision.owed_grant.pop(vehicle_id, None)
    if plan.places or (owed is not None and last_mile.held and not halt_of(site, last_mile)):
        _grant(decision, last_mile, plan)
    elif owed or _must_be_stopped(decision.site, last_mile):
        _withhold(decision, last_mile, plan)
    elif plan.wait is not last_mile.wait and plan.wait != last_mile.wait:
        decision.record(
            WaitChanged(vehicle_id=vehicle_id, last_mile_id=last_mile.last_mile_id, wait=plan.wait)
        )
    else:
        return
    if plan.wait and plan.wait.reason == "NoChain":
        text = f"No chain leads {site.name_of(vehicle_id)} on to {last_mile.destination}."
        raise_alert(decision, "NoChain", text, vehicle_id=vehicle_id)
    else:
        clear_alerts(decision, vehicle_id, "NoChain")


def _must_be_stopped(site: Site, last_mile: LastMile) -> bool:
    """It may have missed a withdrawal, and while halted its lesser grant cannot be sent again."""
    unaware = halt_of(site, last_mile) and not (last_mile.trouble or last_mile.stopped)
    return bool(unaware) and any(
        claim.cause == "Withdrawn" and claim.last_mile_id == last_mile.last_mile_id
        for _, claim in fences_of(site, last_mile.vehicle_id)
    )


def _grant(decision: Decision, last_mile: LastMile, plan: Plan) -> None:
    site, vehicle_id = decision.site, last_mile.vehicle_id
    route = last_mile.route + plan.places
    has_spot = plan.wait is None
    decision.emit(
        OccupyGranted(
            vehicle_id=vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            place_ids=last_mile.held + plan.places,
            spot_id=route[-1] if has_spot else None,
            chain=route[:-1] if has_spot else expected_chain(site, last_mile, route),
            wait=plan.wait,
            request_id=request_id_for(decision, last_mile),
        )
    )
    if plan.places and site.index.alerts_of.get(vehicle_id):
        clear_alerts(decision, vehicle_id, "Silence")
        for place_id in plan.places:
            clear_alerts(decision, vehicle_id, "Fence", place_id=place_id)
    send_grant(decision, last_mile)


def _withhold(decision: Decision, last_mile: LastMile, plan: Plan) -> None:
    if last_mile.spot_id is None:
        chain = expected_chain(decision.site, last_mile, last_mile.route)
    else:
        chain = last_mile.chain
    decision.record(
        OccupyWithheld(
            vehicle_id=last_mile.vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            chain=chain,
            wait=plan.wait,
            request_id=request_id_for(decision, last_mile),
        )
    )
    send_grant(decision, last_mile)


def _restore_line(decision: Decision, queue: Place) -> None:
    """Take back the way forward from trucks behind one that has lost its own.

    They cannot get past it, and what they hold may be just what it is waiting for.
    """
    site, stalled = decision.site, None
    for claim in list(queue.claims):
        if not claim.granted:
            continue
        last_mile = site.last_miles[claim.vehicle_id]
        beyond = last_mile.route[last_mile.route.index(queue.place_id) + 1 :]
        if not beyond:
            stalled = stalled or site.name_of(claim.vehicle_id)
        elif stalled and not has_passed(site, last_mile, queue.place_id):
            why = f"{stalled}, ahead in queue {queue.place_id}, cannot move on"
            withdraw(decision, last_mile, beyond[0], why)
