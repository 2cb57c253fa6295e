"""Reaching PostgreSQL: the first of a URL's hosts that will do, with no pooler in the way."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_attempts, conninfo_to_dict, make_conninfo
from psycopg.rows import tuple_row

from eventstore.errors import StoreUnavailable

C = TypeVar("C", bound=psycopg.Connection[Any])

HEAD_START_S = 0.3
"""How long a host may say nothing before the next is tried beside it."""
_POOLER_TRIALS = 5


def connect_to_any(conninfo: str, connect: Callable[[str], C]) -> C:
    """A session of its own. Raises `psycopg.Error`, or `StoreUnavailable` for a pooler."""
    hosts = [make_conninfo("", **each) for each in conninfo_attempts(conninfo_to_dict(conninfo))]
    host, connection = _first_to_answer(hosts, connect)
    try:
        if _shares_sessions(connection, lambda: connect(host)):
            raise StoreUnavailable(
                "The database's URL leads to a connection pooler in transaction or statement mode, "
                "such as PgBouncer. The lead belongs to a session, so name PostgreSQL itself."
            )
    except BaseException:
        connection.close()
        raise
    return connection


def _first_to_answer(hosts: list[str], connect: Callable[[str], C]) -> tuple[str, C]:
    """Try the hosts in order. libpq would wait out a silent one, for each connection anew."""
    if len(hosts) == 1:
        return hosts[0], connect(hosts[0])
    ended: queue.SimpleQueue[Future[C]] = queue.SimpleQueue()
    untried, trying, failures = list(hosts), dict[Future[C], str](), []
    while untried or trying:
        if untried:
            attempt = _in_thread(connect, untried[0])
            trying[attempt] = untried.pop(0)
            attempt.add_done_callback(ended.put)
        try:
            attempt = ended.get(timeout=HEAD_START_S if untried else None)
        except queue.Empty:
            continue
        host = trying.pop(attempt)
        if error := attempt.exception():
            failures.append(str(error).partition("\n")[0])
            continue
        for other in trying:
            other.add_done_callback(_close)
        return host, attempt.result()
    raise psycopg.OperationalError("; ".join(failures))


def _in_thread(connect: Callable[[str], C], host: str) -> Future[C]:
    """Not an executor's thread, which the process would wait for as it ends."""
    attempt: Future[C] = Future()

    def run() -> None:
        try:
            attempt.set_result(connect(host))
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=run, name="haulspot-connect", daemon=True).start()
    return attempt


def _close(attempt: Future[C]) -> None:
    if not attempt.exception():
        attempt.result().close()


def _shares_sessions(connection: C, connect_again: Callable[[], C]) -> bool:
    """Whether a pooler moves this connection between sessions, or lends its session out.

    It is asked before anything is `SET`, which would otherwise reach the pooler's other clients.
    """
    session = _session_of(connection)
    if session == connection.info.backend_pid:  # A pooler greets with a number of its own.
        return False
    with connect_again() as other:
        return any(
            _session_of(other) == session or _session_of(connection) != session
            for _ in range(_POOLER_TRIALS)
        )


def _session_of(connection: psycopg.Connection[Any]) -> int:
    cursor = connection.cursor(row_factory=tuple_row)
    ((pid,),) = cursor.execute("SELECT pg_backend_pid()", prepare=False).fetchall()
    return int(pid)
