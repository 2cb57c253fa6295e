"""What the service, or an operator, asks of the site as a whole."""

from dataclasses import dataclass

from domain.backoff import Backoff
from domain.base import Command
from domain.site.events import Loss


@dataclass(frozen=True, slots=True)
class TakeCharge(Command):
    """The first command of a writer that has just loaded the log."""

    clearance_m: float
    silence_s: float
    restored: bool = False
    losses: tuple[Loss, ...] = ()


@dataclass(frozen=True, slots=True)
class NoteLosses(Command):
    """Nodes have reported commits that the log lacks."""

    losses: tuple[Loss, ...]


@dataclass(frozen=True, slots=True)
class NoteClockStep(Command):
    now_ms: int
    by_ms: int
    measured: bool
    """False if the clock was only found to be behind the last commit."""


@dataclass(frozen=True, slots=True)
class ConfirmSite(Command):
    pass


@dataclass(frozen=True, slots=True)
class Tick(Command):
    """Time has passed since `previous_ms`: retry what fell due, and notice what is overdue."""

    previous_ms: int
    backoff: Backoff
    lossy: frozenset[str] = frozenset()
    """The fleets whose transport can lose a message without losing the connection."""


@dataclass(frozen=True, slots=True)
class RecordRefusal(Command):
    reason: str
    detail: str
    vehicle_id: str | None = None
    unrecorded: int = 0
    """How many refusals since the last record were only counted."""
