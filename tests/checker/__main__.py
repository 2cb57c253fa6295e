"""`make prove`: search every scenario, or those whose names contain one of the arguments.

It also breaks each rule of `broken_rules` in turn, and fails if that goes unnoticed.
"""

import os
import sys
import time
from multiprocessing import Pool

from tests.checker.broken_rules import BROKEN, is_caught, search_with_broken
from tests.checker.scenarios import SCENARIOS
from tests.checker.search import search

WHOLE = {f"unless {rule}": scenario for rule, (_, scenario, _) in BROKEN.items()}
WHOLE |= {each.name: each for each in SCENARIOS}
WITH_A_BREAK = {f"broken: {rule}": rule for rule in BROKEN}


def _run(name):
    """Whether it passed, the states that count, and what to print."""
    began = time.monotonic()
    if rule := WITH_A_BREAK.get(name):
        result = search_with_broken(rule)
        passed, states = is_caught(rule, result), 0
        text = (
            f"caught in {len(result.steps)} steps. {result.why}" if passed else f"MISSED {result}"
        )
    else:
        result = search(WHOLE[name])
        passed, states, text = result.why is None, result.states, str(result)
    return passed, states, f"{name} ({time.monotonic() - began:.0f} s): {text}"


def main(words):
    names = [n for n in (*WITH_A_BREAK, *WHOLE) if not words or any(word in n for word in words)]
    if not names:
        return f"No scenario has {' or '.join(words)} in its name."
    total = failed = 0
    # A process each, so that one search's memory is gone before the next begins.
    with Pool(min(os.cpu_count(), 4), maxtasksperchild=1) as pool:
        for passed, states, text in pool.imap_unordered(_run, names):
            print(text, flush=True)
            total, failed = total + states, failed + (not passed)
    print(f"{len(names)} searches, {total:,} states with the rules whole, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
