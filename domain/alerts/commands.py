"""What an operator may do with an alert."""

from dataclasses import dataclass

from domain.base import Command


@dataclass(frozen=True, slots=True)
class AcknowledgeAlert(Command):
    alert_id: int


@dataclass(frozen=True, slots=True)
class NoteLogLimit(Command):
    """A client has added to the log all that it may for now."""

    client: str
    text: str
