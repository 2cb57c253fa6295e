"""One connection to PostgreSQL, in the shape of the library's datastore.

The library's own takes five parts of a URL and drops the rest, and its pool replaces a broken
connection unasked, which a session that holds a lock cannot allow.
"""

import os
import re
import select
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import psycopg
from eventsourcing.postgres import PostgresDatastore
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import Diagnostic
from psycopg.rows import DictRow, dict_row

from eventstore.errors import StoreError, StoreUnavailable
from eventstore.postgres_hosts import connect_to_any

T = TypeVar("T")

ANSWER_TIMEOUT_S = 3
"""A server that says nothing for this long is given up on."""

_DEFAULTS: dict[str, Any] = {
    "application_name": "haulspot",
    "connect_timeout": ANSWER_TIMEOUT_S,
    # A replica would answer from behind the writes that have been acknowledged.
    "target_session_attrs": "primary",
}
_SETTINGS = (
    "SET default_transaction_isolation = 'read committed'; SET statement_timeout = 0; "
    f"SET lock_timeout = '{ANSWER_TIMEOUT_S - 1}s'; "
    "SET idle_in_transaction_session_timeout = '10s'; "
    "SELECT set_config('synchronous_commit', 'on', false) "
    "WHERE current_setting('synchronous_commit') <> 'remote_apply'; "
)
_URL = re.compile(r"postgres(?:ql)?://(?:[^@/]*@)?+[^@?\0]*(?:\?[^\0]*)?")
_BAD_URL = (
    "The database must be a URL such as postgresql://user:password@host:5432/name, with any "
    "options that libpq knows. In a password, write @ as %40, / as %2F and % as %25."
)


def read_url(url: str) -> str:
    """The connection string. The error repeats no part of the URL, as any may be a password."""
    if _URL.fullmatch(url):
        try:
            given = conninfo_to_dict(url)
            defaults = _DEFAULTS | _without_hidden_certificate()
            return make_conninfo("", **{**defaults, **given, "client_encoding": "UTF8"})
        except (psycopg.Error, UnicodeError):
            pass
    raise StoreError(_BAD_URL)


def _without_hidden_certificate() -> dict[str, str]:
    """Options that stop libpq from seeking a client's certificate in a home that it cannot read.

    It takes that for a failure of TLS, and by default goes on without. systemd hides homes.
    """
    try:
        (Path.home() / ".postgresql/postgresql.crt").stat()
    except PermissionError:
        if not {"PGSSLCERT", "PGSERVICE"} & os.environ.keys():
            return {"sslcert": f"{os.devnull}/none"}
    except (OSError, RuntimeError):
        pass
    return {}


class Connection(psycopg.Connection[DictRow]):
    def wait(self, gen: PQGen[T], *args: Any, **kwargs: Any) -> T:
        return super().wait(self._with_timeout(gen), *args, **kwargs)

    def has_hung_up(self) -> bool:
        """Whether the session has ended. An idle server speaks only to say that it has."""
        if self.closed:
            return True
        poll = select.poll()
        poll.register(self.fileno(), select.POLLIN)
        return bool(poll.poll(0))

    def _with_timeout(self, gen: PQGen[T]) -> PQGen[T]:
        heard_at = time.monotonic()
        try:
            awaited = next(gen)
            while True:
                if ready := (yield awaited):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > ANSWER_TIMEOUT_S:
                    self.pgconn.finish()
                    raise psycopg.OperationalError("the server does not answer")
                awaited = gen.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result


class Datastore(PostgresDatastore):
    """The library's datastore over one connection, on which threads take turns.

    Its errors are `StoreUnavailable`, which the library's recorders do not retry. Their
    retries would hold up dispatch, and repeat a write whose outcome is unknown.
    """

    def __init__(self, conninfo: str, settings: str = "", *, reconnects: bool = True) -> None:
        # The pool that this makes is never opened.
        super().__init__("", "", "", "", "", originator_id_type="text")
        self._conninfo = conninfo
        self._settings = _SETTINGS + settings
        self._reconnects = reconnects
        self._lock = threading.RLock()
        self._connection: Connection | None = None
        self._unreplicated = False

    @contextmanager
    def get_connection(self) -> Iterator[Connection]:
        try:
            with self._lock:
                yield self._connected()
                if self._unreplicated:
                    self._unreplicated = False
                    raise StoreUnavailable(
                        "PostgreSQL cannot be used: it stopped waiting for a synchronous replica."
                    )
        except psycopg.Error as error:
            cause = error.diag.message_primary or str(error).partition("\n")[0]
            raise StoreUnavailable(f"PostgreSQL cannot be used: {cause.rstrip('.')}.") from error

    def has_hung_up(self) -> bool:
        """Whether the session has ended. It never waits: a thread that is using it finds out."""
        if not self._lock.acquire(blocking=False):
            return False
        try:
            return self._connection is None or self._connection.has_hung_up()
        finally:
            self._lock.release()

    def close(self) -> None:
        with self._lock:
            if self._connection:
                self._connection.close()

    def _hear(self, notice: Diagnostic) -> None:
        """A commit whose wait for a replica is cancelled succeeds, with only a warning."""
        self._unreplicated |= notice.source_function == "SyncRepWaitForLSN"

    def _connected(self) -> Connection:
        if self._connection is None or (self._reconnects and self._connection.has_hung_up()):
            self.close()
            connect = partial(Connection.connect, autocommit=True, row_factory=dict_row)
            self._connection = connect_to_any(self._conninfo, connect)
            self._unreplicated = False
            self._connection.add_notice_handler(self._hear)
            try:
                self._connection.execute(self._settings.encode())
            except psycopg.Error:
                self.close()
                raise
        return self._connection
