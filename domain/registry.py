"""The tables that pair each command with its decision and each event with its effect."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from domain.base import Command, Event

if TYPE_CHECKING:
    from domain.rules.decision import Decision
    from domain.site.site import Site

C = TypeVar("C", bound=Command)
E = TypeVar("E", bound=Event)

DECIDERS: dict[type[Command], Callable[["Decision", Any], None]] = {}
EVOLVERS: dict[type[Event], Callable[["Site", Any], None]] = {}


def decides(
    command: type[C],
) -> Callable[[Callable[["Decision", C], None]], Callable[["Decision", C], None]]:
    """The function checks first, raising a `Refusal`, and only then emits events."""

    def register(function: Callable[["Decision", C], None]) -> Callable[["Decision", C], None]:
        DECIDERS[command] = function
        return function

    return register


def evolves(
    *events: type[E],
) -> Callable[[Callable[["Site", E], None]], Callable[["Site", E], None]]:
    """The function applies a fact. It never checks a rule, so old logs outlive new rules."""

    def register(function: Callable[["Site", E], None]) -> Callable[["Site", E], None]:
        EVOLVERS.update(dict.fromkeys(events, function))
        return function

    return register
