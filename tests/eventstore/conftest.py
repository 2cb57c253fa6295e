import sqlite3
from contextlib import closing

import pytest

from eventstore.location import Location
from eventstore.writer import Writer
from tests.support.postgres import execute, shared_cluster


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    return Location(tmp_path, shared_cluster().new_site() if request.param == "postgres" else None)


@pytest.fixture
def log(location):
    with location.open_log(writable=True) as opened:
        yield opened


@pytest.fixture
def writer(location, log):
    return Writer(log, location.snapshots)


@pytest.fixture
def sql(location):
    """Runs a statement from outside the product."""

    def run(statement):
        if location.database_url:
            return execute(location.database_url, statement)
        with closing(sqlite3.connect(location.events_path, isolation_level=None)) as db:
            return db.execute(statement).fetchall()

    return run
