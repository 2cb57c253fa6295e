"""Nodes on a PostgreSQL primary whose replica stalls, or is promoted."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.sync.client import connect

from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from service import witness
from tests.outage.watching import last_words, open_shovel, readiness
from tests.support.ahs import T1, primary
from tests.support.postgres import Cluster, execute, need_postgres
from tests.support.service import ThreadServer, eventually

NODES = "SELECT 1 FROM meta WHERE key LIKE 'node:%'"
WAITING = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


@pytest.fixture(scope="module")
def first():
    need_postgres()
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def stalling(first):
    """The URL of a site. Once `first.require_replica()` is called, its commits wait for ever."""
    url = first.new_site()
    yield url
    first.require_replica(False)


def test_a_new_leader_sends_no_grant_that_is_not_replicated(first, stalling, tmp_path):
    with (
        ThreadServer(tmp_path / "a", database_url=stalling) as a,
        ThreadServer(tmp_path / "b", database_url=stalling) as b,
    ):
        ahs = open_shovel(a)
        eventually(lambda: len(execute(stalling, NODES)) == 2)
        b.stop()
        # So that `b` will have no cause to write but to prove its lead.
        execute(stalling, "UPDATE meta SET value = replace(value, ' async', ' sync')")
        first.require_replica()
        ahs.approach(T1, 1, way=5)
        eventually(lambda: execute(stalling, WAITING))
        first.stop("immediate")
        assert {each.kind for each in last_words(ahs.socket)[0]} <= {"MessageRejectedV1"}
        a.stop()
        first.start()  # The grant can now be read, and no session is waiting for it.
        for node in (b, a):
            assert readiness(node.start()) == "StoreUnavailable"
            eventually(lambda n=node: "waiting for a synchronous" in n.http.get("/readyz").text)
            with connect(node.url.replace("http", "ws") + "/ws/v1", proxy=None) as socket:
                assert last_words(socket) == ([], 1013)
        first.require_replica(False)
        leader = eventually(lambda: next((n for n in (a, b) if readiness(n) == "Ready"), None))
        assert leader.connect().fleet(T1).grants() == [(T1, 1, None, 2)]


def test_a_write_whose_wait_for_the_replica_is_cancelled_is_not_acknowledged(
    first, stalling, tmp_path
):
    with Location(tmp_path, stalling).open_log(writable=True) as log, ThreadPoolExecutor(1) as pool:
        assert log.lead()
        first.require_replica()
        writing = pool.submit(log.prove_lead, "proof")
        execute(
            stalling,
            "SELECT pg_cancel_backend(%s)",
            eventually(lambda: execute(stalling, WAITING))[0],
        )
        with pytest.raises(StoreUnavailable, match="stopped waiting for a synchronous replica"):
            writing.result()


def test_the_first_leader_after_a_promotion_knows_whether_to_trust_the_log(
    first, tmp_path, monkeypatch
):
    """Four sites share one promotion. Each had a node `old`; `new` has seen nothing of it."""
    monkeypatch.setattr(witness, "ROLL_CALL_S", 0.3)
    sites = {name: first.new_site() for name in ("whole", "short", "unknown", "synchronous")}

    def node(site, name, cluster):
        url = sites[site].replace(f":{first.port}/", f":{cluster.port}/")
        return ThreadServer(tmp_path / site / name, database_url=url)

    def lead_for_a_while(site):
        with node(site, "old", first) as old:
            eventually(lambda: execute(sites[site], NODES))
            old.post("/api/places", primary(*[old.get("/api/site")["Position"] + 1] * 2))

    with Cluster(replica_of=first) as second:
        for site in ("whole", "short", "unknown"):
            lead_for_a_while(site)
        first.require_replica()
        lead_for_a_while("synchronous")
        first.require_replica(False)
        second.promote()
        lead_for_a_while("short")

        def confirmed(site, name):
            with node(site, name, second) as leader:
                return leader.get("/api/site")["Confirmed"]

        assert confirmed("whole", "old")
        assert confirmed("synchronous", "new")
        assert not confirmed("unknown", "new")

        monkeypatch.setattr(witness, "ROLL_CALL_S", 30)
        new = node("short", "new", second)
        with ThreadPoolExecutor(1) as pool:
            starting = pool.submit(new.start)
            eventually(
                lambda: execute(
                    second.url(),
                    "SELECT 1 FROM pg_locks WHERE classid > 0 AND locktype = 'advisory'",
                )
            )
            with node("short", "old", second):
                starting.result()
        try:
            (alert,) = new.items("/api/alerts")
            assert "had seen position 2" in alert["Text"]
            assert new.items("/api/events", type="SiteRestored")[0]["Position"] == 2
        finally:
            new.stop()
