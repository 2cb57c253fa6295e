"""What a truck is sent about its last mile, when it is sent again, and V2's answers."""

from domain.fleet.fleet import Truck
from domain.lastmile.commands import AnswerRequest
from domain.lastmile.events import RequestAnswered
from domain.lastmile.last_mile import LastMile, Request
from domain.registry import decides
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import fences_of, lift
from domain.rules.lastmile.progress import halt_of, spot_stood_on
from domain.rules.notices import Notice
from domain.site.site import Site

_NAMES = {"OccupyPlace": "its grant", "LeavePlace": "its kick-out", "TaskStart": "its task start"}


def request_id_for(decision: Decision, last_mile: LastMile) -> str | None:
    return decision.new_id() if last_mile.edition == 2 else None


def grant_is_owed(site: Site, last_mile: LastMile) -> bool:
    """A halted truck is never sent its places again, only an order to stop."""
    return last_mile.stopped or halt_of(site, last_mile) is None


def kick_out_is_owed(site: Site, last_mile: LastMile) -> bool:
    return (
        last_mile.kick_out is not None
        and not last_mile.kick_out.answered
        and halt_of(site, last_mile, despite_trouble=True) is None
        and spot_stood_on(site, last_mile) is not None
    )


def send_grant(decision: Decision, last_mile: LastMile) -> None:
    decision.send(Notice("Grant", last_mile.vehicle_id))
    # A grant of the spot says "stay", so a kick-out that still stands has to follow it.
    if kick_out_is_owed(decision.site, last_mile):
        decision.send(Notice("KickOut", last_mile.vehicle_id))


def resend_last_mile(decision: Decision, truck: Truck) -> None:
    last_mile = decision.site.last_miles.get(truck.vehicle_id)
    if last_mile and grant_is_owed(decision.site, last_mile):
        send_grant(decision, last_mile)
    elif last_mile and kick_out_is_owed(decision.site, last_mile):
        decision.send(Notice("KickOut", truck.vehicle_id))
    elif truck.dismissal and truck.dismissal.owed:
        decision.send(Notice("Dismissal", truck.vehicle_id, dismissal=truck.dismissal))


@decides(AnswerRequest)
def _answer(decision: Decision, answer: AnswerRequest) -> None:
    last_mile = decision.site.live(answer.vehicle_id, answer.last_mile_id)
    if last_mile is None:
        return
    request = last_mile.request(answer.kind)
    if request is None or request.request_id != answer.request_id:
        return
    rejects_resent_grant = (
        answer.kind == "OccupyPlace" and not answer.accepted and not last_mile.trouble
    )
    if request.answered and not rejects_resent_grant:
        return
    decision.record(
        RequestAnswered(
            vehicle_id=answer.vehicle_id,
            last_mile_id=answer.last_mile_id,
            kind=answer.kind,
            request_id=answer.request_id,
            accepted=answer.accepted,
            detail=answer.detail,
        )
    )
    if not answer.accepted:
        _rejected(decision, answer)
    elif answer.kind == "OccupyPlace":
        _lift_withdrawn(decision, last_mile, request)
    elif answer.kind == "TaskStart":
        clear_alerts(decision, answer.vehicle_id, "TaskStartUndelivered")


def _rejected(decision: Decision, answer: AnswerRequest) -> None:
    vehicle_id = answer.vehicle_id
    text = f"{decision.site.name_of(vehicle_id)} rejected {_NAMES[answer.kind]}"
    text += f": {answer.detail}" if answer.detail else "."
    if answer.kind == "OccupyPlace":
        raise_alert(decision, "GrantRejected", text, vehicle_id=vehicle_id)
        decision.woken.add(vehicle_id)
        decision.stir_behind(vehicle_id)
    else:
        raise_alert(decision, "RequestRejected", text, vehicle_id=vehicle_id, subject=answer.kind)


def _lift_withdrawn(decision: Decision, last_mile: LastMile, accepted: Request) -> None:
    for place, claim in fences_of(decision.site, last_mile.vehicle_id):
        # Only the front of a queue reports, so a truck past the parent may be in this line.
        # One with others behind it would lose its turn to trucks that cannot get past it.
        keeps_turn = not place.is_spot and (
            claim.via in last_mile.left or place.claims[-1] is not claim
        )
        if (
            claim.cause == "Withdrawn"
            and claim.last_mile_id == last_mile.last_mile_id
            and claim.fenced_at < accepted.number
            and not (claim.reached or keeps_turn)
        ):
            lift(decision, place, claim, "WithdrawalAccepted")
