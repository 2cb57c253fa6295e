"""Copies of the site at a position, so that nobody has to replay from the start.

One that is damaged, outdated or from another history is passed over.
"""

import gzip
import logging
import os
import re
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from pydantic import TypeAdapter

from domain.site.site import Site
from eventstore.evidence import Sighting
from eventstore.log import Log

STATE_VERSION = 2
"""Raise it when `domain.site.evolve` changes in a way that the shape of `Site` does not show."""

_RECENT = 8
_THINNED_TO = 10
"""Beyond the most recent, about one snapshot in this many is kept."""

_ABANDONED_AFTER_S = 600

_OPENING = re.compile(
    rb'\S+ ([0-9a-f]{64})\n\{"position":(\d+),"time_ms":(\d+)(?:,"latest_ms":(\d+))?'
)
"""How a snapshot of any version begins."""

_SITE = TypeAdapter(Site)
logger = logging.getLogger(__name__)


class Snapshots:
    """A folder of gzipped files: a line with the state's shape and the log's hash, then JSON."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def positions(self) -> list[int]:
        names = (path.name.removesuffix(".json.gz") for path in self.folder.glob("*.json.gz"))
        return sorted(int(name) for name in names if name.isdecimal())

    def save(self, site: Site, head_hash: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"draft-{os.getpid()}"
        try:
            draft.write_bytes(gzip.compress(_header(head_hash) + _SITE.dump_json(site), 1))
            draft.replace(self.path(site.position))
        finally:
            draft.unlink(missing_ok=True)

    def load(self, position: int, log: Log) -> Site | None:
        """The site, or None unless the snapshot is whole and fits this log and this Haulspot."""
        header = _header(log.hash_at(position) or "")
        if (opening := self._opening(position)) and not opening.startswith(header):
            return None
        try:
            data = gzip.decompress(self.path(position).read_bytes())
            if data.startswith(header):
                site = _SITE.validate_json(data[len(header) :])
                return site if site.position == position else None
        except (OSError, EOFError, ValueError, KeyError, zlib.error) as error:
            logger.warning("The snapshot at position %d cannot be read: %s", position, error)
        return None

    def nearest(self, log: Log, until: int | None = None) -> Site:
        """The latest usable snapshot not after `until`, or else an empty site."""
        for position in reversed(self.positions()):
            if (until is None or position <= until) and (site := self.load(position, log)):
                return site
        return Site()

    def is_sound(self, position: int, log: Log) -> bool:
        """Whether `load` would take the snapshot, without the cost of building the site."""
        return self.read(position).startswith(_header(log.hash_at(position) or ""))

    def unsound(self, log: Log) -> list[int]:
        """Those to make again. Of all but the most recent, only the first line is read."""
        positions = self.positions()
        return [
            each
            for each in positions[:-_RECENT]
            if not self._opening(each).startswith(_header(log.hash_at(each) or ""))
        ] + [each for each in positions[-_RECENT:] if not self.is_sound(each, log)]

    def take_from(self, other: "Snapshots") -> None:
        """Move another folder's snapshots here, in place of those of other versions."""
        self.folder.mkdir(exist_ok=True)
        for position in self.positions():
            if not self._opening(position).startswith(f"{state_shape()} ".encode()):
                self.remove(position)
        for position in other.positions():
            other.path(position).replace(self.path(position))

    def ahead_of(self, log: Log) -> list[Sighting]:
        """The commits of the latest snapshots that the log lacks, from the furthest back."""
        ahead = []
        for position in reversed(self.positions()):
            if found := _OPENING.match(self._opening(position)):
                seen = Sighting(int(found[2]), found[1].decode(), int(found[4] or found[3]))
                if log.holds(seen):
                    break
                if seen.position == position:
                    ahead.append(seen)
        return ahead

    def read(self, position: int) -> bytes:
        """The file's content, or nothing if it is damaged or gone."""
        with suppress(OSError, EOFError, zlib.error):
            return gzip.decompress(self.path(position).read_bytes())
        return b""

    def remove(self, position: int) -> None:
        self.path(position).unlink(missing_ok=True)

    def thin(self) -> None:
        for position in list(self._surplus()):
            self.remove(position)
        for draft in self.folder.glob("draft-*"):
            # Left by a process that was killed while it saved.
            with suppress(FileNotFoundError):
                if draft.stat().st_mtime < time.time() - _ABANDONED_AFTER_S:
                    draft.unlink()

    def path(self, position: int) -> Path:
        return self.folder / f"{position:012d}.json.gz"

    def _opening(self, position: int) -> bytes:
        with suppress(OSError, EOFError, zlib.error), gzip.open(self.path(position)) as file:
            return file.read(256)
        return b""

    def _surplus(self) -> Iterator[int]:
        positions = self.positions()
        if len(positions) > _RECENT:
            usual_gap = (positions[-1] - positions[-_RECENT]) // (_RECENT - 1)
            kept = 0
            for position in positions[:-_RECENT]:
                if position - kept < usual_gap * _THINNED_TO * 0.9:
                    yield position
                else:
                    kept = position


def _header(head_hash: str) -> bytes:
    return f"{state_shape()} {head_hash}\n".encode()


@cache
def state_shape() -> str:
    schema = repr(_SITE.json_schema()).encode()
    return f"{STATE_VERSION}-{sha256(schema).hexdigest()[:16]}"
