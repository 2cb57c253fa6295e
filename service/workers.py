"""Workers: processes for slow work, since a thread would share the dispatcher's GIL.

`ProcessPoolExecutor` will not do: it waits for ever on a worker killed half way through an answer.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from domain.errors import Unavailable
from eventstore.errors import StoreError
from eventstore.location import Location
from service.collector import building_large_value
from service.logs import format_in_force

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")

GC_THRESHOLD = 20_000
"""Allocations between collections. With the usual 700, a batch is visited many times over."""

_GRACE_S = 2.0
_LARGE_ANSWER_BYTES = 1 << 20

_Call = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class Worker(Generic[S]):
    """One object, made from the site's location on first use, that takes calls one at a time.

    Functions, arguments and results must pickle. The object may have a `close` method.
    """

    def __init__(self, make: Callable[[Location], S], location: Location, process: bool) -> None:
        local = _InThread(partial(make, location))
        self._host = _InProcess(local) if process else local
        self._thread = ThreadPoolExecutor(1, "haulspot-worker")
        self._stopping = False

    async def call(
        self, function: Callable[Concatenate[S, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        if self._stopping:
            raise Unavailable("Stopping", "The service is stopping.")
        try:
            future = self._thread.submit(self._host.call, (function, args, kwargs))
            result: T = await asyncio.wrap_future(future)
        except StoreError as error:
            raise Unavailable("StoreUnavailable", str(error)) from error
        return result

    def reset(self) -> None:
        """Have the object made anew for the next call."""
        if not self._stopping:
            self._thread.submit(self._host.close)

    async def stop(self) -> None:
        if self._stopping:
            return
        self._stopping = True
        closing = asyncio.wrap_future(self._thread.submit(self._host.close))
        await asyncio.wait([closing], timeout=_GRACE_S)
        if isinstance(self._host, _InProcess):
            self._host.kill()
            await closing
        self._thread.shutdown(wait=False)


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

    def reset(self, *, but: object) -> None:
        """Have the workers forget what they have read."""
        for make, worker in self._workers.items():
            if make is not but:
                worker.reset()

    async def stop(self) -> None:
        await asyncio.gather(*(worker.stop() for worker in self._workers.values()))


class _InThread:
    """Holds a worker's object, and calls it in the calling thread."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._made: Any = None

    def call(self, call: _Call) -> Any:
        function, args, kwargs = call
        if self._made is None:
            self._made = self._make()
        return function(self._made, *args, **kwargs)

    def close(self) -> None:
        made, self._made = self._made, None
        if close := getattr(made, "close", None):
            close()


class _InProcess:
    """Holds a worker's object in a child process, which is replaced if it dies."""

    def __init__(self, local: _InThread) -> None:
        self._local = local
        self._child: tuple[multiprocessing.process.BaseProcess, Connection] | None = None
        self._killed = False

    def call(self, call: _Call) -> Any:
        request = pickle.dumps(call)
        try:
            try:
                answer = self._ask(request)
            except ConnectionError:
                # Not a plain end of file: it died with the request unread, so not because of it.
                self._reap()
                answer = self._ask(request)
        except (EOFError, OSError) as error:
            self._reap()
            raise Unavailable("WorkerLost", "A worker process ended; try again.") from error
        with building_large_value() if len(answer) > _LARGE_ANSWER_BYTES else nullcontext():
            failed, outcome = pickle.loads(answer)
        if failed:
            raise outcome
        return outcome

    def close(self) -> None:
        if self._child:
            process, pipe = self._child
            pipe.close()
            process.join()
            self._child = None

    def kill(self) -> None:
        """Kill the process for good. Any thread may call it."""
        self._killed = True
        if child := self._child:
            child[0].kill()

    def _ask(self, request: bytes) -> bytes:
        if self._child is None and not self._killed:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(
                    target=_work, args=(self._local, theirs, format_in_force())
                )
                process.start()
            self._child = process, ours
        if self._child is None or self._killed:
            raise EOFError
        pipe = self._child[1]
        pipe.send_bytes(request)
        return pipe.recv_bytes()

    def _reap(self) -> None:
        if self._child:
            process, pipe = self._child
            process.kill()
            process.join()
            pipe.close()
            self._child = None


def _work(local: _InThread, pipe: Connection, log_format: logging.Formatter | None) -> None:
    """A worker process's main loop. It yields the CPU to the service, and ends with it."""

    def watch() -> None:
        if service := multiprocessing.parent_process():
            service.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(10)
    gc.set_threshold(GC_THRESHOLD)
    logging.basicConfig()
    logging.getLogger().handlers[0].setFormatter(log_format)
    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(local, pipe.recv_bytes()))
    local.close()
    os._exit(0)  # Tearing down a large site object by object would only delay the stop.


def _answer(local: _InThread, request: bytes) -> bytes:
    try:
        return pickle.dumps((False, local.call(pickle.loads(request))))
    except Exception as error:
        trace = traceback.format_exc()
        error.add_note(f"In a worker:\n{trace}")
        try:
            pickle.loads(answer := pickle.dumps((True, error)))
        except Exception:
            return pickle.dumps((True, RuntimeError(trace)))
        return answer
