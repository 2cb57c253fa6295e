"""Decisions on what operators order a truck to do."""

from domain.errors import Conflict
from domain.lastmile.commands import (
    Destination,
    Dismiss,
    KickOut,
    NoteUndeliveredTaskStart,
    Reissue,
    ReleaseDismissed,
    StartTask,
)
from domain.lastmile.events import KickOutOrdered, LastMileReissued, TaskStartOrdered
from domain.lastmile.last_mile import LastMile, Route
from domain.rules.alerts import clear_alert, clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import (
    DESCRIPTIONS,
    DismissalCode,
    abandon,
    dismiss,
    finish,
    why_unservable,
)
from domain.rules.lastmile.fences import lift_where, release, withdraw
from domain.rules.lastmile.plan import chains_to, spots_of
from domain.rules.lastmile.progress import yet_to_reach
from domain.rules.lastmile.requests import request_id_for
from domain.rules.notices import (
    KickOutNotice,
    TaskStartNotice,
)
from domain.rules.owed import halt_of
from domain.site.site import Site

_HALTED = {
    "Exception": "is in exception; reissue it first",
    "GrantRejected": "rejected its grant; reissue it first",
    "MayNotOperate": "may not operate until it has confirmed its zones",
    "SiteUnconfirmed": "is sent nothing until the restored site is confirmed",
    "AllStop": "is halted by an all-stop",
    "EmergencyStop": "is halted by an emergency stop",
    "ManualMode": "is not in autonomous mode",
}


def kick_out(decision: Decision, command: KickOut) -> None:
    last_mile, spot_id = _spotted(decision.site, command.vehicle_id, despite_trouble=True)
    _clear_rejection(decision, last_mile, "LeavePlace")
    decision.emit(
        KickOutOrdered(
            vehicle_id=last_mile.vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            place_id=spot_id,
            request_id=request_id_for(decision, last_mile),
        )
    )
    decision.send(KickOutNotice(last_mile.vehicle_id))


def start_task(decision: Decision, command: StartTask) -> None:
    last_mile, spot_id = _spotted(decision.site, command.vehicle_id, despite_trouble=False)
    if last_mile.spot_id is None:
        raise Conflict("GrantWithdrawn", f"The truck's grant of spot {spot_id} was withdrawn.")
    if last_mile.visits[spot_id].left:
        raise Conflict(
            "NotAtSpot",
            f"The truck has reported leaving spot {spot_id}, and no later report can show that it "
            "is back. Have it driven clear and dismiss it, so that it begins again.",
        )
    if decision.site.places[spot_id].excluded_by:
        raise Conflict("Excluded", f"Spot {spot_id} is inside an exclusion zone.")
    _clear_rejection(decision, last_mile, "TaskStart")
    clear_alerts(decision, last_mile.vehicle_id, "TaskStartUndelivered")
    decision.emit(
        TaskStartOrdered(
            vehicle_id=last_mile.vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            place_id=spot_id,
            request_id=request_id_for(decision, last_mile),
        )
    )
    decision.send(TaskStartNotice(last_mile.vehicle_id))


def note_undelivered_task_start(decision: Decision, command: NoteUndeliveredTaskStart) -> None:
    last_mile = decision.site.last_miles.get(command.vehicle_id)
    if last_mile and last_mile.task_start:
        alert_undelivered_task_start(decision, last_mile, "could not be delivered")


def alert_undelivered_task_start(decision: Decision, last_mile: LastMile, fate: str) -> None:
    text = (
        f"The task start for {decision.site.name_of(last_mile.vehicle_id)} {fate}. "
        "It is not sent again unless an operator orders it."
    )
    raise_alert(
        decision,
        "TaskStartUndelivered",
        text,
        vehicle_id=last_mile.vehicle_id,
        place_id=last_mile.spot_id,
    )


def dismiss_truck(decision: Decision, command: Dismiss) -> None:
    """End the last mile, and fence its places: the truck may drive on until it is told."""
    site = decision.site
    vehicle_id = site.truck(command.vehicle_id).vehicle_id
    last_mile = site.last_miles.get(vehicle_id)
    if last_mile is None and not site.fences_of(vehicle_id):
        raise Conflict("NoLastMile", f"{site.name_of(vehicle_id)} has no last mile and no fence.")
    if last_mile and command.force:
        finish(decision, last_mile, "Dismissed", "Operator")
    elif last_mile:
        abandon(decision, last_mile, "Dismissed")
    if last_mile:
        dismiss(decision, last_mile, DismissalCode.BY_OPERATOR, owed=True)
    if command.force or last_mile is None:
        release(decision, site.fences_of(vehicle_id), force=command.force)


def release_dismissed(decision: Decision, command: ReleaseDismissed) -> None:
    lift_where(
        decision,
        command.vehicle_id,
        "Operator",
        lambda _, claim: (
            claim.told and max(claim.fenced_at, claim.reached_at) <= command.dismissed_at
        ),
    )


def reissue(decision: Decision, command: Reissue) -> None:
    site = decision.site
    last_mile = _required(site, command.vehicle_id)
    destination = command.destination or last_mile.destination
    way_id = last_mile.from_way_id if command.from_way_id is None else command.from_way_id
    if (
        command.destination
        and command.from_way_id is None
        and _stands_on(site, last_mile, destination)
    ):
        way_id = None  # It is past the queues, whatever way its approach had to name.
    queue_id, route = last_mile.queue_id, last_mile.route
    if (way_id, destination) != (last_mile.from_way_id, last_mile.destination):
        if code := why_unservable(site, way_id, destination):
            raise Conflict("NoRoute", DESCRIPTIONS[code])
        queue_id = None if way_id is None else site.index.primary_of_way[way_id]
        route = _kept_for(site, last_mile, destination) if queue_id == last_mile.queue_id else ()
    route = _still_usable(site, last_mile, route)

    if lost := [place_id for place_id in last_mile.held if place_id not in route]:
        withdraw(decision, last_mile, lost[0], "an operator sent the truck another way")
    decision.emit(
        LastMileReissued(
            vehicle_id=last_mile.vehicle_id,
            last_mile_id=last_mile.last_mile_id,
            from_way_id=way_id,
            queue_id=queue_id,
            destination=destination,
            route=route,
        )
    )
    clear_alerts(decision, last_mile.vehicle_id, "Exception", "GrantRejected", "Silence")
    decision.answer(last_mile.vehicle_id)


def _stands_on(site: Site, last_mile: LastMile, destination: Destination) -> bool:
    """Whether the destination is one spot, which the truck reached under an earlier last mile."""
    spots = spots_of(site, destination) if destination.to_type == "Place" else ()
    claims = filter(None, (spot.claim_of(last_mile.vehicle_id) for spot in spots))
    return any(claim.reached and claim.last_mile_id != last_mile.last_mile_id for claim in claims)


def _kept_for(site: Site, last_mile: LastMile, destination: Destination) -> Route:
    """The longest part of the truck's route that also leads to the new destination."""
    spots = list(spots_of(site, destination))
    if any(spot.place_id == last_mile.spot_id for spot in spots):
        return last_mile.route
    queues = last_mile.route if last_mile.spot_id is None else last_mile.route[:-1]
    while len(queues) > 1 and not any(next(chains_to(spot, queues), None) for spot in spots):
        queues = queues[:-1]
    return queues


def _still_usable(site: Site, last_mile: LastMile, route: Route) -> Route:
    """The route, up to a place that has become unreachable or a spot that has been closed."""
    ahead = yet_to_reach(site, last_mile)
    for index, place_id in enumerate(route):
        if place_id in ahead:
            place = site.places[place_id]
            closed = place_id == last_mile.spot_id and place.state != "Open"
            if closed or (index and place.paths.get(route[index - 1]) == 0):
                return route[:index]
    return route


def _required(site: Site, vehicle_id: str) -> LastMile:
    last_mile = site.last_miles.get(site.truck(vehicle_id).vehicle_id)
    if last_mile is None:
        raise Conflict("NoLastMile", f"{site.name_of(vehicle_id)} has no live last mile.")
    return last_mile


def _spotted(site: Site, vehicle_id: str, *, despite_trouble: bool) -> tuple[LastMile, int]:
    last_mile = _required(site, vehicle_id)
    name, spot_id = site.name_of(vehicle_id), last_mile.spot_stood_on
    if spot_id is None:
        raise Conflict("NotAtSpot", f"{name} has not reported arriving at its spot.")
    halt = halt_of(site, last_mile, despite_trouble=despite_trouble)
    if halt:
        raise Conflict(halt, f"{name} {_HALTED[halt]}.")
    return last_mile, spot_id


def _clear_rejection(decision: Decision, last_mile: LastMile, kind: str) -> None:
    if alert := decision.site.open_alert("RequestRejected", last_mile.vehicle_id, subject=kind):
        clear_alert(decision, alert)
