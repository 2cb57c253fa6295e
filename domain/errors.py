"""Refusals. Each is named, says why in words, and leaves the site as it was."""

from collections.abc import Sequence
from typing import Any


class Refusal(Exception):
    """A request turned down. `reason` is a stable name for programs; the rest is for people."""

    def __init__(self, reason: str, detail: str, faults: Sequence[str] = ()) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail
        self.faults = tuple(faults)

    def __reduce__(self) -> tuple[Any, ...]:
        # Refusals cross process boundaries.
        return type(self), (self.reason, self.detail, self.faults)


class Malformed(Refusal):
    """The input is wrong whatever the state of the site."""


class TooLarge(Refusal):
    """The input is over a stated limit."""


class Unknown(Refusal):
    """The input names something that does not exist."""


class Conflict(Refusal):
    """The input is against the rules or the current state."""


class Stale(Refusal):
    """The caller's copy is older than the site's."""


class Forbidden(Refusal):
    """The caller may not do this."""


class Unavailable(Refusal):
    """The service cannot do this now. The same request may succeed later."""
