"""How faults in outside input are put into words."""

import difflib
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from domain.errors import Malformed

Path = tuple[str | int, ...]
"""The keys and indexes that lead to a value in a JSON document."""

MAX_FAULTS = 100_000
"""Reading a file stops here, so that one of noise can't fill the memory with its faults."""

_SHOWN = 60
_LISTED = 20
_DETAILED = 3
_PLAIN_KEY = re.compile(r"[\w-]{1,128}")


def show(value: Any) -> str:
    """A sender's value, short and with nothing in it that a terminal or a log would act on."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "an array"
    if isinstance(value, str):
        return f'"{printable(shorten(value))}"'
    return shorten(json.dumps(value, default=str))


def printable(text: str) -> str:
    """`text` with its control and invisible characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shorten(text: str, length: int = _SHOWN) -> str:
    return text if len(text) <= length else text[:length] + "…"


def show_json(value: object, width: int = 80) -> str:
    """A value as JSON on one short line, for where its content matters and not only its type."""
    text = json.dumps(value, ensure_ascii=False)
    if not text.isprintable():
        text = json.dumps(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def path_of(path: Iterable[str | int], at: str = "") -> str:
    """A path below `at`, such as `SpotV1[0].Heading`. A key that could be misread is quoted."""
    steps = (
        f".{step}"
        if isinstance(step, str) and _PLAIN_KEY.fullmatch(step)
        else f"[{show_json(step)}]"
        for step in path
    )
    return (at + "".join(steps)).removeprefix(".") or "the document"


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


def file_refusal(reason: str, faults: Sequence[str]) -> Malformed:
    """A refusal of a whole file. Its detail counts the faults and gives the first."""
    if len(faults) == 1:
        return Malformed(reason, faults[0], faults)
    count = ("at least " if len(faults) >= MAX_FAULTS else "") + plural(len(faults), "fault")
    return Malformed(reason, f"the file has {count}; the first is {faults[0]}", faults)
