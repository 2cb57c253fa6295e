"""`make prove`: search every scenario, or those whose names contain one of the arguments."""

import os
import sys
import time
from multiprocessing import Pool

from tests.checker.scenarios import SCENARIOS
from tests.checker.search import search


def _timed(scenario):
    began = time.monotonic()
    return scenario.name, search(scenario), time.monotonic() - began


def main(words):
    chosen = [each for each in SCENARIOS if not words or any(word in each.name for word in words)]
    if not chosen:
        return f"No scenario has {' or '.join(words)} in its name."
    states = broken = 0
    # A process each, so that one search's memory is gone before the next begins.
    with Pool(min(os.cpu_count(), 4), maxtasksperchild=1) as pool:
        for name, result, seconds in pool.imap_unordered(_timed, chosen):
            print(f"{name} ({seconds:.0f} s): {result}", flush=True)
            states, broken = states + result.states, broken + bool(result.why)
    print(f"{len(chosen)} scenarios, {states:,} states, {broken} with a counterexample")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
