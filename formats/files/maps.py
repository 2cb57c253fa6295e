"""Map files: from bytes to a checked map."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from formats.map.findings import Findings
from formats.map.model import SiteMap
from formats.map.reading import read_map
from formats.wire.jsontext import parse_json

MAX_MAP_BYTES = 128 << 20

_REPEATED = ": given twice, with the same meaning"


@contextmanager
def collector_paused() -> Iterator[None]:
    """A map is millions of objects and no cycles, so looking for cycles only doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_map(data: bytes, warnings: list[str]) -> tuple[dict[str, Any], SiteMap]:
    """The document as it was spelt, and what it means. Raises `Malformed` with every fault."""
    from formats.map.advice import advise

    findings = Findings()
    notes: list[str] = []
    # Repeated keys are let through here so that they are listed along with the other faults.
    document = parse_json(data, notes, max_bytes=MAX_MAP_BYTES, same=lambda *_: True)
    for note in notes:
        if note.endswith(_REPEATED):
            findings.fault_at(note.removesuffix(_REPEATED), "the key is repeated")
        elif findings.fault_count:
            findings.fault((), note.replace("warning", "repeated key"))
    site_map = read_map(document, findings)
    advise(site_map, findings)
    warnings += notes + findings.warnings()
    return document, site_map


def check_map(data: bytes, warnings: list[str]) -> str:
    """A one-line summary of a valid map."""
    with collector_paused():
        return f"a map of {load_map(data, warnings)[1].summary()}"
