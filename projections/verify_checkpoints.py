"""Checkpoints: what `verify` knew at a head, so that a later run can go on from there.

They belong to whoever audits and lie outside the site's folder. Only `verify` makes them, from
its own replay, so they owe nothing to the service's snapshots.
"""

import gzip
import os
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from pathlib import Path

from pydantic import TypeAdapter

from domain.site.site import Site
from eventstore.commits import NO_HASH
from eventstore.evidence import write_durably
from eventstore.snapshots import STATE_VERSION
from projections.verify_messages import Knowledge

_KEPT = 50


@dataclass
class Checkpoint:
    head_hash: str = NO_HASH
    site: Site = field(default_factory=Site)
    messages: Knowledge = field(default_factory=Knowledge)
    """What the audit of messages knew. Nothing but a replay from the start can supply it."""
    faults: int = 0
    """The broken rules and unsafe grants that have been reported up to here."""


class Checkpoints:
    """A folder with a gzipped file for each head: a line with its shape, then JSON."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, head_hash: str) -> Checkpoint | None:
        """None unless there is one that is whole and fits this Haulspot."""
        with suppress(OSError, EOFError, ValueError, LookupError, zlib.error):
            shape, _, body = gzip.decompress(self._path(head_hash).read_bytes()).partition(b"\n")
            if shape == _shape():
                found = _adapter().validate_json(body)
                return found if found.head_hash == head_hash else None
        return None

    def save(self, checkpoint: Checkpoint) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        content = gzip.compress(_shape() + b"\n" + _adapter().dump_json(checkpoint), 1)
        write_durably(self._path(checkpoint.head_hash), content)
        with suppress(FileNotFoundError):  # Another run is clearing up too.
            for old in sorted(self.folder.glob("*.checkpoint"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()

    def _path(self, head_hash: str) -> Path:
        return self.folder / f"{head_hash}.checkpoint"


def usual_folder() -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state")
    try:
        return state.expanduser() / "haulspot" / "checkpoints"
    except RuntimeError:  # The user has no home, as in some containers. Saving will say so.
        return Path(os.devnull)


@cache
def _adapter() -> TypeAdapter[Checkpoint]:
    return TypeAdapter(Checkpoint)


@cache
def _shape() -> bytes:
    schema = repr(_adapter().json_schema()).encode()
    return f"{STATE_VERSION}-{sha256(schema).hexdigest()[:16]}".encode()
