"""Prints the table of docs/performance.md. Linux only: `python -m benchmarks [PART…]`."""

import sys
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import uvloop

from benchmarks import audits, growth, large_writes, latency, mqtt, positions, recovery, throughput
from benchmarks.rig import HEADING, Row
from tests.support.postgres import Cluster, programs


async def on_postgres(folder: Path) -> AsyncIterator[Row]:
    if programs() is None:
        print("PostgreSQL is not installed, so its rows are left out.", file=sys.stderr)
        return
    with Cluster() as cluster:
        for part in (latency.against_an_echo, throughput.messages):
            async for row in part(folder, "--database", cluster.new_database()):
                yield replace(row, what=f"PostgreSQL: {row.what}", at_most=None, at_least=None)


PARTS: dict[str, Callable[[Path], AsyncIterator[Row]]] = {
    "latency": latency.against_an_echo,
    "messages": throughput.messages,
    "mqtt": mqtt.against_a_websocket,
    "history": growth.long_history,
    "recovery": recovery.after_a_long_history,
    "audit": audits.of_a_long_history,
    "largest": latency.at_the_largest_site,
    "positions": positions.against_a_quiet_site,
    "zones": throughput.zone_rollout,
    "import": large_writes.pauses,
    "postgres": on_postgres,
}


async def main(names: list[str]) -> None:
    print(HEADING)
    for name in names:
        # In the checkout, since the temporary folder may be in memory, where fsync is free.
        with TemporaryDirectory(prefix=".bench-", dir=".") as folder:
            if name == "disk":
                print(f"\n{growth.disk(Path(folder))}")
                continue
            async for row in PARTS[name](Path(folder)):
                print(row, flush=True)


if __name__ == "__main__":
    known = [*PARTS, "disk"]
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"The parts are: {', '.join(known)}.")
    uvloop.run(main(sys.argv[1:] or known))
