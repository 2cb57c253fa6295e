"""Keeps Python's garbage collector from pausing dispatch while a large value is built."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCH_INTERVAL_S = 0.0005

_lock = threading.Lock()
_holders = 0
_usual_interval_s = sys.getswitchinterval()


@contextmanager
def building_large_value() -> Iterator[None]:
    """No collection runs inside, and none that comes later visits what was built.

    One visit to 40,000 places takes longer than committing them. Reference counting still frees
    them. A thread that builds is also made to hand the GIL back to the dispatcher sooner.
    """
    global _holders
    with _lock:
        _holders += 1
        gc.disable()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                gc.freeze()
                gc.enable()
                sys.setswitchinterval(_usual_interval_s)
