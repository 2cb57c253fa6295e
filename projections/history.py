"""The audit trail: events with their actor and cause, filtered and in order."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple
from uuid import UUID

from pydantic_core import to_json
from sqlite_utils import Database

from domain.base import EVENT_TYPES, Event
from domain.errors import Malformed
from domain.times import iso
from eventstore.commits import Commit, Record
from eventstore.log import Log
from projections.history_index import subject_key, subjects_of
from projections.projector import Projector
from projections.queries import Found, Page, listing, vehicle_id_of
from projections.views import Views

_CURSOR = re.compile(r"([0-9]{1,18})(?:\.([0-9]{1,9}))?")
_POSITIONS_A_QUERY = 256


@dataclass(frozen=True)
class HistoryFilter:
    """An event must match every part that is given, and one of the types."""

    vehicle: str | None = None
    """An `EquipmentId`, or until `resolved` an `HID`."""
    place_id: int | None = None
    zone_id: str | None = None
    last_mile_id: str | None = None
    types: tuple[str, ...] = ()
    since_ms: int | None = None
    until_ms: int | None = None

    def __post_init__(self) -> None:
        for name in self.types:
            if name not in EVENT_TYPES:
                known = ", ".join(sorted(EVENT_TYPES))
                raise Malformed("UnknownEventType", f"type: {name} is not one of {known}.")

    def resolved(self, db: Database) -> "HistoryFilter":
        """A UUID is taken as it is, since a vehicle that no fleet listed has a history too."""
        if self.vehicle is None:
            return self
        try:
            return replace(self, vehicle=str(UUID(self.vehicle)))
        except ValueError:
            return replace(self, vehicle=vehicle_id_of(db, self.vehicle))

    def subjects(self) -> list[str]:
        """The likeliest to be rare first."""
        named = {
            "last_mile": self.last_mile_id,
            "zone": self.zone_id,
            "place": self.place_id,
            "vehicle": self.vehicle,
        }
        return [f"{kind}:{value}" for kind, value in named.items() if value is not None]


class Entry(NamedTuple):
    record: Record
    number: int
    """Which event of its commit, from 1."""
    event: Event

    @property
    def cursor(self) -> str:
        return f"{self.record.position}.{self.number}"

    def document(self) -> dict[str, Any]:
        origin = self.record.origin
        return {
            "Id": self.cursor,
            "Position": self.record.position,
            "Time": iso(self.record.time_ms),
            "Type": type(self.event).__name__,
            "Actor": origin.actor,
            "Cause": {"Via": origin.via, "Type": origin.kind, "Text": origin.text},
            "Data": self.event,
        }


def read_cursor(text: str | None) -> tuple[int, int | None]:
    """`12.3` is the third event at position 12; `12` stands for all of them."""
    match = _CURSOR.fullmatch(text or "0")
    if match is None:
        raise Malformed("BadCursor", "after: must be a position, or the Id of an event.")
    return int(match[1]), None if match[2] is None else int(match[2])


def entries(
    log: Log, db: Database | None, wanted: HistoryFilter, after: str | None, until: int
) -> Iterator[Entry]:
    """Matching events after a cursor, up to a position. Without `db` the log is scanned."""
    at, number = read_cursor(after)
    first = at if number is not None else at + 1
    if wanted.since_ms is not None:
        first = max(first, log.position_at(wanted.since_ms - 1) + 1)
    if wanted.until_ms is not None:
        until = min(until, log.position_at(wanted.until_ms))
    subjects = set(wanted.subjects())
    for commit in _commits(log, db, wanted, max(first, 1), until):
        record = commit.record()
        for index, event in enumerate(commit.events(), 1):
            if record.position == at and index <= (number or 0):
                continue
            if wanted.types and type(event).__name__ not in wanted.types:
                continue
            if not subjects or subjects.issubset(subjects_of(event)):
                yield Entry(record, index, event)


def history_page(views: Views, wanted: HistoryFilter, page: Page) -> tuple[int, Found]:
    def answer(projector: Projector) -> tuple[int, Found]:
        db, position = projector.db, projector.site.position
        matching = entries(views.log, db, wanted.resolved(db), page.after, position)
        found = list(islice(matching, page.limit + 1))
        cursor = found[page.limit - 1].cursor if len(found) > page.limit else None
        return position, listing([to_json(e.document()) for e in found[: page.limit]], cursor)

    return views.with_projector(answer)


def _commits(
    log: Log, db: Database | None, wanted: HistoryFilter, first: int, last: int
) -> Iterator[Commit]:
    needs = [[subject] for subject in wanted.subjects()]
    if wanted.types:
        needs.append([f"type:{name}" for name in wanted.types])
    if db is None or not needs:
        yield from log.commits(first - 1, last)
        return
    while positions := _positions(db, needs, first, last):
        yield from filter(None, map(log.commit, positions))
        first = positions[-1] + 1


def _positions(db: Database, needs: list[list[str]], first: int, last: int) -> list[int]:
    """The next positions that have one subject of each list."""
    sql = "SELECT position FROM history h WHERE subject = ? AND position BETWEEN ? AND ?"
    others: list[int] = []
    for subjects in needs[1:]:
        marks = ",".join("?" * len(subjects))
        sql += f" AND EXISTS (SELECT 1 FROM history WHERE subject IN ({marks})"
        sql += " AND position = h.position)"
        others += map(subject_key, subjects)
    sql += f" ORDER BY position LIMIT {_POSITIONS_A_QUERY}"
    found = {
        position
        for subject in needs[0]
        for (position,) in db.execute(sql, [subject_key(subject), first, last, *others])
    }
    return sorted(found)[:_POSITIONS_A_QUERY]
