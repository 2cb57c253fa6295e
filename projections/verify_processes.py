"""Runs `verify`'s lanes side by side: the first in this process, and each other in its own."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes import c_int64
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from eventstore.errors import StoreError, StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from projections.collector import collecting_seldom
from projections.verify_lane import Board, Copy, Lane, Outcome, Share


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Lanes:
    """The processes start at once, so that they load while the caller gets ready."""

    def __init__(self, location: Location, count: int) -> None:
        self.count = count
        self._others: list[tuple[BaseProcess, Connection]] = []
        self._board = Board(c_int64(), c_int64())
        if count > 1:
            context = multiprocessing.get_context("spawn")
            self._board = Board(context.RawValue(c_int64), context.RawValue(c_int64))
            for _ in range(count - 1):
                ours, theirs = context.Pipe()
                arguments = location, self._board, theirs
                process = context.Process(target=_serve, args=arguments, daemon=True)
                with theirs:
                    process.start()
                self._others.append((process, ours))

    def run(
        self,
        log: Log,
        shares: Sequence[Share],
        copies: Sequence[Copy],
        progress: Callable[[int], None] | None,
    ) -> list[Outcome]:
        """The first lane has the copies."""
        with _unless_dead():
            for (_, pipe), share in zip(self._others, shares[1:], strict=True):
                pipe.send(share)
        with collecting_seldom():
            outcomes = [Lane(shares[0], self._board, copies).run(log, progress)]
        with _unless_dead():
            outcomes += [pipe.recv() for _, pipe in self._others]
        if unopened := [each for each in outcomes if isinstance(each, StoreError)]:
            raise unopened[0]
        return outcomes

    def close(self) -> None:
        for process, pipe in self._others:
            process.kill()
            process.join()
            pipe.close()


def _serve(location: Location, board: Board, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError), collecting_seldom():
        share = pipe.recv()
        try:
            with location.open_log() as log:
                pipe.send(Lane(share, board).run(log))
        except StoreError as error:
            pipe.send(error)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _unless_dead() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise StoreUnavailable(
            "One of verify's processes has died, so the check is incomplete. "
            "If memory is short, try --jobs 1."
        ) from error
