"""What may stand between a node and PostgreSQL: a silent host, or a pooler."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from eventstore import postgres_connection
from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from tests.support.postgres import execute, shared_cluster
from tests.support.relay import Relay, free_port
from tests.support.service import eventually


@pytest.fixture
def cluster():
    return shared_cluster()


@contextmanager
def pgbouncer(cluster, *settings):
    """The URL of an empty database behind a PgBouncer."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("PgBouncer is not installed")
    port, name = free_port(), cluster.new_database().rpartition("/")[2]
    file = cluster.folder / f"{name}.ini"
    lines = [
        "[databases]",
        f"{name} = host=127.0.0.1 port={cluster.port} user=haulspot",
        "[pgbouncer]",
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any",
        *settings,
    ]
    file.write_text("\n".join(lines))
    with subprocess.Popen([program, "-q", file], user=cluster.user) as process:
        try:
            eventually(lambda: listens(port))
            yield f"postgresql://haulspot@127.0.0.1:{port}/{name}"
        finally:
            process.kill()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.parametrize("mode", ["transaction", "statement"])
@pytest.mark.parametrize("round_robin", [0, 1])
def test_a_pooler_that_shares_sessions_is_named_at_the_start(
    cluster, cli, tmp_path, mode, round_robin
):
    with pgbouncer(cluster, f"pool_mode = {mode}", f"server_round_robin = {round_robin}") as url:
        for command in (["serve", "--port", 0], ["verify"]):
            ran = cli(*command, "--data", tmp_path, "--database", url, status=1)
            assert "pooler in transaction or statement mode" in ran.err
        assert execute(url, "SHOW default_transaction_read_only") == [("off",)]


def test_a_pooler_in_session_mode_still_gives_one_leader(cluster, tmp_path):
    with pgbouncer(cluster, "pool_mode = session") as url:
        location = Location(tmp_path, url)
        with location.open_log(writable=True) as first, location.open_log(writable=True) as second:
            assert (first.lead(), second.lead()) == (True, False)


def test_a_silent_first_host_is_passed_without_waiting_it_out(cluster, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = cluster.new_site().replace("@", f"@127.0.0.1:{silent.getsockname()[1]},")
        # Longer than a test may take.
        with Location(tmp_path, f"{url}&connect_timeout=3600").open_log(writable=True) as log:
            assert log.lead()


def test_a_leader_whose_host_falls_silent_waits_for_it_only_once(cluster, tmp_path, monkeypatch):
    with Relay(cluster.port) as first:
        url = cluster.new_site().replace("@", f"@127.0.0.1:{first.port},")
        with Location(tmp_path, url).open_log(writable=True) as log:
            assert log.lead()
            first.cut()
            with monkeypatch.context() as patch:
                patch.setattr(postgres_connection, "ANSWER_TIMEOUT_S", 0.1)
                assert not log.confirm_lead()
            log.lead()
            assert log.head()[0] == 0


def test_when_no_host_will_do_each_is_named(tmp_path):
    first, second = free_port(), free_port()
    url = f"postgresql://haulspot@127.0.0.1:{first},127.0.0.1:{second}/mine"
    with pytest.raises(StoreUnavailable, match=f"port {first} failed.*port {second} failed"):
        Location(tmp_path, url).open_log()
