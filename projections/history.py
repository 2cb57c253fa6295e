"""The audit trail: which events match a filter, in order or newest first."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple
from uuid import UUID

from sqlite_utils import Database

from domain.base import Event
from domain.errors import Conflict, Malformed, Unknown
from domain.site.evolve import EVENT_TYPES
from eventstore.commits import Commit, Record
from eventstore.log import Log
from projections.history_index import positions_with, subjects_of
from projections.names import once_called
from projections.queries import the_one, vehicle_id_of

BOOKKEEPING = frozenset({"PlacesPublished", "ReceiptIssued", "MapPartStored"})
"""Events that the service needs and a reader seldom does."""

_CURSOR = re.compile(r"([0-9]{1,18})(?:\.([0-9]{1,9}))?")
_COMMITS_PER_STEP_BACK = 32


@dataclass(frozen=True)
class HistoryFilter:
    """A filter on events. One must match every part that is given, and one of the types."""

    vehicle: str | None = None
    """An `EquipmentId`, or until `resolved` an `HID`."""
    place_id: int | None = None
    zone_id: str | None = None
    last_mile_id: str | None = None
    types: tuple[str, ...] = ()
    since_ms: int | None = None
    until_ms: int | None = None
    bookkeeping: bool = True
    """Whether to include it when no types are named."""

    def __post_init__(self) -> None:
        for name in self.types:
            if name not in EVENT_TYPES:
                known = ", ".join(sorted(EVENT_TYPES))
                raise Malformed("UnknownEventType", f"type: {name[:80]!r} is not one of {known}.")

    def resolved(self, db: Database, *, former_names: bool = True) -> "HistoryFilter":
        """The filter with an HID turned into an id. A UUID stands, even if no fleet listed it."""
        if self.vehicle is None:
            return self
        with suppress(ValueError):
            return replace(self, vehicle=str(UUID(self.vehicle)))
        try:
            return replace(self, vehicle=vehicle_id_of(db, self.vehicle))
        except Unknown:
            if not former_names:
                raise
            former = [(key, False) for key in once_called(db, "vehicle", self.vehicle)]
            return replace(self, vehicle=the_one(self.vehicle, former))

    def subjects(self) -> list[str]:
        """The index's subjects to look up, the likeliest to be rare first."""
        named = {
            "last_mile": self.last_mile_id,
            "zone": self.zone_id,
            "place": self.place_id,
            "vehicle": self.vehicle,
        }
        return [f"{kind}:{value}" for kind, value in named.items() if value is not None]

    def admits(self, topic: str) -> bool:
        name = topic.partition(".")[0]
        return name in self.types if self.types else self.bookkeeping or name not in BOOKKEEPING


class Entry(NamedTuple):
    commit: Commit
    record: Record
    number: int
    """Which event of its commit, from 1."""
    event: Event

    @property
    def cursor(self) -> str:
        return f"{self.record.position}.{self.number}"


def zone_id_of(db: Database, name: str) -> str:
    """The zone with this id or name. An updated zone is a new one, so names repeat."""
    with suppress(ValueError):
        return str(UUID(name))
    found = once_called(db, "zone", name)
    if len(found) > 1:
        detail = f"Several zones have had the name {name}; give one of {', '.join(found[:10])}."
        raise Conflict("AmbiguousZone", detail)
    if not found:
        raise Unknown("UnknownZone", f"No zone has the id or name {name}.")
    return found[0]


def read_cursor(text: str, name: str = "after") -> tuple[int, int | None]:
    """A cursor's position and event: `12.3` is the third at position 12, and `12` all of them."""
    match = _CURSOR.fullmatch(text)
    if match is None:
        raise Malformed("BadCursor", f"{name}: must be a position, or the Id of an event.")
    return int(match[1]), None if match[2] is None else int(match[2])


def event_of(commit: Commit, number: int) -> Event:
    """One event, without the cost of decoding the rest of its commit."""
    return Commit(commit.head, [commit.rows[number - 1]]).events()[0]


def first_position(log: Log, wanted: HistoryFilter, after: str | None) -> int:
    """The earliest position at which an event after the cursor can match."""
    at, number = read_cursor(after) if after else (0, None)
    since = 0 if wanted.since_ms is None else log.position_at(wanted.since_ms - 1)
    return max(since + 1, at + 1 if number is None else at)


def entries(
    log: Log,
    db: Database,
    wanted: HistoryFilter,
    after: str | None,
    head: int,
    *,
    newest_first: bool = False,
) -> Iterator[Entry]:
    """Matching events that follow a cursor in the order asked for, up to the position `head`."""
    first, last = first_position(log, wanted, None if newest_first else after), head
    at, number = read_cursor(after) if after else (0, None)
    if after and newest_first:
        last = min(last, at if number is not None else at - 1)
    if wanted.until_ms is not None:
        last = min(last, log.position_at(wanted.until_ms))
    subjects = set(wanted.subjects())
    ids = [subject.partition(":")[2].encode() for subject in subjects]
    for commit in _commits(log, db, wanted, first, last, newest_first):
        numbers = range(1, len(commit.rows) + 1)
        if commit.position == at and number is not None:
            numbers = numbers[: max(number - 1, 0)] if newest_first else numbers[number:]
        record = commit.record()
        for each in reversed(numbers) if newest_first else numbers:
            _, _, topic, state = commit.rows[each - 1]
            # An event that is about something has its id in its JSON, so most need no decoding.
            if wanted.admits(topic) and all(map(state.__contains__, ids)):
                event = event_of(commit, each)
                if not subjects or subjects.issubset(subjects_of(event)):
                    yield Entry(commit, record, each, event)


def _commits(
    log: Log, db: Database, wanted: HistoryFilter, first: int, last: int, newest_first: bool
) -> Iterable[Commit]:
    needs = [[subject] for subject in wanted.subjects()]
    if wanted.types:
        needs.append([f"type:{name}" for name in set(wanted.types)])
    if needs:
        positions = positions_with(db, needs, first, last, newest_first=newest_first)
        return filter(None, map(log.commit, positions))
    if not newest_first:
        return log.commits(first - 1, last)
    return (
        commit
        for top in range(last, first - 1, -_COMMITS_PER_STEP_BACK)
        for commit in reversed(list(log.commits(max(top - _COMMITS_PER_STEP_BACK, first - 1), top)))
    )
