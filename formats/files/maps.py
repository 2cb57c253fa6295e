"""Map files: from bytes to a checked map."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from formats.map.findings import Findings
from formats.map.model import SiteMap
from formats.map.plausibility import check_units
from formats.map.reading import read_map
from formats.map.strict import check_types
from formats.wire.jsontext import MAX_MAP_BYTES, parse_json
from formats.wording import Path, plural

_REPEATS_LISTED = 20


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which doubles the time to read a map and finds no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_map(data: bytes, warnings: list[str]) -> tuple[dict[str, Any], SiteMap]:
    """The document as it was spelt, and what it means. Raises `Malformed` with every fault."""
    from formats.map.consistency import check_consistency

    findings = Findings()
    notes: list[str] = []
    repeated: list[Path] = []  # They are listed along with the other faults.
    document = parse_json(data, notes, max_bytes=MAX_MAP_BYTES, repeated=repeated)
    for path in repeated[:_REPEATS_LISTED]:
        findings.fault(path, "the key is repeated")
    if unlisted := repeated[_REPEATS_LISTED:]:
        findings.fault((), f"and {plural(len(unlisted), 'more repeated key')}")
    site_map = read_map(document, findings)
    check_consistency(site_map, findings)
    check_units(site_map, findings)
    check_types(document, findings)
    warnings += notes + findings.warnings()
    return document, site_map


def check_map(data: bytes, warnings: list[str]) -> str:
    """A one-line summary of a valid map."""
    with collector_paused():
        return f"a map of {load_map(data, warnings)[1].summary()}"
