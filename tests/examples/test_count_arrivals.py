import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support.ahs import T1, Ahs, primary, spot
from tests.support.service import ROOT, ThreadServer
from tests.support.shift import HT017, HT042, Scribe, edit

EXAMPLE = ROOT / "examples" / "count_arrivals.py"
# An entry of None makes the import of that package fail.
WITHOUT_HAULSPOT = f"""
import runpy, sys
sys.modules.update(dict.fromkeys({[each.parent.name for each in ROOT.glob("*/__init__.py")]}))
runpy.run_path({str(EXAMPLE)!r}, run_name="__main__")
"""


def command(site, *options):
    files = site / "events.db", site.parent / "arrivals.db"
    return [sys.executable, "-c", WITHOUT_HAULSPOT, *files, *options]


def counts(site):
    return json.loads(subprocess.check_output(command(site)))


def test_it_resumes_where_it_stopped(site):
    assert counts(site) == {"1": 1, "2": 2}
    edit(site.parent / "arrivals.db", "UPDATE arrivals SET count = count + 100")
    with Scribe(site) as scribe:
        scribe.leave("03:20:00", HT042, 2)
        scribe.approach("03:21:00", HT017, 3)
        scribe.occupy("03:22:00", HT017, 1, 3)
    assert counts(site) == counts(site) == {"1": 102, "2": 102}


def test_it_follows_a_running_service(tmp_path):
    with (
        ThreadServer(tmp_path / "site") as server,
        ThreadPoolExecutor(1) as reader,
        subprocess.Popen(command(tmp_path / "site", "--follow"), stdout=subprocess.PIPE) as program,
    ):
        try:
            assert json.loads(reader.submit(program.stdout.readline).result(30)) == {}
            server.post("/api/places", primary(1, 10))
            server.post("/api/places", spot(2, (10, 1)))
            with Ahs(server.url) as ahs:
                ahs.fleet(T1).approach(T1, 1, 10)
                ahs.occupy(T1, 1, 1)
                assert json.loads(reader.submit(program.stdout.readline).result(30)) == {"1": 1}
        finally:
            program.kill()


def test_a_missing_log_is_refused_and_not_created(tmp_path):
    (tmp_path / "site").mkdir()
    ran = subprocess.run(command(tmp_path / "site"), capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (1, "count_arrivals: unable to open database file\n")
    assert list((tmp_path / "site").iterdir()) == []
