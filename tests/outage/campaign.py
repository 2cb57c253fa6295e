"""What the crash and failover campaigns share: the load, the checks and the command line."""

import argparse
import asyncio
import random
import shutil
import tempfile
import threading
from pathlib import Path

from eventstore.replay import load_site
from haulspot.simulator.run import Options, run
from projections.verify import verify
from tests.outage.ledger import Ledger
from tests.support.service import eventually


class Mine:
    """The simulator, working shift after shift in a thread, with a fleet of each edition."""

    def __init__(self, urls, seed, trucks=None):
        self.ledger = Ledger()
        self.shifts = []
        self._options = {"url": ",".join(urls), "api": "mixed", "trucks": trucks, "minutes": 20}
        self._seed = seed
        self._failure = None
        self._closing = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def wait_until_working(self):
        before = self.ledger.acknowledged
        eventually(lambda: self._failure or self.ledger.acknowledged > before, timeout=120)
        self._raise()

    def finish(self):
        """Let the shift end, with every truck home."""
        self._closing = True
        self._thread.join()
        self._raise()

    def audit(self, location):
        """The ledger agrees with the log, a start loads what a replay gives, `verify` passes."""
        with location.open_log() as log:
            self.ledger.check(log)
            replayed = self.ledger.site
            assert load_site(log, location.snapshots, replayed.position) == replayed
            faults = verify(location, log, log.hash_at(replayed.position), lambda _: None).faults
        assert not faults, faults

    def figures(self):
        return {
            "commits": self.ledger.site.position,
            "shifts": len(self.shifts),
            "loads": sum(shift.loads for shift in self.shifts),
            **{f"{kind} checked": count for kind, count in sorted(self.ledger.checked.items())},
        }

    def _work(self):
        try:
            while not self._closing:
                seed = self._seed + len(self.shifts)
                witness = self.ledger.witness
                options = Options(seed=seed, witness=witness, patience_s=120, **self._options)
                self.shifts.append(shift := asyncio.run(run(options)))
                assert shift.clean, shift.summary()
                assert not shift.refusals, shift.summary()
        except Exception as error:
            self._failure = error

    def _raise(self):
        if self._failure:
            raise self._failure


def main(campaign, **counts):
    """Each of `counts` is an option of the command line, with its default."""
    parser = argparse.ArgumentParser(description=campaign.__doc__)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    for name, default in counts.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = vars(parser.parse_args())
    folder = Path(tempfile.mkdtemp(prefix="haulspot-campaign-"))
    print(f"Seed {arguments['seed']}. After a failure, the data and logs are in {folder}.")
    for name, figure in campaign(folder, **arguments).items():
        print(f"{name}: {figure}")
    print("No fault found.")
    shutil.rmtree(folder)
