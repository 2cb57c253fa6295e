import shutil
import sys
from typing import NamedTuple

import pytest

from haulspot.cli.main import main
from tests.audit.shift import write_shift
from tests.support.service import ThreadServer


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shift") / "site"
    write_shift(folder)
    return folder


@pytest.fixture
def site(original, tmp_path):
    """The folder of a stopped site that has worked the shift."""
    return shutil.copytree(original, tmp_path / "site")


@pytest.fixture(scope="module")
def served(original, tmp_path_factory):
    """The shift behind a real server, for tests that only read. Its trucks raise no alert."""
    folder = shutil.copytree(original, tmp_path_factory.mktemp("served") / "site")
    with ThreadServer(folder, silence_s=1e12) as server:
        yield server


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
