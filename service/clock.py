"""The wall clock, watched against the monotonic one so that a step of it is noticed."""

import time

from domain.site.commands import NoteClockStep

TOLERANCE_MS = 2_000
"""A smaller step, or difference between two nodes, delays a timer by no more than itself."""

_PROMPT_MS = 100


def now_ms() -> int:
    return time.time_ns() // 1_000_000


class Clock:
    def __init__(self) -> None:
        self.ticked_ms, self._offset_ms = _read()
        """When the timers were last looked at, by the clock as it is set now."""

    def read(self, last_commit_ms: int) -> tuple[int, NoteClockStep | None]:
        """The time, and the step that must go on record before anything is decided by it."""
        now, by_ms = self.follow()
        if by_ms:
            return now, NoteClockStep(now, by_ms, measured=True)
        if now < last_commit_ms - TOLERANCE_MS:
            return now, NoteClockStep(now, now - last_commit_ms, measured=False)
        return now, None

    def follow(self) -> tuple[int, int]:
        """The time, and how far the clock was stepped since the last call."""
        now, offset_ms = _read()
        by_ms, self._offset_ms = offset_ms - self._offset_ms, offset_ms
        if abs(by_ms) <= TOLERANCE_MS:
            return now, 0
        self.ticked_ms += by_ms
        return now, by_ms


def _read() -> tuple[int, int]:
    """The time, and its distance from the monotonic clock."""
    while True:
        before_ms, now = time.monotonic_ns() // 1_000_000, now_ms()
        # A process that was frozen between the two readings would take that for a step.
        if time.monotonic_ns() // 1_000_000 - before_ms < _PROMPT_MS:
            return now, now - before_ms
