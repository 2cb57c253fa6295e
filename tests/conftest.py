import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from haulspot.cli.main import main  # noqa: E402
from tests.support.service import ThreadServer  # noqa: E402
from tests.support.shift import write_shift  # noqa: E402

_COMMON = {"deadline": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_COMMON)
settings.register_profile("long", max_examples=2000, print_blob=True, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def shared():
    """The folder of published examples, which is not part of this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the published examples are not beside this checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def state_home(tmp_path_factory):
    """Keeps verify's checkpoints out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture
def server(tmp_path):
    """A real service on a free port, with an empty site."""
    with ThreadServer(tmp_path / "site") as running:
        yield running


@pytest.fixture(scope="session")
def worked_shift(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shift") / "site"
    write_shift(folder)
    return folder


@pytest.fixture
def site(worked_shift, tmp_path):
    """The folder of a stopped site that has worked the shift."""
    return shutil.copytree(worked_shift, tmp_path / "site")


@pytest.fixture(scope="module")
def served(worked_shift, tmp_path_factory):
    """The shift behind a real server, for tests that only read. Its trucks raise no alert."""
    folder = shutil.copytree(worked_shift, tmp_path_factory.mktemp("served") / "site")
    with ThreadServer(folder, silence_s=1e12, away_s=1e12) as server:
        yield server


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """The command line within this process, where a traceback fails the test."""

    def run(*arguments, status=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["haulspot", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        ran = Ran(ended.value.code, *capsys.readouterr())
        assert ran.status == status, ran
        return ran

    return run
