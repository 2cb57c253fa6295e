"""The append-only log, over any of the eventsourcing library's application recorders."""

import json
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self, cast

from eventsourcing.persistence import ApplicationRecorder, PersistenceError, StoredEvent

from domain.site.events import CLOCK_STREAM
from eventstore.commits import COMMIT_STREAM, NO_HASH, Commit, NewRow, Row
from eventstore.errors import LogWentBack, NewerFormat, StoreError, StoreUnavailable
from eventstore.evidence import Sighting

FORMAT = 2
"""Raised whenever an older Haulspot could no longer read what a newer one stores."""

LEAD_KEY, NODE_KEY, LOSS_KEY = "lead", "node:", "lost:"
NODES_KEYS = LEAD_KEY, NODE_KEY, LOSS_KEY
"""How the meta keys begin by which nodes speak to each other. A backup leaves them out."""

_FIRST_PAGE = 16
_LARGEST_PAGE = 1024
"""In rows. A larger page is slower to read, since it outgrows the processor's caches."""


class Log(ABC):
    """A site's commits. Their records form one stream, so two writers collide on a position."""

    def __init__(self, recorder: ApplicationRecorder) -> None:
        self.recorder = recorder

    @abstractmethod
    def rows_from(self, notification_id: int, limit: int) -> tuple[list[Row], int]:
        """Rows in stored order, and the notification id at which the next page starts."""

    @abstractmethod
    def notification_id_of(self, position: int) -> int | None:
        """Where the commit's record is stored. Notification ids may skip numbers."""

    @abstractmethod
    def meta(self) -> dict[str, str]:
        """What is stored beside the history and may change: the format, tokens, marks."""

    @abstractmethod
    def set_meta(self, key: str, value: str) -> None: ...

    @abstractmethod
    def check_writable(self) -> None:
        """Raise `StoreUnavailable` unless there is room to go on. It leaves nothing behind."""

    @abstractmethod
    def close(self) -> None: ...

    def lead(self) -> bool:
        """Try to become the one writer. False if another node is."""
        return True

    def prove_lead(self, proof: str) -> None:
        """Commit a write, with a value that is new, the way that this leader's commits will go.

        Its predecessor's last commit may be readable and yet not be synced or replicated. Writes
        become durable in order, so this one vouches for all before it.
        """
        self.set_meta(LEAD_KEY, proof)

    def replication(self) -> tuple[str, bool]:
        """A name that changes when a replica is promoted, and whether commits wait for one."""
        return "", False

    def still_leads(self) -> bool:
        """Whether this node leads. It is asked before anything is sent, so it must be quick."""
        return True

    def confirm_lead(self) -> bool:
        """As `still_leads`, but on the database's own word, as a commit would be."""
        return True

    def resign(self) -> None:  # noqa: B027  (a log with one possible writer has nothing to do)
        """Let another node lead."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def check_format(self) -> None:
        found = self.meta().get("format")
        if found is None or not found.isdecimal():
            raise StoreError("This database is not a Haulspot log.")
        if int(found) > FORMAT:
            raise NewerFormat(
                f"The log has format {found}, and this Haulspot reads up to format {FORMAT}. "
                "Install the version that wrote it, or a later one."
            )

    def append(self, rows: Iterable[StoredEvent]) -> None:
        """Store the rows, all or nothing. They are on disk before it returns."""
        with translated():
            self.recorder.insert_events(list(rows))

    def append_after(self, last: Sighting, rows: Sequence[NewRow]) -> None:
        """As `append`, if the log still has the writer's last commit."""
        self.require(last)
        self.append(cast("Sequence[StoredEvent]", rows))

    def require(self, last: Sighting) -> None:
        """A log that was put back under its writer would take the next commit, with a gap."""
        if not self.holds(last):
            raise LogWentBack

    def head(self) -> tuple[int, str]:
        """The last position and its hash."""
        with translated():
            found = self.recorder.select_events(COMMIT_STREAM, desc=True, limit=1)
        return (found[0].originator_version, _bare(found[0]).hash) if found else (0, NO_HASH)

    def hash_at(self, position: int) -> str | None:
        commit = self._record_at(position)
        return commit.hash if commit else NO_HASH if position == 0 else None

    def holds(self, seen: Sighting) -> bool:
        return self.hash_at(seen.position) == seen.hash

    def position_at(self, time_ms: int) -> int:
        """The last position whose commit is stamped at or before this time."""

        def time_at(position: int) -> int:
            commit = self._record_at(position)
            return commit.record().time_ms if commit else 0

        end = self.head()[0] + 1
        with translated():
            steps = self.recorder.select_events(CLOCK_STREAM, desc=True)
        # Times rise from one step of the clock to the next.
        for start in (*(int(json.loads(bytes(step.state))["Position"]) for step in steps), 1):
            if start < end and time_at(start) <= time_ms:
                return start - 1 + bisect_right(range(start, end), time_ms, key=time_at)
            end = min(start, end)
        return 0

    def commits(self, after: int = 0, until: int | None = None) -> Iterator[Commit]:
        """Stream the commits in order, in constant memory."""
        start = self.notification_id_of(after + 1) if after else 0
        if start is None or (until is not None and until <= after):
            return
        commit: Commit | None = None
        limit = _FIRST_PAGE
        while True:
            rows, start = self.rows_from(start, limit)
            for row in rows:
                if row[0] != COMMIT_STREAM and commit is not None:
                    commit.rows.append(row)
                    continue
                if commit is not None:
                    yield commit
                    if until is not None and commit.position >= until:
                        return
                commit = Commit(row, [])
            if len(rows) < limit:
                break
            limit = min(limit * 4, _LARGEST_PAGE)
        if commit is not None:
            yield commit

    def commit(self, position: int) -> Commit | None:
        return next(self.commits(position - 1, position), None)

    def _record_at(self, position: int) -> Commit | None:
        with translated():
            found = self.recorder.select_events(COMMIT_STREAM, gt=position - 1, lte=position)
        return _bare(found[0]) if found else None


def _bare(record: StoredEvent) -> Commit:
    stored: object = record.state  # An edit by hand can leave any type there.
    state = bytes(stored) if isinstance(stored, bytes | memoryview) else str(stored).encode()
    return Commit((COMMIT_STREAM, record.originator_version, record.topic, state), [])


@contextmanager
def translated(*also: type[Exception]) -> Iterator[None]:
    """Turn a database's own errors into `StoreUnavailable`."""
    errors: tuple[type[Exception], ...] = (PersistenceError, *also)
    try:
        yield
    except errors as error:
        raise StoreUnavailable(f"The log cannot be used: {error}") from error
