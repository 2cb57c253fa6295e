"""The table of sentences, and the phrases that they share."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from domain.base import Event
from projections.names import Names

E = TypeVar("E", bound=Event)
T = TypeVar("T")

SENTENCES: dict[type[Event], Callable[[Any, Names], str]] = {}

_LISTED = 10
_QUOTED = 300


def says(event_type: type[E], words: Callable[[E, Names], str]) -> None:
    SENTENCES[event_type] = words


def some(items: Sequence[T], name: Callable[[T], str]) -> str:
    """`a, b and c`, or the first few of many."""
    words = [name(item) for item in items[:_LISTED]]
    if len(items) > _LISTED:
        words.append(f"{len(items) - _LISTED:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def opening(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def short(text: str) -> str:
    return text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…"


def reason(text: str | None) -> str:
    """The end of a sentence that gives somebody's own words, if there are any."""
    return f": {short(text)}" if text else ""
