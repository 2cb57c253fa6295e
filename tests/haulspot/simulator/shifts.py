"""Short shifts for tests."""

import asyncio
from pathlib import Path

from haulspot.simulator.options import Options
from haulspot.simulator.run import run

SMALL_PIT = Path(__file__).with_name("small_pit.json")


def shift(server, on_event=None, **options):
    """By default, one cycle for each of three trucks in the small pit."""
    usual = {"url": server.url, "scenario": SMALL_PIT, "trucks": 3, "minutes": 1}
    return asyncio.run(run(Options(**{**usual, **options}), on_event))


def findings(result):
    return result.summary()["Findings"]
