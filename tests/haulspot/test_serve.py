import subprocess
import sys

from haulspot import server
from service.settings import Settings
from tests.support.service import ROOT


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
