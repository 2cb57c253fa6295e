"""Events as documents, and as pages of them for a list or a stream."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlite_utils import Database

from domain.errors import Malformed, Unknown
from domain.times import iso
from formats.wording import shorten
from projections.catalogue import FOR_HISTORY
from projections.grant_context import context_of
from projections.history import (
    BOOKKEEPING,
    Entry,
    HistoryFilter,
    entries,
    event_of,
    first_position,
    read_cursor,
)
from projections.names import Names
from projections.projector import Projector
from projections.queries import Found, Page, listing
from projections.sentences import sentence
from projections.views import Views, require

LONG_TEXT = 4096
"""A cause or a bulky event beyond this size is abridged."""
PAGE_BYTES = 4 << 20
"""A page ends early once it is this large."""

_BULKY = BOOKKEEPING | {"MapSaved"}
_KEPT_CHARACTERS = 500
_KEPT_ITEMS = 20


class Slice(NamedTuple):
    position: int
    """The head when it was read."""
    items: list[tuple[str, bytes]]
    """Each event's `Id` and document."""
    more: bool


def documents(db: Database, found: Iterable[Entry], *, full: bool) -> Iterator[dict[str, Any]]:
    """The events as documents. Even with `full`, a long cause is whole only once a commit."""
    names, trigger = Names(db), None
    for commit, record, number, event in found:
        is_new = record.position != names.position
        if is_new:
            names.position, trigger = record.position, None
        if number > 1 and trigger is None:
            trigger = sentence(event_of(commit, 1), names)
        cause, kind = record.cause, type(event).__name__
        _, number_in_log, _, stored = commit.rows[number - 1]
        cut_cause = len(cause.text or "") > LONG_TEXT and not (full and is_new)
        cut_data = len(stored) > LONG_TEXT and kind in _BULKY and not full
        yield {
            "Id": f"{record.position}.{number}",
            "Position": record.position,
            "Time": iso(record.time_ms),
            "Type": kind,
            "Sentence": sentence(event, names),
            "Actor": cause.actor,
            "Cause": {
                "Via": cause.via,
                "Type": cause.kind,
                "Text": _abridged(cause.text) if cut_cause else cause.text,
            },
            "Trigger": trigger if number > 1 else None,
            "Context": context_of(db, names, number_in_log, event),
            "Data": _abridged(event.model_dump(mode="json")) if cut_data else event,
            "Abridged": cut_cause or cut_data,
        }


def history_page(
    views: Views, wanted: HistoryFilter, page: Page, *, newest_first: bool, full: bool
) -> tuple[int, Found]:
    position, items, more = read_slice(views, wanted, page, newest_first, full)
    return position, listing([text for _, text in items], items[-1][0] if more else None)


def stream_start(
    views: Views, wanted: HistoryFilter, after: str | None
) -> tuple[int, HistoryFilter]:
    """The head, and the filter resolved, so that a stream stays with one truck."""

    def start(projector: Projector) -> tuple[int, HistoryFilter]:
        head = projector.site.position
        cursor = after or str(head if wanted.since_ms is None else 0)
        return head, _source(projector, wanted, cursor)[1]

    head, resolved = views.with_projector(start)
    if after and read_cursor(after)[0] > head:
        detail = f"{after} is past the last position, {head}: it is from another history."
        raise Malformed("BadCursor", detail)
    return head, resolved


def read_slice(
    views: Views, wanted: HistoryFilter, page: Page, newest_first: bool = False, full: bool = False
) -> Slice:
    def read(projector: Projector) -> Slice:
        head, log = projector.site.position, views.log
        db, resolved = _source(projector, wanted, None if newest_first else page.after)
        found = entries(log, db, resolved, page.after, head, newest_first=newest_first)
        items: list[tuple[str, bytes]] = []
        size = 0
        for document in documents(db, found, full=full):
            items.append((document["Id"], to_json(document)))
            size += len(items[-1][1])
            if len(items) == page.limit or size >= PAGE_BYTES:
                return Slice(head, items, next(found, None) is not None)
        return Slice(head, items, False)

    return views.with_projector(read)


def _source(
    projector: Projector, wanted: HistoryFilter, after: str | None
) -> tuple[Database, HistoryFilter]:
    """Read models that hold all that is wanted after the cursor, and the filter resolved."""
    recent = projector.recent
    if recent and first_position(projector.log, wanted, after) > recent.after:
        with suppress(Unknown):  # It may be a former name, which only the whole history knows.
            return recent.db, wanted.resolved(projector.db, former_names=False)
    require(projector, FOR_HISTORY)
    return projector.db, wanted.resolved(projector.db)


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_abridged(each) for each in value[:_KEPT_ITEMS]]
    return shorten(value, _KEPT_CHARACTERS) if isinstance(value, str) else value
