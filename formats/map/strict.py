"""A map in the specification's own types, for a client that reads nothing else."""

import json
from collections.abc import Iterator
from typing import Any

from formats.map.fields import Object
from formats.map.findings import Findings
from formats.wording import Path, plural

_LISTS = ("nodes", "zones", "agents")
_REMEDY = "GET /api/map?strict=true"


def check_types(document: Object, findings: Findings) -> None:
    """Of a valid map. An export is as it was imported, so it would depart in the same way."""
    for name in _LISTS:
        if _member(document, name) is None:
            text = f"is missing, and some clients need it; {_REMEDY} adds it"
            findings.warn("missing lists", (name,), text)
    odd = [
        (*path, key)
        for path, metadata in _metadata(document)
        for key, value in metadata.items()
        if not isinstance(value, str)
    ]
    if odd:
        others = f", like {plural(len(odd) - 1, 'other value')}" if odd[1:] else ""
        text = f"should be a string{others}; {_REMEDY} gives it as one"
        findings.warn("metadata", odd[0], text)


def make_strict(document: Object) -> Object:
    """Changes the document: it gets every list, and its metadata become strings."""
    for _, metadata in _metadata(document):
        for key, value in metadata.items():
            if not isinstance(value, str):
                metadata[key] = "" if value is None else json.dumps(value, ensure_ascii=False)
    return document | {name: [] for name in _LISTS if _member(document, name) is None}


def _metadata(document: Object) -> Iterator[tuple[Path, Object]]:
    for path, owner in _owners(document):
        if isinstance(metadata := _member(owner, "metadata"), dict):
            yield (*path, "metadata"), metadata


def _owners(document: Object) -> Iterator[tuple[Path, Object]]:
    for key, zone in _items(_member(document, "zones")):
        yield ("zones", key), zone
    for agent, profiles in _items(_member(document, "graphs")):
        for profile, nodes in _items(profiles):
            for node_id, node in _items(nodes):
                yield (path := ("graphs", agent, profile, node_id)), node
                for edge_id, edge in _items(_member(node, "edges")):
                    yield (*path, "edges", edge_id), edge


def _items(value: Any) -> Any:
    return value.items() if isinstance(value, dict) else enumerate(value or ())


def _member(owner: Object, name: str) -> Any:
    if name in owner:
        return owner[name]
    return next((value for key, value in owner.items() if key.lower() == name), None)
