"""What an operator may do with an alert."""

from dataclasses import dataclass

from domain.alerts.alert import AlertKind
from domain.base import Command


@dataclass(frozen=True, slots=True)
class AcknowledgeAlert(Command):
    alert_id: int


@dataclass(frozen=True, slots=True)
class NoteLogLimit(Command):
    """A client has added to the log all that it may for now."""

    client: str
    text: str


@dataclass(frozen=True, slots=True)
class NoteUndelivered(Command):
    """Messages do not reach a fleet for this reason; or, with no text, they do again."""

    ahs_id: str
    reason: str
    text: str | None

    @property
    def kind(self) -> AlertKind:
        return "MessageTooLarge" if self.reason == "TooLarge" else "Undelivered"

    @property
    def subject(self) -> str:
        return f"{self.ahs_id} {self.reason}"
