"""The session that holds a site's advisory lock, and through which every commit goes.

Lock and commits share one session that is never reconnected, so whoever has lost the lock has
lost the means to commit. The server ends a session that falls silent, which deposes a leader
that is frozen or cut off.
"""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from itertools import accumulate, chain, islice

from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresAggregateRecorder
from psycopg import ClientCursor

from eventstore.errors import StoreError, StoreUnavailable
from eventstore.postgres_connection import Datastore

LOCK_SPACE = int.from_bytes(b"HAUL") << 32
"""A site's lock is this plus the oid of its table. Each database has locks of its own."""

SILENCE_S = 4
_HEARTBEAT_S = 0.5
_LEASE_S = SILENCE_S - 1
_STATEMENT_BYTES = 1 << 20
_MANY_ROWS = 100
_INSERT_COLUMNS = (
    "INSERT INTO stored_events (originator_id, originator_version, topic, state) "
    "SELECT stream, version, topic, substring(%s::bytea FROM start FOR size) FROM unnest("
    "string_to_array(%s, ' '), string_to_array(%s, ' ')::bigint[], string_to_array(%s, ' '), "
    "string_to_array(%s, ' ')::int[], string_to_array(%s, ' ')::int[]"
    ") AS given (stream, version, topic, start, size)"
)
"""The recorder quotes each row twice over, which for an import takes longer than storing it."""


class LockSession:
    def __init__(self, conninfo: str, schema: str) -> None:
        settings = (
            f"SET idle_session_timeout = '{SILENCE_S}s'; "
            f"SET idle_in_transaction_session_timeout = '{SILENCE_S}s'"
        )
        self._store = Datastore(conninfo, settings, reconnects=False)
        self._store.schema = schema
        # The application recorder inserts in a pipeline and returns every id. The server's
        # timeout runs neither within a pipeline nor while it waits to send a long answer, so a
        # leader frozen there would lead for ever. This one sends a single statement.
        self._recorder = PostgresAggregateRecorder(self._store)
        with self._store.get_connection() as connection:
            # For the same reason, each statement must travel as one message.
            connection.cursor_factory, connection.prepare_threshold = ClientCursor, None
        self.locked = False
        self._sure_until = 0.0
        self._ended = threading.Event()

    @property
    def alive(self) -> bool:
        return not (self._ended.is_set() or self._store.has_hung_up())

    def try_lock(self) -> bool:
        with self._exchange(), self._store.cursor() as cursor:
            found = cursor.execute(
                "SELECT pg_try_advisory_lock(%s + 'stored_events'::regclass::oid::bigint) AS got, "
                "current_setting('transaction_read_only')::bool AS read_only",
                (LOCK_SPACE,),
            ).fetchall()[0]
            if found["read_only"]:
                raise StoreUnavailable("PostgreSQL cannot be used: the database is read-only.")
        if found["got"]:
            self.locked = True
            # A thread, because a busy event loop is no reason to change leaders.
            threading.Thread(target=self._beat, name="haulspot-heartbeat", daemon=True).start()
        return self.locked

    def holds_lock(self) -> bool:
        """Whether it holds the lock. The server is asked only if it was not heard from lately."""
        if not self.locked or not self.alive:
            return False
        return time.monotonic() < self._sure_until or self.ping()

    def ping(self) -> bool:
        try:
            with self._exchange(), self._store.cursor() as cursor:
                cursor.execute("SELECT")
        except StoreError:
            return False
        return True

    def execute(self, sql: str, parameters: Sequence[object]) -> None:
        with self._exchange(), self._store.cursor() as cursor:
            cursor.execute(sql.encode(), parameters)

    def insert(self, rows: Iterable[StoredEvent]) -> None:
        """Commit the rows. After an error they may yet land, but only while the lock is held."""
        parts = _in_parts(rows)
        first = list(islice(parts, 2))
        with (
            self._exchange(),
            self._store.get_connection() as connection,
            connection.transaction() if len(first) > 1 else nullcontext(),
        ):
            for part in chain(first, parts):
                if len(part) < _MANY_ROWS:
                    self._recorder.insert_events(part)
                else:
                    with self._store.cursor() as cursor:
                        cursor.execute(_INSERT_COLUMNS, _as_columns(part))

    def end(self) -> None:
        if self.locked and self.alive:
            # Closing would do it too, but a moment after this returns.
            with suppress(StoreError), self._store.cursor() as cursor:
                self._ended.set()
                cursor.execute("SELECT pg_advisory_unlock_all()")
        self._ended.set()
        self._store.close()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        try:
            with self._store.get_connection():
                if self._ended.is_set():
                    raise StoreUnavailable("PostgreSQL cannot be used: the session has ended.")
                # The server's count of the silence starts later than this, never sooner.
                asked_at = time.monotonic()
                yield
                self._sure_until = asked_at + _LEASE_S
        except StoreError:
            self._ended.set()
            self._store.close()
            raise

    def _beat(self) -> None:
        while not self._ended.wait(_HEARTBEAT_S) and self.ping():
            pass


def _as_columns(rows: Sequence[StoredEvent]) -> list[bytes | str]:
    """The parameters of `_INSERT_COLUMNS`. No stream or topic has a space."""
    sizes = [len(row.state) for row in rows]
    columns: list[Iterable[object]] = [
        [row.originator_id for row in rows],
        [row.originator_version for row in rows],
        [row.topic for row in rows],
        accumulate(sizes[:-1], initial=1),
        sizes,
    ]
    return [b"".join([row.state for row in rows]), *(" ".join(map(str, each)) for each in columns)]


def _in_parts(rows: Iterable[StoredEvent]) -> Iterator[Sequence[StoredEvent]]:
    """The rows in batches, since building one huge statement could pass for silence."""
    part: list[StoredEvent] = []
    size = 0
    for row in rows:
        if size > _STATEMENT_BYTES:
            yield part
            part, size = [], 0
        part.append(row)
        size += len(row.state)
    if part:
        yield part
