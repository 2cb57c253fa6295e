"""What only PostgreSQL has: URLs, a shared first start, and the lead."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Barrier
from traceback import format_exception

import pytest
from eventsourcing.persistence import StoredEvent

from eventstore import postgres_connection
from eventstore.errors import NotLeading, StoreError, StoreUnavailable
from eventstore.location import Location
from eventstore.writer import Writer
from tests.eventstore.history import grow
from tests.support.postgres import execute, shared_cluster
from tests.support.service import ROOT, eventually

ROW = StoredEvent("commits", 1, "Commit.v1", b"{}")


@pytest.fixture
def cluster():
    return shared_cluster()


@pytest.fixture
def open_log(tmp_path):
    with ExitStack() as logs:
        yield lambda url: logs.enter_context(Location(tmp_path, url).open_log(writable=True))


def end_leaders_session(url):
    ended = execute(
        url,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_locks "
        "WHERE locktype = 'advisory' AND objid = 'stored_events'::regclass::oid",
    )
    assert ended == [(True,)]


def test_a_urls_options_reach_the_server(cluster, open_log):
    site = cluster.new_site()
    by_socket = site.replace(f"127.0.0.1:{cluster.port}", "")
    log = open_log(f"{by_socket}&host={cluster.folder}&port={cluster.port}&application_name=pit7")
    assert log.lead()
    seen = "SELECT client_addr FROM pg_stat_activity WHERE application_name = 'pit7'"
    assert execute(site, seen) == [(None,), (None,)]
    with pytest.raises(StoreUnavailable, match="SSL"):
        open_log(f"{site}&sslmode=require")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://guarded:hunter2@{at}/postgres",
        "postgresql://guarded@{at}/postgres?password=hunter2",
        "postgresql://guarded:x@hunter2@{at}/postgres",
        "postgresql://guarded:hunter2/x@{at}/postgres",
        "postgresql://guarded:hunter2%zz@{at}/postgres",
        "postgresql://guarded:hunter2%ff@{at}/postgres",
        "postgresql://guarded:hunter2@{at}/postgres?colour=red",
        "postgresql://guarded:hunter2@{at}/postgres?connect_timeout=soon",
        "mysql://guarded:hunter2@{at}/postgres",
        "guarded:hunter2@{at}",
    ],
)
def test_no_error_shows_the_password(cluster, open_log, caplog, url):
    caplog.set_level("DEBUG")
    with pytest.raises(StoreError, match=r"PostgreSQL cannot be used|must be a URL") as caught:
        open_log(url.format(at=f"127.0.0.1:{cluster.port}"))
    assert "hunter2" not in "".join(format_exception(caught.value)) + caplog.text


def test_an_ordinary_user_with_a_password_can_run_a_site(cluster, open_log):
    execute(cluster.url(), "CREATE USER guarded PASSWORD 'p@ss/w%rd'")
    url = cluster.url(user="guarded:p%40ss%2Fw%25rd")
    execute(cluster.url(), "CREATE SCHEMA guarded AUTHORIZATION guarded")
    log = open_log(url)
    log.append([ROW])
    assert log.head()[0] == 1


def test_a_missing_schema_is_named_as_the_cause(cluster, open_log):
    with pytest.raises(StoreError, match="search_path"):
        open_log(f"{cluster.url()}?options=-csearch_path%3Dabsent")


def test_a_missing_extra_is_named_as_the_cause(open_log, monkeypatch):
    monkeypatch.delitem(sys.modules, "eventstore.postgres", raising=False)
    monkeypatch.setitem(sys.modules, "psycopg.errors", None)
    with pytest.raises(StoreError, match=r"\[postgres\]"):
        open_log("not even a URL")


def test_nodes_that_start_together_make_one_log_and_one_leader(cluster, open_log):
    site, together = cluster.new_site(), Barrier(6)

    def start(_):
        together.wait()
        return open_log(site).lead()

    with ThreadPoolExecutor(6) as threads:
        assert sorted(threads.map(start, range(6))) == [False] * 5 + [True]


def test_sites_in_other_schemas_and_databases_have_leaders_of_their_own(cluster, open_log):
    sites = [cluster.new_site(), cluster.new_site(), cluster.new_database()]
    assert [open_log(site).lead() for site in sites] == [True] * 3
    assert [open_log(site).lead() for site in sites] == [False] * 3


def test_commits_are_durable_whatever_the_default(cluster, open_log):
    site = cluster.new_site()
    log = open_log(f"{site}%20-csynchronous_commit%3Doff")
    execute(site, "ALTER TABLE stored_events ADD mode text")
    default = "current_setting('synchronous_commit')"
    execute(site, f"ALTER TABLE stored_events ALTER mode SET DEFAULT {default}")
    log.append([ROW])
    assert execute(site, "SELECT mode FROM stored_events") == [("on",)]


def test_a_read_only_database_is_led_by_nobody(cluster, open_log):
    site = cluster.new_site()
    writable = open_log(site)
    with pytest.raises(StoreUnavailable, match="read-only"):
        open_log(f"{site}%20-cdefault_transaction_read_only%3Don").lead()
    assert eventually(writable.lead)


def test_the_lead_passes_on_when_it_is_resigned(cluster, open_log):
    site = cluster.new_site()
    first, second = open_log(site), open_log(site)
    assert (first.lead(), second.lead(), second.still_leads()) == (True, False, False)
    with pytest.raises(NotLeading):
        second.append([ROW])
    first.resign()
    assert (second.lead(), first.still_leads(), first.lead()) == (True, False, False)


@pytest.mark.parametrize("succeeded", [False, True])
def test_a_deposed_leader_cannot_commit_though_nobody_else_has(
    cluster, open_log, tmp_path, succeeded
):
    site = cluster.new_site()
    old, new = open_log(site), open_log(site)
    assert old.lead()
    writer = grow(Writer(old, Location(tmp_path).snapshots), 1)
    end_leaders_session(site)
    if succeeded:
        assert new.lead()
    for commits in (0, 1):
        with pytest.raises(StoreUnavailable):
            grow(writer, commits)
    assert not old.still_leads()
    assert new.head()[0] == 1


LEADER = """
import os, signal, sys
from eventsourcing.persistence import StoredEvent
from eventstore.errors import StoreUnavailable
from eventstore.postgres import PostgresLog

def freeze():
    print(flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)

class Freezing:
    originator_id, originator_version, state = "site", 2, b""
    topic = property(lambda _: freeze() or "Filler.v1")

log, rows = PostgresLog(sys.argv[1], writable=True), [StoredEvent("commits", 1, "", b"x" * 2**21)]
assert log.lead()
freeze() if sys.argv[2] == "idle" else rows.append(Freezing())
try:
    log.append(rows)
except StoreUnavailable:
    print("refused", log.still_leads())
"""


def test_a_frozen_leader_is_deposed_and_a_busy_one_is_not(cluster, open_log):
    busy = open_log(busy_site := cluster.new_site())
    assert busy.lead()
    with ExitStack() as stack:
        frozen = []
        for moment in ("idle", "mid-transaction"):
            heir = open_log(site := cluster.new_site())
            command = [sys.executable, "-c", LEADER, site, moment]
            leader = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT)
            stack.enter_context(leader)
            stack.callback(leader.kill)
            frozen.append((leader, heir))
        for leader, heir in frozen:
            leader.stdout.readline()
            assert not heir.lead()
        # For longer than it takes to depose the others, this thread never waits.
        for _, heir in frozen:
            deadline = time.monotonic() + 30
            while not heir.lead():
                assert time.monotonic() < deadline
                sum(each * each for each in range(2_000_000))
        assert busy.confirm_lead()
        assert not open_log(busy_site).lead()
        for leader, heir in frozen:
            os.kill(leader.pid, signal.SIGCONT)
            assert leader.stdout.read() == "refused False\n"
            assert heir.head()[0] == 0


def test_a_silent_server_is_given_up_on(cluster, monkeypatch):
    monkeypatch.setattr(postgres_connection, "ANSWER_TIMEOUT_S", 0.2)
    store = postgres_connection.Datastore(postgres_connection.read_url(cluster.url()))
    with pytest.raises(StoreUnavailable, match="does not answer"), store.cursor() as cursor:
        cursor.execute("SELECT pg_sleep(10)")
