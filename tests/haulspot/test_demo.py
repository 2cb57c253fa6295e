import re
import signal
import subprocess
import sys

import httpx

from tests.support.service import ROOT


def test_the_demo_prints_its_address_dispatches_trucks_and_stops_on_ctrl_c():
    command = [sys.executable, "-m", "haulspot", "demo", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, cwd=ROOT, **pipes) as demo:
        try:
            url = re.search(r"http://\S+", demo.stdout.readline())[0]
            assert any("is granted" in line for line in demo.stdout)
            assert "Haulspot" in httpx.get(url, trust_env=False).text
        finally:
            demo.send_signal(signal.SIGINT)
            _, errors = demo.communicate(timeout=30)
    assert (demo.returncode, errors) == (0, "")
