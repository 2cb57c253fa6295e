"""A worker's death costs at most the call that it was answering."""

import asyncio
import os
import signal

import pytest

from domain.errors import Unavailable
from eventstore.location import Location
from service.workers import Worker


def own_pid(_):
    return os.getpid()


def die(_):
    os._exit(1)


def fail(_):
    raise KeyError("a bug")


def test_a_worker_outlives_a_bug_is_replaced_if_it_dies_and_is_ended_if_it_hangs(tmp_path):
    async def run(worker):
        try:
            first = await worker.call(own_pid)
            with pytest.raises(KeyError, match="In a worker"):
                await worker.call(fail)
            assert await worker.call(own_pid) == first
            with pytest.raises(Unavailable, match="A worker process ended"):
                await worker.call(die)
            second = await worker.call(own_pid)
            os.kill(second, signal.SIGSTOP)
        finally:
            await worker.stop()
        with pytest.raises(ProcessLookupError):
            os.kill(second, 0)

    asyncio.run(run(Worker(str, Location(tmp_path), process=True)))
