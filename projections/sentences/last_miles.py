"""Sentences about last miles."""

from domain.lastmile import events
from domain.lastmile.commands import RequestKind
from domain.lastmile.last_mile import Wait
from projections.names import Names
from projections.sentences.phrases import opening, reason, says, some
from projections.trucks import why

_ENDINGS: dict[events.Ending, str] = {
    "Completed": "completed its last mile",
    "Quit": "quit its last mile",
    "Dismissed": "had its last mile ended by a dismissal",
    "Superseded": "gave up its last mile for a new one",
    "Dropped": "was dropped from its fleet during its last mile",
}
_LIFTS: dict[events.LiftCause, str] = {
    "Operator": "an operator released it",
    "ReachedLaterPlace": "the truck reached a later place",
    "WithdrawalAccepted": "the truck accepted the withdrawal",
    "Quit": "the truck quit",
    "Completed": "the truck completed its last mile",
}
_REQUESTS: dict[RequestKind, str] = {
    "OccupyPlace": "its grant",
    "LeavePlace": "its kick-out",
    "TaskStart": "its task start",
}


def _way_in(way_id: int | None) -> str:
    return "from inside the area" if way_id is None else f"by way {way_id}"


def _waiting(wait: Wait | None) -> str:
    return f"; it gets no further because {why(wait)}" if wait else ""


def _granted(e: events.OccupyGranted, n: Names) -> str:
    return f"{n.truck(e.vehicle_id)} was granted {some(e.place_ids, n.place)}{_waiting(e.wait)}"


def _withheld(e: events.OccupyWithheld, n: Names) -> str:
    because = f" because {why(e.wait)}" if e.wait else ""
    return f"{n.truck(e.vehicle_id)} was told to stop and wait{because}"


def _wait_changed(e: events.WaitChanged, n: Names) -> str:
    state = f"now waits because {why(e.wait)}" if e.wait else "no longer waits"
    return f"{n.truck(e.vehicle_id)} {state}"


def _exception(e: events.ExceptionReported, n: Names) -> str:
    where = f" at {n.place(e.place_id)}" if e.place_id else ""
    return f"{n.truck(e.vehicle_id)} reported exception {e.code}{where}{reason(e.description)}"


def _answered(e: events.RequestAnswered, n: Names) -> str:
    answer = "accepted" if e.accepted else "rejected"
    return f"{n.truck(e.vehicle_id)} {answer} {_REQUESTS[e.kind]}{reason(e.detail)}"


says(events.OccupyGranted, _granted)
says(events.OccupyWithheld, _withheld)
says(events.WaitChanged, _wait_changed)
says(events.ExceptionReported, _exception)
says(events.RequestAnswered, _answered)
says(
    events.LastMileBegan,
    lambda e, n: (
        f"{n.truck(e.vehicle_id)} approached {n.destination(e.destination)} "
        f"{_way_in(e.from_way_id)}"
    ),
)
says(
    events.LastMileReissued,
    lambda e, n: (
        f"{n.truck(e.vehicle_id)} was reissued to {n.destination(e.destination)} "
        f"{_way_in(e.from_way_id)}"
    ),
)
says(events.PlaceOccupied, lambda e, n: f"{n.truck(e.vehicle_id)} reached {n.place(e.place_id)}")
says(events.PlaceLeft, lambda e, n: f"{n.truck(e.vehicle_id)} left {n.place(e.place_id)}")
says(
    events.PlaceReleased,
    lambda e, n: (
        f"{opening(n.place(e.place_id))} was freed, as {n.truck(e.vehicle_id)} {_ENDINGS[e.ending]}"
    ),
)
says(
    events.PlaceFenced,
    lambda e, n: (
        f"{opening(n.place(e.place_id))} was fenced, since {n.truck(e.vehicle_id)} may be there"
        f"{reason(e.why)}"
    ),
)
says(
    events.FenceLifted,
    lambda e, n: (
        f"The fence for {n.truck(e.vehicle_id)} on {n.place(e.place_id)} was lifted: "
        f"{_LIFTS[e.cause]}"
    ),
)
says(
    events.KickOutOrdered,
    lambda e, n: f"{n.truck(e.vehicle_id)} was told to leave {n.place(e.place_id)}",
)
says(
    events.TaskStartOrdered,
    lambda e, n: f"{n.truck(e.vehicle_id)} was told to start its task at {n.place(e.place_id)}",
)
says(
    events.TaskCompleted,
    lambda e, n: f"{n.truck(e.vehicle_id)} finished its task at {n.place(e.place_id)}",
)
says(events.LastMileEnded, lambda e, n: f"{n.truck(e.vehicle_id)} {_ENDINGS[e.ending]}")
says(
    events.VehicleDismissed,
    lambda e, n: f"{n.truck(e.vehicle_id)} was dismissed{reason(e.description)}",
)
