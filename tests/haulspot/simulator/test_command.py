import json
import socket

import pytest
import typer
from typer.testing import CliRunner

from haulspot.cli.simulate import simulate
from tests.haulspot.simulator.shifts import SMALL_PIT

app = typer.Typer()
app.command()(simulate)
BRIEF = ["--scenario", str(SMALL_PIT), "--trucks", "1", "--minutes", "1"]


@pytest.fixture
def nowhere():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{unheard.getsockname()[1]}"


def test_json_is_all_that_is_printed(server):
    outcome = CliRunner().invoke(app, [*BRIEF, "--json"], env={"HAULSPOT_URL": server.url})
    summary = json.loads(outcome.stdout)
    keys = ("Trucks", "Loads", "Tonnes", "Violations", "Stuck")
    assert [summary[key] for key in keys] == [1, 1, 60, 0, 0]
    assert summary["Messages"] > 10
    assert outcome.exit_code == 0


def test_a_stuck_truck_is_named_and_the_exit_status_is_1(server):
    ring = [[119, -24], [120, -24], [120, -23], [119, -23], [119, -24]]
    blast = {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": {"name": "Blast", "policies": {"exclusion": {}}},
    }
    server.post("/api/zones", blast)
    outcome = CliRunner().invoke(app, [*BRIEF, "--url", server.url])
    assert "HT001 is stuck without a route" in outcome.stdout
    assert outcome.exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Cannot reach"),
        (["--url", "ftp://127.0.0.1"], "--url must look like"),
        (["--url", "http://127.0.0.1:99999"], "--url must look like"),
        (["--scenario", "absent.json"], "Cannot read absent.json"),
        (["--api", "3"], "--api must be"),
        (["--trucks", "0"], "--trucks must be"),
        (["--minutes", "nan"], "--minutes must be"),
        (["--speed", "-1"], "--speed must be"),
        (["--api", "mixed", "--ahs-token", "one"], "each needs its own"),
        (["--token", "café"], "A token holds"),
    ],
)
def test_a_mistake_gets_a_short_message(nowhere, arguments, cause):
    outcome = CliRunner().invoke(app, ["--url", nowhere, "--json", *arguments])
    assert cause in outcome.stderr
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
