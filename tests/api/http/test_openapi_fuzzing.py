"""Schemathesis sends what the OpenAPI document allows and what it forbids. None may be a 5xx."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.ahs import T1, T2, primary, spot, staging, zone


@pytest.mark.hypothesis
def test_no_request_causes_a_server_error(server, tmp_path):
    for place in (primary(1, 10), staging(2, [1]), spot(3, (10, 1, 2))):
        server.post("/api/places", place)
    server.post("/api/zones", zone())
    with server.connect().fleet(T1, T2) as ahs:
        ahs.approach(T1, 1, 10)
        ahs.settle()
    quick = settings.default.derandomize
    options = [
        "--checks=not_a_server_error",
        f"--max-examples={settings.default.max_examples // 8}",
        *(["--seed=1", "--phases=fuzzing"] if quick else []),
        "--suppress-health-check=all",
        # The stream never ends, and a webhook would have the service call a made-up address.
        "--exclude-path-regex=^/api/stream$|webhook",
    ]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    run = subprocess.run(
        [*command, *options], capture_output=True, text=True, cwd=tmp_path, check=False
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert server.items("/api/events", type="InputRefused"), "it never reached the routes"
