import socket
import subprocess
import sys

from domain.site.commands import RecordRefusal
from haulspot import server
from service.settings import Settings
from tests.support.service import ROOT, ThreadServer, eventually
from tests.support.shift import Scribe


def test_serve_with_no_option_runs_with_the_default_settings(cli, monkeypatch, tmp_path):
    ran = []
    monkeypatch.setattr("service.logs.start_logging", lambda *_: None)
    monkeypatch.setattr(server.Server, "run", lambda self, _: ran.append(self._options))
    cli("serve", "--data", tmp_path)
    assert ran == [server.Options(ran[0].location, settings=Settings())]


def test_the_command_line_starts_without_loading_the_service():
    program = "import sys, haulspot.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert {"pydantic", "fastapi", "eventsourcing"}.isdisjoint(loaded)


def test_a_client_that_does_not_read_is_cut_off_at_a_stop(site, monkeypatch):
    # The kernel would otherwise drop the client too, and the drain would time out.
    monkeypatch.setattr(server, "_PONG_WITHIN_S", 3600)
    monkeypatch.setattr(server, "_DRAIN_S", 3600)
    with Scribe(site) as scribe:
        for _ in range(1500):
            scribe.do("04:00:00", RecordRefusal("Test", "x" * 4000, None, 0))
    with socket.socket() as stalled, ThreadServer(site) as running:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", running.port))
        stalled.sendall(b"GET /api/stream?after=0 HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        connections = running._server._uvicorn.server_state.connections
        eventually(lambda: any(c.transport.get_write_buffer_size() for c in list(connections)))
        running.stop()
        assert connections == set()
