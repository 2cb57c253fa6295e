"""Two nodes on one PostgreSQL log."""

import signal

import pytest
from websockets.sync.client import connect

from tests.outage.watching import last_words, open_shovel, place_ids, readiness
from tests.support.ahs import T1, primary
from tests.support.postgres import execute, shared_cluster
from tests.support.service import ProcessServer, ThreadServer, eventually


@pytest.fixture
def site():
    return shared_cluster().new_site()


def test_a_follower_answers_queries_refuses_the_rest_and_takes_over(tmp_path, site):
    with (
        ThreadServer(tmp_path / "a", database_url=site) as leader,
        ThreadServer(tmp_path / "b", database_url=site) as follower,
    ):
        assert (readiness(leader), readiness(follower)) == ("Ready", "NotLeader")
        for place_id in range(1, 6):
            leader.post("/api/places", primary(place_id, place_id))
            assert place_ids(follower)[-1] == place_id
        assert follower.post("/api/places", primary(6, 6), expect=[503])["Reason"] == "NotLeader"
        with connect(follower.url.replace("http", "ws") + "/ws/v1", proxy=None) as socket:
            assert last_words(socket) == ([], 1013)
        leader.stop()
        eventually(lambda: readiness(follower) == "Ready")
        follower.post("/api/places", primary(6, 6))
        assert place_ids(follower) == [1, 2, 3, 4, 5, 6]


def test_a_thawed_leader_repeats_no_grant_and_follows(tmp_path, site):
    with (
        ProcessServer(tmp_path / "a", "--database", site) as old,
        ThreadServer(tmp_path / "b", database_url=site) as new,
    ):
        ahs = open_shovel(old)
        ahs.approach(T1, 1, way=5)
        assert ahs.grants() == [(T1, 1, None, 2)]
        old.process.send_signal(signal.SIGSTOP)
        eventually(lambda: readiness(new) == "Ready")
        new.post(f"/api/trucks/{T1}/dismiss")
        # To the old leader this is a repeat, which it would answer with no commit to stop it.
        ahs.approach(T1, 1, way=5)
        old.process.send_signal(signal.SIGCONT)

        heard, code = last_words(ahs.socket)
        assert {each.kind for each in heard} <= {"MessageRejectedV1"}
        assert code == 1013
        assert (readiness(old), readiness(new)) == ("NotLeader", "Ready")
        assert old.get(f"/api/trucks/{T1}")["LastMile"] is None


def test_a_commit_that_lands_after_it_was_given_up_is_applied_once(tmp_path, site):
    with ThreadServer(tmp_path / "a", database_url=site) as node:
        execute(
            site,
            "CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN "
            "WHILE NOT EXISTS (SELECT FROM meta WHERE key = 'go') LOOP PERFORM pg_sleep(0.02); "
            "END LOOP; RETURN NULL; END$$; "
            "CREATE TRIGGER hang AFTER INSERT ON stored_events EXECUTE FUNCTION hang()",
        )
        request = {"json": primary(1, 5), "headers": {"Idempotency-Key": "once"}}
        try:
            first = node.http.post("/api/places", **request)
            assert (first.status_code, place_ids(node)) == (503, [])
            assert "may or may not have taken effect" in first.json()["detail"]
            assert readiness(node) != "Ready"
        finally:
            execute(site, "INSERT INTO meta VALUES ('go', '')")
        eventually(lambda: readiness(node) == "Ready")
        again = node.http.post("/api/places", **request)
        assert (again.status_code, again.headers["Idempotent-Replayed"]) == (201, "true")
        assert place_ids(node) == [1]
