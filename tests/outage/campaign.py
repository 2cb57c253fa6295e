"""python -m tests.outage.campaign --blows 1000

Deals seeded blows to sites under load, on servers that it starts itself. Each shift is a new site.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from math import inf
from pathlib import Path
from random import Random, randrange

from tests.outage.blows import BLOWS
from tests.outage.servers import TOPOLOGIES
from tests.outage.shift import Shift

TAKEOVER_S = 5.0
"""From the kill of a leader until the other node is ready, for a site that runs alone."""
_BLOWS_A_SHIFT = 25


@dataclass
class Report:
    """Of one shift."""

    outcomes: list = field(default_factory=list)
    checked: Counter = field(default_factory=Counter)
    fault: str | None = None


def choose_blows(topology, seed, count, among=BLOWS):
    blows = [BLOWS[name] for name in among if topology in BLOWS[name].topologies]
    chosen = Random(seed).choices(blows, [blow.weight for blow in blows], k=count)
    return [blow.name for blow in chosen]


def work_shift(folder, topology, seed, blows, takeover_s=inf):
    """Deal these blows to a new site, up to the first fault."""
    report, doing = Report(), "the start"
    try:
        with Shift(folder, topology, seed) as shift:
            report.checked = shift.ledger.checked
            shift.start()
            for number, name in enumerate(blows, 1):
                doing = f"blow {number}, {name}, after {blows[max(number - 4, 0) : number - 1]}"
                report.outcomes.append(outcome := shift.strike(BLOWS[name]))
                if name == "kill" and topology != "sqlite":
                    assert outcome.ready_s < takeover_s, f"A takeover took {outcome.ready_s:.1f} s."
            doing = "the audit"
            shift.finish()
            report.checked["commits"] = shift.ledger.site.position
    except Exception as error:
        why = str(error) if isinstance(error, AssertionError) else ""
        report.fault = f"In {doing}: {why or traceback.format_exc()}"
    return report


def table(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.blow, outcome.topology].append(outcome)
    keys = [(blow, topology) for blow in BLOWS for topology in TOPOLOGIES]
    lines = [
        "| Blow | Topology | Times | Commits lost | Answers lost | Blows that lost any "
        "| Unconfirmed | Median until ready | Longest |",
        "|---|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    lines += [_row(*key, groups[key]) for key in keys if key in groups]
    return "\n".join([*lines, _row("All", "", outcomes, timed=False)])


def _row(blow, topology, outcomes, timed=True):
    seconds = [each.ready_s for each in outcomes if timed and each.ready_s is not None]
    cells = [
        f"{blow:16}",
        f"{topology:8}",
        *(
            f"{count:5}"
            for count in (
                len(outcomes),
                sum(each.lost_commits for each in outcomes),
                sum(each.lost_answers for each in outcomes),
                sum(bool(each.lost_commits or each.lost_answers) for each in outcomes),
                sum(each.unconfirmed for each in outcomes),
            )
        ),
        *(f"{of(seconds):.2f} s" if seconds else " " * 6 for of in (statistics.median, max)),
    ]
    return f"| {' | '.join(cells)} |"


def _arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blows", type=int, default=100)
    parser.add_argument("--seed", type=int, default=randrange(10**6))
    parser.add_argument("--topology", nargs="+", choices=TOPOLOGIES, default=list(TOPOLOGIES))
    parser.add_argument("--only", nargs="+", choices=BLOWS, default=list(BLOWS), help="these blows")
    parser.add_argument("--at-once", type=int, default=2 * os.cpu_count(), help="this many sites")
    arguments = parser.parse_args()
    possible = {topology for name in arguments.only for topology in BLOWS[name].topologies}
    arguments.topology = [each for each in arguments.topology if each in possible]
    if not arguments.topology:
        parser.error("none of these blows applies to these topologies")
    return arguments


def main():
    arguments, began = _arguments(), time.monotonic()
    root = Path(tempfile.mkdtemp(prefix="haulspot-campaign-"))
    print(f"Seed {arguments.seed}. The data and logs of a shift that fails stay in {root}.")
    outcomes, checked, faults, shifts = [], Counter(), 0, {}
    alone = arguments.at_once == 1 or arguments.blows <= _BLOWS_A_SHIFT
    work = partial(work_shift, takeover_s=TAKEOVER_S if alone else inf)
    with ProcessPoolExecutor(arguments.at_once) as pool:
        counts = range(arguments.blows, 0, -_BLOWS_A_SHIFT)
        for number, (left, topology) in enumerate(zip(counts, cycle(arguments.topology))):
            seed, count = arguments.seed + number, min(left, _BLOWS_A_SHIFT)
            (folder := root / f"{topology}-{seed}").mkdir()
            blows = choose_blows(topology, seed, count, arguments.only)
            again = f"--topology {topology} --seed {seed} --blows {count}"
            shifts[pool.submit(work, folder, topology, seed, blows)] = folder, again
        for done in as_completed(shifts):
            (folder, again), report = shifts[done], done.result()
            outcomes += report.outcomes
            checked += report.checked
            print(f"{again}: {report.fault or 'sound'}", flush=True)
            if report.fault:
                faults += 1
            else:
                shutil.rmtree(folder)
    print(f"\n{table(outcomes)}\n")
    print("Checked:", ", ".join(f"{count} {kind}" for kind, count in sorted(checked.items())))
    print(f"{faults} of {len(shifts)} shifts failed, in {time.monotonic() - began:.0f} s.")
    if not faults:
        root.rmdir()
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
