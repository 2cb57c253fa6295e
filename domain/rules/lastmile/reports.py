"""Decisions on what trucks report. Any report may be a repeat, late, or simply wrong."""

from functools import partial

from domain.errors import Conflict, Unknown
from domain.fleet.fleet import Dismissal, Truck
from domain.fleet.telemetry import listed
from domain.lastmile.commands import (
    Approach,
    Quit,
    Report,
    ReportException,
    ReportLeft,
    ReportOccupying,
    ReportTaskComplete,
)
from domain.lastmile.events import ExceptionReported, LastMileBegan, TaskCompleted
from domain.lastmile.last_mile import LastMile
from domain.places.claim import Claim
from domain.places.queue import Queue
from domain.places.spot import Spot
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import (
    DESCRIPTIONS,
    DismissalCode,
    abandon,
    dismiss,
    finish,
    why_unservable,
)
from domain.rules.lastmile.fences import is_out_of_reach, lift_where
from domain.rules.lastmile.presence import alert_may_have_finished, arrive, leave
from domain.rules.lastmile.requests import send_grant
from domain.rules.notices import (
    DismissalNotice,
)
from domain.rules.owed import halt_of
from domain.site.site import Site


def approach(decision: Decision, report: Approach) -> None:
    site = decision.site
    truck = site.trucks.get(report.vehicle_id)
    if truck is None or truck.ahs_id is None:
        dismiss(decision, report, DismissalCode.NOT_IN_FLEET)
    elif last_mile := site.live(report.vehicle_id, report.last_mile_id):
        if last_mile.is_asked_for_by(report.from_way_id, report.destination):
            _answer_again(decision, last_mile)
        else:
            abandon(decision, last_mile, "Dismissed")
            dismiss(decision, last_mile, DismissalCode.APPROACH_CHANGED, owed=True)
    elif report.last_mile_id not in truck.ended:
        _begin(decision, report)
    else:
        _answer_ended(decision, truck, report)


def report_occupying(decision: Decision, report: ReportOccupying) -> None:
    if place := _reported_place(decision.site, report, report.place_id):
        arrive(decision, report, place)
    _live_or_answer(decision, report)


def report_left(decision: Decision, report: ReportLeft) -> None:
    site = decision.site
    place = _reported_place(site, report, report.place_id)
    last_mile = site.live(report.vehicle_id, report.last_mile_id)
    unknown = not (last_mile or _is_late(site, report))
    if place and not (unknown and report.vehicle_id in site.last_miles):
        leave(decision, report, place)
    elif place is None and last_mile and report.place_id in last_mile.visits:
        alert_may_have_finished(decision, last_mile, report.place_id)  # It has since been deleted.
    if unknown:
        _unknown_last_mile(decision, report)


def report_task_complete(decision: Decision, report: ReportTaskComplete) -> None:
    place = _reported_place(decision.site, report, report.place_id)
    if isinstance(place, Queue) and decision.site.live(report.vehicle_id, report.last_mile_id):
        raise Conflict("NotASpot", f"PlaceId: place {place.place_id} is a queue and has no task.")
    if isinstance(place, Spot):
        arrive(decision, report, place)
    last_mile = _live_or_answer(decision, report)
    if last_mile is None or place is None:
        return
    if last_mile.task_complete or place.place_id != last_mile.spot_stood_on:
        return
    decision.emit(
        TaskCompleted(
            vehicle_id=report.vehicle_id, last_mile_id=report.last_mile_id, place_id=place.place_id
        )
    )
    clear_alerts(decision, report.vehicle_id, "TaskStartUndelivered", "Silence")


def report_exception(decision: Decision, report: ReportException) -> None:
    last_mile = _live_or_answer(decision, report)
    if last_mile is None:
        return
    site, vehicle_id = decision.site, report.vehicle_id
    # A wrong PlaceId must not hide that the truck is stuck.
    place_id = report.place_id if report.place_id in site.places else None
    text = f"{site.name_of(vehicle_id)} reports exception {report.code}"
    text += f": {report.description}" if report.description else "."
    standing = site.open_alert("Exception", vehicle_id, place_id)
    # A repeat is a repeat whatever faults have come or gone since.
    if standing and (standing.text == text or standing.text.startswith(f"{text} (faults")):
        return
    if faults := site.trucks[vehicle_id].faults:
        text += f" (faults: {listed(faults)})"
    decision.emit(
        ExceptionReported(
            vehicle_id=vehicle_id,
            last_mile_id=report.last_mile_id,
            place_id=place_id,
            code=report.code,
            description=report.description,
            faults=faults,
        )
    )
    clear_alerts(decision, vehicle_id, "Silence", "Exception")
    raise_alert(decision, "Exception", text, vehicle_id=vehicle_id, place_id=place_id)


def quit_last_mile(decision: Decision, report: Quit) -> None:
    """Free what a truck that quits is clear of, even if the quit has crossed a dismissal."""
    site, last_mile = decision.site, _live_or_answer(decision, report)
    if last_mile and report.edition == 1:
        finish(decision, last_mile, "Quit", "Quit")
        return
    unheard_of = _never_heard_of(last_mile) if last_mile else ()
    if last_mile:
        abandon(decision, last_mile, "Quit")

    def is_clear(place: Spot | Queue, claim: Claim) -> bool:
        if claim.last_mile_id != report.last_mile_id or claim.cause == "Arrived":
            return False
        if report.edition == 1 or place.place_id in unheard_of:
            return True
        # In V2 it keeps what it has reached, and a spot that it may be backing into.
        pulls_out = isinstance(place, Queue) and not (claim.reached or claim.inherited)
        return pulls_out or is_out_of_reach(site, place, claim)

    lift_where(decision, report.vehicle_id, "Quit", is_clear)


def _never_heard_of(last_mile: LastMile) -> tuple[int, ...]:
    """The places of a V2 grant that the truck has neither answered nor acted on."""
    grant = last_mile.grant
    if grant is None or grant.answered or last_mile.reported:
        return ()
    return tuple(key for key, visit in last_mile.visits.items() if visit.since == grant.number)


def _begin(decision: Decision, report: Approach) -> None:
    site, way_id = decision.site, report.from_way_id
    if previous := site.last_miles.get(report.vehicle_id):
        abandon(decision, previous, "Superseded")
    dismissal = site.trucks[report.vehicle_id].dismissal
    if dismissal and dismissal.exception_id == DismissalCode.BEGIN_AGAIN:
        # It has had the dismissal, and has said all that it did until then.
        lift_where(
            decision, report.vehicle_id, "WithdrawalAccepted", partial(is_out_of_reach, site)
        )
    if code := why_unservable(site, way_id, report.destination):
        dismiss(decision, report, code)
        return
    decision.emit(
        LastMileBegan(
            vehicle_id=report.vehicle_id,
            last_mile_id=report.last_mile_id,
            edition=report.edition,
            from_way_id=way_id,
            queue_id=None if way_id is None else site.index.primary_of_way[way_id],
            destination=report.destination,
        )
    )
    decision.answer(report.vehicle_id)


def _answer_again(decision: Decision, last_mile: LastMile) -> None:
    if not last_mile.stopped and halt_of(decision.site, last_mile):
        # All zeros is not the grant on record, so it needs an event, and in V2 an id, of its own.
        decision.answer(last_mile.vehicle_id)
    else:
        send_grant(decision, last_mile)


def _answer_ended(decision: Decision, truck: Truck, report: Approach) -> None:
    """Answer an approach under an ended id. It may be a late repeat, so it changes nothing."""
    dismissal = truck.dismissal
    if live := decision.site.last_miles.get(truck.vehicle_id):
        # A V1 truck obeys a dismissal whatever id it names, so one would stop the live last mile.
        _answer_again(decision, live)
        return
    if dismissal is None or dismissal.last_mile_id != report.last_mile_id:
        code = DismissalCode.ALREADY_ENDED
        dismissal = Dismissal(
            report.last_mile_id, report.edition, code.value, DESCRIPTIONS[code], owed=False
        )
    decision.send(DismissalNotice(truck.vehicle_id, dismissal))


def _reported_place(site: Site, report: Report, place_id: int) -> Spot | Queue | None:
    """None for a place since deleted, or one named by a truck that is to be dismissed anyway."""
    if site.live(report.vehicle_id, report.last_mile_id) and not site.knows_place_id(place_id):
        named = f"PlaceId {place_id}" if place_id else "this PlaceId"
        raise Unknown("UnknownPlace", f"There is no place with {named}.")
    return site.places.get(place_id)


def _is_late(site: Site, report: Report) -> bool:
    truck = site.trucks.get(report.vehicle_id)
    return truck is not None and report.last_mile_id in truck.ended


def _live_or_answer(decision: Decision, report: Report) -> LastMile | None:
    last_mile = decision.site.live(report.vehicle_id, report.last_mile_id)
    if last_mile is None and not _is_late(decision.site, report):
        _unknown_last_mile(decision, report)
    return last_mile


def _unknown_last_mile(decision: Decision, report: Report) -> None:
    site, vehicle_id = decision.site, report.vehicle_id
    current = site.last_miles.get(vehicle_id)
    if current is None:
        in_fleet = vehicle_id in site.trucks and site.trucks[vehicle_id].ahs_id is not None
        code = DismissalCode.UNKNOWN_LAST_MILE if in_fleet else DismissalCode.NOT_IN_FLEET
        dismiss(decision, report, code)
        return
    text = (
        f"{site.name_of(vehicle_id)} reported under LastMileId {report.last_mile_id}, "
        f"but its live last mile is {current.last_mile_id}."
    )
    raise_alert(decision, "UnknownLastMile", text, vehicle_id=vehicle_id)
    decision.refusal = Conflict("UnknownLastMile", text)
