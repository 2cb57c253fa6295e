"""Keeps Python's garbage collector from slowing a pass over the whole log."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_every(allocations: int) -> Iterator[None]:
    """With the usual 700, rows that are held in great numbers are each visited many times."""
    usual = gc.get_threshold()
    gc.set_threshold(allocations)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
