"""What differs between two map documents, for people to read."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from formats.map.lines import SERVICE_FIELDS
from formats.wording import Path, path_of, show_json

Change = dict[str, Any]

_ID_FIELDS = {"nodes": "nodeid", "zones": "id", "agents": "agentid"}


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[Change]:
    """The differences: `Change` (Added, Removed or Changed), `Path`, `Before` and `After`."""
    return _compare(_by_id(before), _by_id(after), ())


def describe(change: Change) -> str:
    match change["Change"]:
        case "Added":
            return f"+ {change['Path']}: {show_json(change['After'])}"
        case "Removed":
            return f"- {change['Path']}: {show_json(change['Before'])}"
    before, after = show_json(change["Before"], 400), show_json(change["After"], 400)
    return f"~ {change['Path']}: {before} -> {after}"


def _by_id(document: Mapping[str, Any]) -> dict[str, Any]:
    """Records keyed by id, so that one put first does not seem to change all the others."""
    keyed = {key: value for key, value in document.items() if key not in SERVICE_FIELDS}
    for key, value in keyed.items():
        if (name := _ID_FIELDS.get(key.lower())) and isinstance(value, list):
            ids = [_id_of(record, name) for record in value]
            if None not in ids and len(set(ids)) == len(ids):
                keyed[key] = dict(zip(ids, value, strict=True))
    return keyed


def _id_of(record: object, name: str) -> str | None:
    fields = record.items() if isinstance(record, dict) else ()
    return next((v for k, v in fields if k.lower() == name and isinstance(v, str)), None)


def _compare(before: Any, after: Any, path: Path) -> Iterator[Change]:
    # Python takes `true` for 1, so equal values are also compared as text.
    if before == after and json.dumps(before) == json.dumps(after):
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key, value in before.items():
            if key in after:
                yield from _compare(value, after[key], (*path, key))
            else:
                yield {"Change": "Removed", "Path": path_of((*path, key)), "Before": value}
        for key, value in after.items():
            if key not in before:
                yield {"Change": "Added", "Path": path_of((*path, key)), "After": value}
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, (old, new) in enumerate(zip(before, after, strict=True)):
            yield from _compare(old, new, (*path, index))
    elif before != after or isinstance(before, bool) != isinstance(after, bool):
        yield {"Change": "Changed", "Path": path_of(path), "Before": before, "After": after}
