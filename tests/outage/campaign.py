"""What the crash and failover campaigns share: the load, the checks and the command line."""

import argparse
import asyncio
import itertools
import random
import shutil
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

from eventstore.replay import load_site
from haulspot.simulator.control import Control
from haulspot.simulator.endpoints import Endpoints
from haulspot.simulator.options import Options
from haulspot.simulator.run import run
from projections.verify import verify
from tests.outage.ledger import Ledger
from tests.support.ahs import primary
from tests.support.service import eventually

_MOST_REPORTS_A_RUN = 80


class Mine:
    """The simulator, working shift after shift in a thread, with a fleet of each edition.

    It waits for each answer, so a surveyor writes beside it to keep a commit under way.
    """

    def __init__(self, urls, seed, trucks=None, minutes=20):
        self.ledger = Ledger()
        self.shifts = []
        self._options = Options(
            url=",".join(urls),
            api="mixed",
            seed=seed,
            trucks=trucks,
            minutes=minutes,
            patience_s=120,
            witness=self._witness,
        )
        self._reports = 0
        self._stirring = asyncio.Event()
        self._failure = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def await_random_moment(self, random):
        """Counted in the trucks' reports, so that it falls in traffic on a slow machine too."""
        until = self._reports + random.randint(1, _MOST_REPORTS_A_RUN)
        eventually(lambda: self._failure or self._reports >= until, timeout=120)
        self._raise()
        time.sleep(random.uniform(0, 0.02))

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
            "loads": sum(shift.world.loads for shift in self.shifts),
            **{f"{kind} checked": count for kind, count in sorted(self.ledger.checked.items())},
        }

    def _witness(self, what, document):
        self.ledger.witness(what, document)
        if what == "acknowledged":
            self._reports += 1
            self._stirring.set()

    def _run(self):
        try:
            asyncio.run(self._work())
        except Exception as error:
            self._failure = error

    async def _work(self):
        async with asyncio.TaskGroup() as tasks:
            surveyor = tasks.create_task(self._survey())
            while not (self._closing and self.shifts):
                seed = self._options.seed + len(self.shifts)
                self.shifts.append(shift := await run(replace(self._options, seed=seed)))
                assert shift.clean, shift.summary()
                assert not shift.world.radio.refusals, shift.summary()
            surveyor.cancel()

    async def _survey(self):
        """Keeps turning a queue that no truck uses."""
        endpoints = Endpoints(self._options.url, self._options.patience_s)
        control = Control(endpoints, self._options, on_write=self._stirring.clear)
        try:
            await control.write("POST", "/api/places", primary(900_000, way=900_000))
            for turn in itertools.count():
                await self._stirring.wait()
                await control.write("PATCH", "/api/places/900000", {"Heading": turn % 360})
        finally:
            await control.close()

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
