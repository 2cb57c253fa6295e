"""How faults in outside input are put into words."""

import difflib
import json
from collections.abc import Iterable, Sequence
from typing import Any

from domain.errors import Malformed

_SHOWN = 60
_LISTED = 20
_DETAILED = 3


def show(value: Any) -> str:
    """A sender's value, short and with nothing in it that a terminal or a log would act on."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "an array"
    if isinstance(value, str):
        return f'"{printable(_shorten(value))}"'
    return _shorten(json.dumps(value, default=str))


def printable(text: str) -> str:
    """`text` with its control and invisible characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _shorten(text: str) -> str:
    return text if len(text) <= _SHOWN else text[:_SHOWN] + "…"


def path_of(steps: Iterable[str | int]) -> str:
    """`("SpotV1", 0, "Heading")` as `SpotV1[0].Heading`."""
    parts = (f"[{s}]" if isinstance(s, int) else f".{printable(_shorten(s))}" for s in steps)
    return "".join(parts).removeprefix(".")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_fold = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word[:_SHOWN].strip().casefold(), by_fold, 1, cutoff)
    return by_fold[found[0]] if found else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a sentence that offers the nearest known word, or nothing."""
    match = nearest(word, known)
    return f"; did you mean {match}?" if match else ""


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def abridged(notes: Sequence[str]) -> list[str]:
    """The first few of many warnings, so that the rest don't bury everything else."""
    if len(notes) <= _LISTED:
        return list(notes)
    return [*notes[:_LISTED], f"and {plural(len(notes) - _LISTED, 'more warning')}"]


def refusal(reason: str, faults: Sequence[str]) -> Malformed:
    """A refusal that lists every fault. Its detail has the first few, for those who see no more."""
    more = len(faults) - _DETAILED
    tail = f" (and {plural(more, 'more fault')})" if more > 0 else ""
    return Malformed(reason, " | ".join(faults[:_DETAILED]) + tail, faults)
