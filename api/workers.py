"""Slow work runs in processes of its own, since a thread would share the dispatcher's GIL."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from domain.errors import Unavailable
from eventstore.errors import StoreError
from eventstore.location import Location

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")

_GRACE_S = 2.0
_local = threading.local()


class Worker(Generic[S]):
    """One object, made from the site's location on first use, that takes calls one at a time.

    Functions, arguments and results must pickle. The object may have a `close` method.
    """

    def __init__(self, make: Callable[[Location], S], location: Location, process: bool) -> None:
        self._make = make
        self._location = location
        self._process = process
        self._executor: Executor | None = None
        self._lifeline: Connection | None = None

    async def call(
        self, function: Callable[Concatenate[S, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        executor = self._executor = self._executor or self._start()
        try:
            future = executor.submit(_call, self._make, self._location, function, args, kwargs)
            result: T = await asyncio.wrap_future(future)
        except BrokenExecutor as error:
            if executor is self._executor:
                self._cut_off()
            raise Unavailable("WorkerLost", "A worker process ended; try again.") from error
        except StoreError as error:
            raise Unavailable("StoreUnavailable", str(error)) from error
        return result

    async def stop(self) -> None:
        if self._executor:
            with suppress(TimeoutError, BrokenExecutor):
                await asyncio.wait_for(asyncio.wrap_future(self._executor.submit(_close)), _GRACE_S)
            self._cut_off()

    def _start(self) -> Executor:
        if not self._process:
            return ThreadPoolExecutor(1, "haulspot-worker")
        context = multiprocessing.get_context("spawn")
        theirs, self._lifeline = context.Pipe(duplex=False)
        return ProcessPoolExecutor(1, context, _become_worker, (theirs,))

    def _cut_off(self) -> None:
        if self._lifeline:
            self._lifeline.close()
        if self._executor:
            self._executor.shutdown(wait=self._process, cancel_futures=True)
        self._executor = self._lifeline = None


class Workers:
    """One worker for each kind of object, started when it is first called."""

    def __init__(self, location: Location, *, processes: bool) -> None:
        self._location = location
        self._processes = processes
        self._workers: dict[object, Worker[Any]] = {}

    def of(self, make: Callable[[Location], S]) -> Worker[S]:
        if make not in self._workers:
            self._workers[make] = Worker(make, self._location, self._processes)
        return self._workers[make]

    async def stop(self) -> None:
        await asyncio.gather(*(worker.stop() for worker in self._workers.values()))


def _become_worker(lifeline: Connection) -> None:
    """Outlive neither the service's shutdown nor its being killed, and yield the CPU to it."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(5)
    threading.Thread(target=watch, daemon=True).start()


def _call(
    make: Callable[[Location], Any],
    location: Location,
    function: Callable[..., Any],
    args: tuple[Any, ...],
    kwargs: dict[str, Any],
) -> Any:
    if not hasattr(_local, "state"):
        _local.state = make(location)
    return function(_local.state, *args, **kwargs)


def _close() -> None:
    if close := getattr(vars(_local).pop("state", None), "close", None):
        close()
