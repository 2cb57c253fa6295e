"""What the service, or an operator, asks of the site as a whole."""

from dataclasses import dataclass

from domain.base import Command


@dataclass(frozen=True, slots=True)
class TakeCharge(Command):
    """The first command of a writer that has just loaded the log."""

    clearance_m: float
    silence_s: float
    restored: bool = False


@dataclass(frozen=True, slots=True)
class ConfirmSite(Command):
    pass


@dataclass(frozen=True, slots=True)
class Backoff:
    first_ms: int = 5_000
    cap_ms: int = 60_000

    def retries_within(self, elapsed_ms: int) -> int:
        """How many retries fall in this time after a request, each gap double the last."""
        retries, gap_ms = 0, self.first_ms
        while gap_ms < self.cap_ms and elapsed_ms >= gap_ms:
            retries, elapsed_ms, gap_ms = retries + 1, elapsed_ms - gap_ms, gap_ms * 2
        return retries + (max(elapsed_ms, 0) // self.cap_ms if gap_ms >= self.cap_ms else 0)


@dataclass(frozen=True, slots=True)
class Tick(Command):
    """Time has passed since `previous_ms`: retry what fell due, and notice what is overdue."""

    previous_ms: int
    backoff: Backoff


@dataclass(frozen=True, slots=True)
class RecordRefusal(Command):
    reason: str
    detail: str
    vehicle_id: str | None = None
    unrecorded: int = 0
    """How many refusals since the last record were only counted."""
