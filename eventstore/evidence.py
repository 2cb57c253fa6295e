"""What a node's folder knows of the log, by which it can tell that commits have been lost."""

import json
import logging
import os
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

logger = logging.getLogger(__name__)

_LINE_BYTES = 128


class Sighting(NamedTuple):
    """A commit that a node has seen in the log."""

    position: int
    hash: str
    latest_ms: int | None
    spots: dict[str, int] | None = None
    """The spot that each truck held then, if that is known."""


_SIGHTING = TypeAdapter(Sighting)


class LastCommit:
    """The last commit that this node made or loaded, in memory and in a file.

    The read models trail the log, so without it a killed leader would forget its last grants.
    The file is not synced: it outlives the process, but may not outlive a power cut.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        self.seen = _read(path)

    def set(self, sighting: Sighting) -> None:
        self.seen = sighting
        with suppress(OSError):  # A full disk is no reason to stop dispatching.
            if self._descriptor is None:
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644)
                weakref.finalize(self, os.close, self._descriptor)
            os.pwrite(self._descriptor, to_json(sighting).ljust(_LINE_BYTES), 0)


class LostCommits:
    """The `lost` folder. Each commit that the log lacked has a folder, which is never removed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def sightings(self) -> list[Sighting]:
        return [seen for path in self.folder.glob("*/commit.json") if (seen := _read(path))]

    def keep(self, sighting: Sighting, *files: Path) -> None:
        """Note the commit, and only then move those of the files that exist in beside the note."""
        folder = self.folder / f"{sighting.position:012d}-{sighting.hash[:12]}"
        if files or not (folder / "commit.json").exists():
            folder.mkdir(parents=True, exist_ok=True)
            write_durably(folder / "commit.json", json.dumps(sighting))
        for path in files:
            with suppress(FileNotFoundError):
                path.replace(folder / path.name)
        if files:
            logger.warning("%s shows lost commits, and is now in %s", files[-1], folder)


def write_durably(path: Path, content: str | bytes) -> None:
    """Replace a small file, all or nothing."""
    draft = path.with_name(f".{path.name}-{os.getpid()}-{threading.get_ident()}")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        fsync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    fsync(path.parent)


def fsync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _read(path: Path) -> Sighting | None:
    with suppress(OSError, ValueError):
        return _SIGHTING.validate_json(path.read_bytes())
    return None
