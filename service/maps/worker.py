"""All that is done with the map document, in a worker process.

The dispatching process imports this module to name its methods, so the geometry libraries are
imported only where they are used.
"""

from collections.abc import Callable, Iterable
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

from domain.errors import Stale
from domain.map.commands import MapBaseline, SaveMap, SetGeoreference, StoreMapPart, StrayQueue
from domain.map.events import MapContent, WayChanges
from domain.map.georeference import Georeference
from domain.map.head import MapHead
from eventstore.location import Location
from formats.files.maps import collector_paused, load_map
from formats.map.changes import Change, changes
from formats.map.findings import Findings
from formats.map.lines import digest, make_patch, to_lines
from formats.map.model import SiteMap
from formats.map.reading import read_map
from formats.map.versions import check_not_outdated, next_version
from projections.maps.history import MapHistory
from service.clock import now_ms
from service.maps.transfers import Transfers

if TYPE_CHECKING:
    from formats.map.queue_gaps import Queues
    from projections.maps.routable import RoutableMap

PART_CHARS = 128 << 10
"""What one commit takes of a big patch. Dispatch waits while a commit is written."""
_INLINE_CHARS = 16 << 10


class Answer(NamedTuple):
    revision: int
    texts: Iterable[str]


class Saving(NamedTuple):
    """All that a save is, but for its document."""

    message: str
    accepted: frozenset[int] | None
    """The revisions that it may replace; None for any."""
    trust_version: bool
    """Whether a document that bears an earlier revision's version is refused."""
    georeference: Georeference | None = None
    """To set along with it."""


class MapWorker:
    def __init__(self, location: Location) -> None:
        self._log = location.open_log()
        self.history = MapHistory(self._log)
        self.transfers = Transfers()
        self._routable: dict[str, RoutableMap] = {}
        """By digest: the current revision's, and that of a save under way."""
        self._diff: tuple[tuple[int, int], list[Change]] = ((0, 0), [])

    def close(self) -> None:
        self._log.close()

    def receive(self, name: str, piece: bytes, first: bool) -> None:
        if first:
            self.transfers.start(name)
        self.transfers.add(name, piece)

    def drop(self, name: str) -> None:
        self.transfers.drop(name)

    def next_piece(self, name: str) -> tuple[bytes, bool]:
        return self.transfers.take(name)

    def next_part(self, name: str) -> StoreMapPart:
        text = self.transfers.take(name)[0]
        return StoreMapPart(sha256(text).hexdigest(), text.decode())

    @collector_paused()
    def draft(
        self, name: str, saving: Saving, author: str, standing: "Queues"
    ) -> tuple[SaveMap, int, list[str]]:
        """Check the map received under `name`, and leave the parts that the log lacks in its place.

        Returns the command that saves it, the number of those parts, and the warnings.
        """
        from formats.map.ways import survey
        from projections.maps.routable import RoutableMap

        history = self.history
        history.catch_up()
        baseline = MapBaseline(len(history.saves), history.georeference)
        if saving.accepted is not None and baseline.revision not in saving.accepted:
            raise Stale("MapChanged", f"The map has changed; its revision is {baseline.revision}.")
        warnings: list[str] = []
        document, site_map = load_map(self.transfers.take_all(name), warnings)
        issued, claimed = [save.version for save in history.saves], document.get("version")
        if saving.trust_version:
            check_not_outdated(history.saves, claimed, document.get("dateGenerated"), now_ms())
        lines = to_lines(document)
        del document
        georeference = saving.georeference or baseline.georeference
        terminal, queues = survey(site_map, georeference, warnings)
        strays = self._strays(site_map, georeference, standing)
        parts, patch = _cut(make_patch(history.lines(baseline.revision), lines))
        head = MapHead()
        for save in history.saves:
            head.follow(save)
        content = MapContent(
            summary=site_map.summary(),
            digest=digest(lines),
            parts=tuple(sha256(part).hexdigest() for part in parts),
            patch=patch,
            ways=WayChanges.between(head.ways, site_map.way_ids()),
            terminal_ways=WayChanges.between(head.terminal_ways, terminal),
        )
        by_digest = dict(zip(content.parts, parts, strict=True))
        missing = [part for key, part in by_digest.items() if not history.has_part(key)]
        self.transfers.start(name, missing)
        current = {save.content.digest for save in history.saves[-1:]}
        self._routable = {key: each for key, each in self._routable.items() if key in current}
        self._routable.setdefault(content.digest, RoutableMap(site_map))
        command = SaveMap(
            baseline,
            next_version(issued, claimed),
            saving.message,
            author,
            content,
            queues,
            strays,
            site_map.names(),
            frozenset(site_map.area_ids()),
            georeference,
        )
        return command, len(missing), warnings

    @collector_paused()
    def place(
        self, georeference: Georeference, standing: "Queues"
    ) -> tuple[SetGeoreference, list[str]]:
        from formats.map.ways import survey

        history = self.history
        history.catch_up()
        warnings: list[str] = []
        site_map = self.routable().site_map if history.saves else SiteMap({}, [])
        _, queues = survey(site_map, georeference, warnings)
        if history.georeference not in (None, georeference):
            warnings.append("Places stay where they are, even queues placed from the map.")
        baseline = MapBaseline(len(history.saves), history.georeference)
        strays = self._strays(site_map, georeference, standing)
        return SetGeoreference(baseline, georeference, queues, strays), warnings

    def _strays(
        self, site_map: SiteMap, georeference: Georeference | None, standing: "Queues"
    ) -> tuple[StrayQueue, ...]:
        """The queues that this map, so placed, would leave off their roads."""
        from formats.map.queue_gaps import gaps, strays
        from formats.map.transform import MapTransform

        after = gaps(site_map, MapTransform(georeference), standing) if georeference else {}
        history, before = self.history, {}
        if after and history.saves and history.georeference:
            before = gaps(self.routable().site_map, MapTransform(history.georeference), standing)
        return strays(before, after)

    @collector_paused()
    def ask(
        self, name: str, question: Callable[..., Answer], *args: Any
    ) -> tuple[int, bytes, bool]:
        """The revision that answers, the first piece of the answer, and whether more follow."""
        self.history.catch_up()
        answer = question(self, *args)
        self.transfers.start_text(name, answer.texts)
        return answer.revision, *self.transfers.take(name)

    def routable(self) -> "RoutableMap":
        """Of the current revision."""
        from projections.maps.routable import RoutableMap

        save = self.history.save()
        key = save.content.digest
        if key not in self._routable:
            self._routable = {key: RoutableMap(self._read(save.revision))}
        elif next(iter(self._routable)) != key:
            self._routable = {key: self._routable[key]}
        return self._routable[key]

    def site_map(self, revision: int) -> SiteMap:
        """An earlier revision is not kept, so that it cannot displace the indexes for routing."""
        current = revision == len(self.history.saves)
        return self.routable().site_map if current else self._read(revision)

    def _read(self, revision: int) -> SiteMap:
        return read_map(self.history.document(revision), Findings())

    def changes(self, before: int, after: int) -> list[Change]:
        """The last comparison is kept, for its further pages."""
        if self._diff[0] != (before, after):
            found = changes(self.history.document(before), self.history.document(after))
            self._diff = (before, after), list(found)
        return self._diff[1]


def _cut(patch: str) -> tuple[list[bytes], str]:
    if len(patch) <= _INLINE_CHARS:
        return [], patch
    return [patch[at : at + PART_CHARS].encode() for at in range(0, len(patch), PART_CHARS)], ""
