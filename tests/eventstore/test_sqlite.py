import sqlite3
from contextlib import ExitStack

import pytest

from eventstore.sqlite import SqliteLog

FULL = 2


@pytest.fixture
def careless_sqlite(monkeypatch):
    """As a build of SQLite whose connections do not fsync unless they are told to."""
    connect = sqlite3.connect

    def careless(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA synchronous = OFF")
        return connection

    monkeypatch.setattr(sqlite3, "connect", careless)


def test_every_sqlite_connection_is_set_to_fsync_each_commit(tmp_path, careless_sqlite):
    with SqliteLog(tmp_path / "events.db", writable=True) as log:
        for _ in range(2):
            # Held together, so that the pool has to open more than its one connection.
            with ExitStack() as held:
                for commit in (False, False, True):
                    cursor = held.enter_context(log.recorder.datastore.transaction(commit=commit))
                    cursor.execute("PRAGMA synchronous")
                    assert cursor.fetchone()[0] == FULL
            assert log._appending()._db.execute("PRAGMA synchronous").fetchone()[0] == FULL
            log.check_writable()
