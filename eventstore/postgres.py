"""The log in a PostgreSQL schema, which several nodes share and one of them writes."""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresApplicationRecorder
from psycopg.errors import DuplicateObject
from psycopg.rows import tuple_row

from eventstore.commits import COMMIT_STREAM, Row
from eventstore.errors import NoLog, NotLeading, StoreError, StoreUnavailable
from eventstore.log import FORMAT, LEAD_KEY, Log
from eventstore.postgres_connection import Datastore, read_url
from eventstore.postgres_session import LOCK_SPACE, LockSession

_OLDEST_SERVER = 14
"""The first with `idle_session_timeout`."""
_PROBE_BYTES = 16 << 10
_SET_META = (
    "INSERT INTO meta VALUES (%s, %s) ON CONFLICT (key) DO UPDATE SET value = excluded.value"
)

_SCHEMA = (
    "CREATE TABLE meta (key text PRIMARY KEY, value text NOT NULL)",
    f"INSERT INTO meta VALUES ('format', '{FORMAT}')",
    "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
    "$$BEGIN RAISE EXCEPTION 'the log is append-only'; END$$",
    "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON stored_events "
    "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()",
    # Otherwise a session that calls itself a replica passes it by.
    "ALTER TABLE stored_events ENABLE ALWAYS TRIGGER append_only",
)

logger = logging.getLogger(__name__)


class PostgresLog(Log):
    recorder: PostgresApplicationRecorder

    def __init__(self, url: str, *, writable: bool = False) -> None:
        """Open the log in the search path's first schema, creating it if `writable`."""
        self._conninfo = read_url(url)
        self._writable = writable
        self._session: LockSession | None = None
        self._asked_to_lead = False
        settings = "" if writable else "SET default_transaction_read_only = on"
        self._store = Datastore(self._conninfo, settings)
        try:
            self._store.schema = self._check_server()
            super().__init__(PostgresApplicationRecorder(self._store))
            if writable and not self._tables():
                self._create()
            self._check_tables()
            self.check_format()
        except StoreError:
            self.close()
            raise

    def lead(self) -> bool:
        if not self._writable:
            raise StoreError("The log was opened for reading only.")
        self._asked_to_lead = True
        if self.still_leads():
            return True
        # If one connection's host has fallen silent, the other need not wait to find that out.
        if self._session and not self._session.alive:
            self._store.close()
        try:
            self._refuse_if_stalled()
        except StoreUnavailable:
            self.resign()
            raise
        if self._session is None or self._session.locked or not self._session.alive:
            self.resign()
            self._session = LockSession(self._conninfo, self._store.schema)
        return self._session.try_lock()

    def prove_lead(self, proof: str) -> None:
        session = self._session
        if session is None or not session.holds_lock():
            raise NotLeading
        session.execute(_SET_META, (LEAD_KEY, proof))
        if self.meta().get(LEAD_KEY) != proof:
            self._store.close()  # It may have outlived a failover. The next use reconnects.
            raise StoreUnavailable("PostgreSQL cannot be used: two servers answer as the primary.")

    def replication(self) -> tuple[str, bool]:
        ((timeline, synchronous),) = self._select(
            "SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8), "
            "current_setting('synchronous_standby_names') <> ''"
        )
        return timeline, synchronous

    def still_leads(self) -> bool:
        session = self._session
        return session is not None and session.holds_lock()

    def confirm_lead(self) -> bool:
        session = self._session
        return session is not None and session.locked and session.ping()

    def resign(self) -> None:
        session, self._session = self._session, None
        if session:
            session.end()

    def append(self, rows: Iterable[StoredEvent]) -> None:
        """Store the rows as they come, in one transaction.

        A log that was never asked to lead, as in a restore, takes the lead.
        """
        if not self._asked_to_lead:
            self.lead()
        session = self._session
        if session is None or not session.holds_lock():
            raise NotLeading
        session.insert(rows)

    def check_writable(self) -> None:
        with self._store.transaction(commit=True) as cursor:
            filler = os.urandom(_PROBE_BYTES).hex()
            cursor.execute("INSERT INTO meta VALUES ('probe', %s)", (filler,))
            cursor.execute("DELETE FROM meta WHERE key = 'probe'")

    def rows_from(self, notification_id: int, limit: int) -> tuple[list[Row], int]:
        found = self._select(
            "SELECT originator_id, originator_version, coalesce(topic, ''), coalesce(state, ''), "
            "notification_id FROM stored_events WHERE notification_id >= %s "
            "ORDER BY notification_id LIMIT %s",
            (notification_id, limit),
        )
        return [row[:4] for row in found], found[-1][4] + 1 if found else notification_id

    def notification_id_of(self, position: int) -> int | None:
        found = self._select(
            "SELECT notification_id FROM stored_events "
            "WHERE originator_id = %s AND originator_version = %s",
            (COMMIT_STREAM, position),
        )
        return int(found[0][0]) if found else None

    def meta(self) -> dict[str, str]:
        return dict(self._select("SELECT key, value FROM meta"))

    def set_meta(self, key: str, value: str) -> None:
        with self._store.cursor() as cursor:
            cursor.execute(_SET_META, (key, value))

    def close(self) -> None:
        self.resign()
        self._store.close()

    def _refuse_if_stalled(self) -> None:
        """A session whose commit waits keeps its lock, even when its node has long given up."""
        if self._select(
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep' "
            "AND datname = current_database() AND now() - query_start > '1s' "
            "AND application_name = current_setting('application_name')"
        ):
            raise StoreUnavailable(
                "PostgreSQL is waiting for a synchronous replica, so no node can commit."
            )

    def _check_server(self) -> str:
        """Check the server's version and settings, and return the log's schema."""
        ((schema, version, fsync),) = self._select(
            "SELECT current_schema()::text, current_setting('server_version_num')::int / 10000, "
            "current_setting('fsync')::bool"
        )
        if version < _OLDEST_SERVER:
            raise StoreError(f"PostgreSQL {version} is too old: {_OLDEST_SERVER} is the oldest.")
        if schema is None:
            raise StoreError(
                "No schema of the database's search_path exists, or this user may use none. "
                "Create it first."
            )
        if self._writable and not fsync:
            logger.warning("PostgreSQL runs with fsync off: a power cut can lose commits")
        return str(schema)

    def _tables(self) -> set[str]:
        found = self._select(
            "SELECT tablename::text FROM pg_tables "
            "WHERE schemaname = current_schema() AND tablename IN ('meta', 'stored_events')"
        )
        return {name for (name,) in found}

    def _check_tables(self) -> None:
        tables, where = self._tables(), f"the schema {self._store.schema} of this database"
        if not tables:
            raise NoLog(f"There is no log in {where}.")
        if tables != {"meta", "stored_events"}:
            raise StoreError(f"The table {tables.pop()} in {where} is not a Haulspot log.")

    def _create(self) -> None:
        """Create the tables, all or nothing, from only one of the nodes that start together."""
        with self._store.transaction(commit=True) as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", (LOCK_SPACE,))
            if self._tables():
                return
            for statement in self.recorder.sql_create_statements:
                # The row type outlives a dropped table, and has no IF NOT EXISTS.
                with suppress(DuplicateObject), cursor.connection.transaction():
                    cursor.execute(statement)
            for own in _SCHEMA:
                cursor.execute(own)

    def _select(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._store.get_connection() as connection:
            cursor = connection.cursor(binary=True, row_factory=tuple_row)
            return cursor.execute(sql, parameters).fetchall()
