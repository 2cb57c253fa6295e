"""A short run of each campaign, and proof that their ledger notices a loss."""

import sqlite3
from contextlib import closing
from math import inf

import pytest

from eventstore.location import Location
from tests.outage.crash_campaign import crash_campaign
from tests.outage.failover_campaign import failover_campaign
from tests.outage.ledger import Ledger
from tests.outage.watching import open_shovel
from tests.support.ahs import T1
from tests.support.postgres import shared_cluster

SHIFT = {"trucks": 4, "minutes": 2}


def test_crashes_under_load_lose_nothing(tmp_path):
    figures = crash_campaign(tmp_path, seed=2, kills=1, **SHIFT)
    assert figures["grants checked"] > 0


def test_failovers_under_load_lose_nothing(tmp_path):
    blows = {"kills": 1, "freezes": 0, "restarts": 1}
    cluster = shared_cluster()
    figures = failover_campaign(tmp_path, seed=2, cluster=cluster, **SHIFT, limit_s=inf, **blows)
    assert figures["grants checked"] > 0


def test_the_ledger_notices_a_grant_that_the_log_has_lost(server):
    ahs, location = open_shovel(server), Location(server.folder)
    ahs.approach(T1, 1, way=5)
    (grant,) = ahs.drain()
    server.stop()

    def check():
        ledger = Ledger()
        ledger.witness("received", grant)
        with location.open_log() as log:
            ledger.check(log)

    check()
    with closing(sqlite3.connect(location.events_path)) as db:
        db.executescript(
            "DROP TRIGGER no_delete; DELETE FROM stored_events WHERE rowid >= "
            "(SELECT max(rowid) FROM stored_events WHERE originator_id = 'commits')"
        )
    with pytest.raises(AssertionError, match="sent and not in the log"):
        check()
