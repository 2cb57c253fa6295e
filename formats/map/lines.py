"""How a map is stored: as JSON with one node to a line, and as patches between revisions.

Working on text keeps every spelling, unknown field and key order without knowing about them.
Lines carry no separating commas, so adding a node does not touch its neighbour.

A patch has one instruction to a line: `=START,COUNT` copies lines of the revision before, and
`+TEXT` is a new line.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

SERVICE_FIELDS = ("version", "dateGenerated")

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False).encode
_LONG_LINE = 4096
_MAX_EXTRA_LEVELS = 3


def to_lines(document: Mapping[str, Any]) -> list[str]:
    """The members of the document, without its outer braces and the service's own fields."""
    lines: list[str] = []
    for key, value in document.items():
        if key not in SERVICE_FIELDS:
            _split(f"{_encode(key)}:", value, 3 if key.lower() == "graphs" else 1, lines)
    return lines


def _split(prefix: str, value: Any, levels: int, lines: list[str]) -> None:
    nested = isinstance(value, dict | list)
    if levels <= 0 or not nested:
        text = _encode(value)
        if not nested or len(text) <= _LONG_LINE or levels <= -_MAX_EXTRA_LEVELS:
            lines.append(prefix + text)
            return
    if isinstance(value, dict):
        lines.append(prefix + "{")
        for key, item in value.items():
            _split(f"{_encode(key)}:", item, levels - 1, lines)
        lines.append("}")
    else:
        lines.append(prefix + "[")
        for item in value:
            _split("", item, levels - 1, lines)
        lines.append("]")


def to_text(lines: Sequence[str], own: Mapping[str, str]) -> Iterator[str]:
    """The JSON document in pieces, beginning with the service's `own` fields."""
    head = [f"{_encode(key)}:{_encode(value)}" for key, value in own.items()]
    for line, following in pairwise(["{", *head, *lines, "}"]):
        yield line + ("\n" if line[-1] in "{[" or following in ("}", "]") else ",\n")
    yield "}\n"


def to_document(lines: Sequence[str]) -> dict[str, Any]:
    document: dict[str, Any] = json.loads("".join(to_text(lines, {})))
    return document


def digest(lines: Sequence[str]) -> str:
    sha = hashlib.sha256()
    for line in lines:
        sha.update(f"{line}\n".encode())
    return sha.hexdigest()


def make_patch(old: Sequence[str], new: Sequence[str]) -> str:
    where = {line: index for index, line in reversed(list(enumerate(old)))}
    patch: list[str] = []
    start = end = 0
    for line in new:
        if end < len(old) and old[end] == line:
            end += 1
            continue
        if end > start:
            patch.append(f"={start},{end - start}")
        if line in where:
            start, end = where[line], where[line] + 1
        else:
            patch.append("+" + line)
            start = end
    if end > start:
        patch.append(f"={start},{end - start}")
    return "\n".join(patch)


def apply_patch(old: Sequence[str], patch: str) -> list[str]:
    lines: list[str] = []
    for instruction in patch.split("\n"):
        if instruction.startswith("+"):
            lines.append(instruction[1:])
        else:
            start, count = map(int, instruction[1:].split(","))
            lines += old[start : start + count]
    return lines
