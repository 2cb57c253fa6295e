"""Every revision of the map, folded from its stream."""

from collections.abc import Iterator
from typing import Any

from domain.base import Event
from domain.errors import Unknown
from domain.map.events import MAP_STREAM, MapGeoreferenced, MapPartStored, MapSaved, part_stream
from domain.map.georeference import Georeference
from domain.times import iso
from eventstore.codec import DECODERS
from eventstore.errors import StoreError
from eventstore.log import Log, translated
from formats.map.lines import apply_patch, digest, to_document, to_lines, to_text
from formats.map.strict import make_strict


class MapHistory:
    def __init__(self, log: Log) -> None:
        self._log = log
        self.saves: list[MapSaved] = []
        self.georeference: Georeference | None = None
        self._read_to = 0
        self._latest: tuple[int, list[str]] = (0, [])

    def catch_up(self) -> None:
        for number, event in self._events(MAP_STREAM, self._read_to):
            if isinstance(event, MapSaved):
                self.saves.append(event)
            elif isinstance(event, MapGeoreferenced):
                self.georeference = event.georeference
            self._read_to = number

    def save(self, revision: int | None = None) -> MapSaved:
        """The event that saved a revision, by default the current one."""
        if not self.saves:
            raise Unknown("NoMap", "No map has been saved yet.")
        if revision is not None and not 1 <= revision <= len(self.saves):
            detail = f"There is no revision {revision}; the latest is {len(self.saves)}."
            raise Unknown("UnknownRevision", detail)
        return self.saves[-1 if revision is None else revision - 1]

    def has_part(self, part: str) -> bool:
        return any(self._events(part_stream(part)))

    def lines(self, revision: int) -> list[str]:
        """A revision in its stored form. Revision 0 is the empty map."""
        at, lines = self._latest if self._latest[0] <= revision else (0, [])
        if at == revision:
            return lines
        wanted = self.save(revision).content.digest
        damaged = StoreError(f"Revision {revision} of the map is damaged. Run haulspot verify.")
        try:
            for save in self.saves[at:revision]:
                pieces = [*map(self._part, save.content.parts), save.content.patch]
                lines = apply_patch(lines, "".join(pieces))
        except ValueError as error:
            raise damaged from error
        if digest(lines) != wanted:
            raise damaged
        if revision > self._latest[0]:
            self._latest = revision, lines
        return lines

    def document(self, revision: int) -> dict[str, Any]:
        return to_document(self.lines(revision))

    def export(self, save: MapSaved, now_ms: int, *, strict: bool = False) -> Iterator[str]:
        # The specification's date has microseconds and no zone.
        own = {"version": save.version, "dateGenerated": iso(now_ms).replace("Z", "000")}
        lines = self.lines(save.revision)
        return to_text(to_lines(make_strict(to_document(lines))) if strict else lines, own)

    def _part(self, part: str) -> str:
        events = self._events(part_stream(part))
        return next((event.text for _, event in events if isinstance(event, MapPartStored)), "")

    def _events(self, stream: str, after: int = 0) -> list[tuple[int, Event]]:
        with translated():
            rows = self._log.recorder.select_events(stream, gt=after)
        return [(row.originator_version, DECODERS[row.topic](bytes(row.state))) for row in rows]


def revision_document(save: MapSaved) -> dict[str, Any]:
    return {
        "Revision": save.revision,
        "Version": save.version,
        "Time": iso(save.time_ms),
        "Actor": save.author,
        "Message": save.message,
        "Summary": save.content.summary,
    }
