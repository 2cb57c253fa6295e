"""Keeps Python's garbage collector from slowing a pass over the whole log."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 500_000
"""Between collections. It is more than the read models gather for one write."""


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """With the usual 700, rows that are held in great numbers are each visited many times."""
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
