"""Sending a grant, and what shows that a truck has had it."""

from domain.lastmile.commands import AnswerRequest, ConfirmDelivery
from domain.lastmile.events import RequestAnswered
from domain.lastmile.last_mile import LastMile, Request
from domain.places.claim import Claim
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.fences import is_out_of_reach, lift_where, note_told
from domain.rules.notices import (
    GrantNotice,
    KickOutNotice,
)
from domain.rules.owed import awaits_delivery, is_owed

_NAMES = {"OccupyPlace": "its grant", "LeavePlace": "its kick-out", "TaskStart": "its task start"}


def request_id_for(decision: Decision, last_mile: LastMile) -> str | None:
    return decision.new_id() if last_mile.edition == 2 else None


def send_grant(decision: Decision, last_mile: LastMile) -> None:
    decision.send(GrantNotice(last_mile.vehicle_id))
    # A grant of the spot says "stay", so a kick-out that still stands has to follow it.
    if last_mile.kick_out and is_owed(
        decision.site, kick_out := KickOutNotice(last_mile.vehicle_id)
    ):
        decision.send(kick_out)


def confirm_delivery(decision: Decision, command: ConfirmDelivery) -> None:
    if awaits_delivery(decision.site, command.vehicle_id):
        note_told(decision, command.vehicle_id, command.through)


def answer_request(decision: Decision, answer: AnswerRequest) -> None:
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
        if answer.kind == "OccupyPlace" and answer.accepted:
            note_told(decision, answer.vehicle_id, request.number)
        return
    decision.emit(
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
        note_told(decision, answer.vehicle_id, request.number)
    elif answer.kind == "TaskStart":
        clear_alerts(decision, answer.vehicle_id, "TaskStartUndelivered")


def _rejected(decision: Decision, answer: AnswerRequest) -> None:
    vehicle_id = answer.vehicle_id
    text = f"{decision.site.name_of(vehicle_id)} rejected {_NAMES[answer.kind]}"
    text += f": {answer.detail}" if answer.detail else "."
    if answer.kind == "OccupyPlace":
        raise_alert(decision, "GrantRejected", text, vehicle_id=vehicle_id)
    else:
        raise_alert(decision, "RequestRejected", text, vehicle_id=vehicle_id, subject=answer.kind)


def _lift_withdrawn(decision: Decision, last_mile: LastMile, accepted: Request) -> None:
    """Free what an accepted grant drops: the truck stays off it, or has reported arriving."""

    def is_clear(place: Spot | Queue, claim: Claim) -> bool:
        withdrawn = claim.last_mile_id == last_mile.last_mile_id and claim.cause != "Arrived"
        if not withdrawn or claim.fenced_at > accepted.number:
            return False
        if isinstance(place, Spot):
            return not (claim.reached or claim.inherited or claim.revisit)
        # Only the front of a queue reports, so the truck may be in the line. And with others
        # behind it, it would lose its turn to trucks that cannot get past it.
        return is_out_of_reach(decision.site, place, claim) and place.claims[-1] is claim

    lift_where(decision, last_mile.vehicle_id, "WithdrawalAccepted", is_clear)
