"""What trucks report and operators order during a last mile.

A place id of 0 stands for a V2 UUID that names no place.
"""

from dataclasses import dataclass
from typing import Literal

from domain.base import Value
from domain.fleet.commands import TruckCommand
from domain.fleet.fleet import Edition

RequestKind = Literal["OccupyPlace", "LeavePlace", "TaskStart"]


class Destination(Value):
    to_type: Literal["Equipment", "Area", "Place"]
    id: int | str
    """An equipment UUID, an area's way id, or a place id."""

    def __str__(self) -> str:
        return f"{self.to_type.lower()} {self.id}"


@dataclass(frozen=True, slots=True)
class Report(TruckCommand):
    """A message from a truck, in the Spot edition that it was written in."""

    last_mile_id: str
    edition: Edition


@dataclass(frozen=True, slots=True)
class Approach(Report):
    from_way_id: int | None
    destination: Destination


@dataclass(frozen=True, slots=True)
class ReportOccupying(Report):
    place_id: int


@dataclass(frozen=True, slots=True)
class ReportLeft(Report):
    place_id: int


@dataclass(frozen=True, slots=True)
class ReportTaskComplete(Report):
    place_id: int


@dataclass(frozen=True, slots=True)
class ReportException(Report):
    place_id: int | None
    code: str
    """V1's `ExceptionId` as text, or V2's `Reason`."""
    description: str | None


@dataclass(frozen=True, slots=True)
class Quit(Report):
    pass


@dataclass(frozen=True, slots=True)
class AnswerRequest(Report):
    kind: RequestKind
    request_id: str
    accepted: bool
    detail: str | None = None


@dataclass(frozen=True, slots=True)
class KickOut(TruckCommand):
    pass


@dataclass(frozen=True, slots=True)
class StartTask(TruckCommand):
    pass


@dataclass(frozen=True, slots=True)
class Dismiss(TruckCommand):
    """End the last mile of a truck that the operator has seen to be clear of its places."""

    force: bool = False
    """Free them at once, although the truck may not know."""


@dataclass(frozen=True, slots=True)
class ReleaseDismissed(TruckCommand):
    """The second half of a `Dismiss`, given promptly once the truck has been told."""

    dismissed_at: int
    """The event number after the dismissal. The operator's word covers nothing later."""


@dataclass(frozen=True, slots=True)
class ConfirmDelivery(TruckCommand):
    """The truck's haulage system has received all that the truck was owed at an event number."""

    through: int


@dataclass(frozen=True, slots=True)
class Reissue(TruckCommand):
    """Let the truck drive on. What is left as None stays as it was."""

    destination: Destination | None = None
    from_way_id: int | None = None


@dataclass(frozen=True, slots=True)
class NoteUndeliveredTaskStart(TruckCommand):
    pass
