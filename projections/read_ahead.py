"""Commits in batches, for a pass over the log that does much with each.

Reading, decoding and using a batch in turn is a tenth quicker than doing so commit by commit, since
each step's code stays in the processor's caches. An error still comes after all that is before it.
"""

from collections.abc import Iterable, Iterator

from domain.base import Event
from eventstore.commits import Commit, Record
from eventstore.log import Log
from eventstore.replay import events_at

Decoded = tuple[Commit, Record, list[Event]]

_ROWS = 200


def unchecked_records(
    log: Log, after: int, until: int | None = None
) -> Iterator[tuple[Commit, Record]]:
    return ((commit, commit.record()) for commit in log.commits(after, until))


def decoded_batches(
    records: Iterable[tuple[Commit, Record]], after: int, until: int | None = None
) -> Iterator[list[Decoded]]:
    """The records must be those that follow the position `after`."""
    position = after
    for batch in _batches(records):
        decoded: list[Decoded] = []
        try:
            for commit, record in batch:
                if position == until:
                    yield decoded
                    return
                position += 1
                decoded.append((commit, record, events_at(position, commit, record)))
        except Exception:
            yield decoded
            raise
        yield decoded


def _batches(records: Iterable[tuple[Commit, Record]]) -> Iterator[list[tuple[Commit, Record]]]:
    batch: list[tuple[Commit, Record]] = []
    rows = 0
    try:
        for each in records:
            batch.append(each)
            if (rows := rows + 1 + len(each[0].rows)) >= _ROWS:
                yield batch
                batch, rows = [], 0
    except Exception:
        yield batch
        raise
    yield batch
