"""python -m tests.outage.crash_campaign --kills 200"""

import subprocess
import sys
import time
from random import Random

from eventstore.location import Location
from tests.outage.campaign import Mine, main
from tests.outage.watching import all_ended, children
from tests.support.service import ROOT, ProcessServer, eventually

WHILE_STARTING = 0.1
"""The share of kills that hit the service as it recovers from the one before."""


def crash_campaign(folder, *, seed, kills, **shift):
    """Kill a service on SQLite at random moments under load, and check its log after each."""
    random, location = Random(seed), Location(folder / "site")
    start_s, early = 0.0, 0
    with ProcessServer(location.folder) as server:
        mine = Mine([server.url], seed, **shift)
        for number in range(1, kills + 1):
            if start_s and random.random() < WHILE_STARTING:
                # The first half of a start is Python's imports.
                kill_while_starting(server, random.uniform(0.5, 1.1) * start_s)
                early += 1
            else:
                if server.process is None:
                    began = time.monotonic()
                    server.start()
                    start_s = time.monotonic() - began
                mine.await_random_moment(random)
                workers = children(server)
                server.kill()
                eventually(lambda: all_ended(workers))  # noqa: B023
            mine.audit(location)
            print(f"Kill {number}: sound up to position {mine.ledger.site.position}", flush=True)
        if server.process is None:
            server.start()
        mine.finish()
        assert server.stop() == 0
    mine.audit(location)
    assert "Traceback" not in server.log_path.read_text(), server.log_path
    return {"kills": kills, "of them while starting": early, **mine.figures()}


def kill_while_starting(server, after_s):
    command = ["serve", "--data", str(server.folder), "--port", str(server.port)]
    with (
        server.log_path.open("a") as log,
        subprocess.Popen(
            [sys.executable, "-m", "haulspot", *command], stdout=log, stderr=log, cwd=ROOT
        ) as process,
    ):
        time.sleep(after_s)
        assert process.poll() is None, "the service did not start"
        process.kill()


if __name__ == "__main__":
    main(crash_campaign, kills=200)
