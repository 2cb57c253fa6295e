"""Whoever works the AHS: a person at a terminal, or the simulator."""

import asyncio
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

_LOOK_EVERY_S = 0.02


class Player(Protocol):
    """The kit's clock, too, so that the simulator need not wait in earnest."""

    attended: bool
    """Whether someone is there to press Enter."""
    typed: str | None
    """The last line that they typed, until the kit takes it."""

    def now(self) -> float: ...

    def cue(self, action: str, truck_id: str | None, spot_id: int | None) -> None:
        """Do what the kit has just asked for in words."""

    async def step(self, until: float) -> None:
        """Let a little time pass, but not beyond `until`."""


class Person:
    def __init__(self) -> None:
        self.attended = sys.stdin is not None and sys.stdin.isatty()
        self.typed: str | None = None
        self._began = time.monotonic()

    def now(self) -> float:
        return time.monotonic() - self._began

    def cue(self, action: str, truck_id: str | None, spot_id: int | None) -> None:
        """A person reads the words."""

    async def step(self, until: float) -> None:
        await asyncio.sleep(min(_LOOK_EVERY_S, max(0, until - self.now())))

    @contextmanager
    def at_the_keyboard(self) -> Iterator[None]:
        if not self.attended:
            yield
            return
        loop, keyboard = asyncio.get_running_loop(), sys.stdin.fileno()

        def read() -> None:
            if line := os.read(keyboard, 1024):
                self.typed = line.decode(errors="replace").strip().lower()
            else:
                self.attended = False
                loop.remove_reader(keyboard)

        loop.add_reader(keyboard, read)
        try:
            yield
        finally:
            loop.remove_reader(keyboard)
