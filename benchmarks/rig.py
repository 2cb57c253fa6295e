"""What the benchmarks share: servers in processes of their own, and rows of results."""

import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx


@dataclass(frozen=True)
class Row:
    what: str
    measured: float
    baseline: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float:
        return self.measured / self.baseline

    def __str__(self) -> str:
        target, met = "", ""
        if self.at_most:
            target, met = f"≤ {self.at_most:g}", "met" if self.ratio <= self.at_most else "MISSED"
        elif self.at_least:
            target, met = f"≥ {self.at_least:g}", "met" if self.ratio >= self.at_least else "MISSED"
        figures = (f"{_figure(each)} {self.unit}" for each in (self.measured, self.baseline))
        return f"| {self.what} | {' | '.join(figures)} | {self.ratio:.2f} | {target} | {met} |"


_HTTP = httpx.Client(timeout=600, trust_env=False, headers={"Connection": "close"})
HEADING = "| What | Measured | Baseline | Ratio | Target | |\n|---|--:|--:|--:|---|---|"


@dataclass(frozen=True)
class Served:
    url: str
    pid: int

    def socket_url(self, path: str = "/ws/v1") -> str:
        return self.url.replace("http", "ws", 1) + path

    def get(self, path: str, **params: str | int) -> httpx.Response:
        """A read, which waits for the read models to catch up."""
        return _HTTP.get(self.url + path, params=params).raise_for_status()


@contextmanager
def started(module: str, *arguments: object) -> Iterator[Served]:
    """A server that prints its address on its first line."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield Served(re.findall(r"http://\S+", process.stdout.readline())[0], process.pid)
        finally:
            process.terminate()


@contextmanager
def service(folder: Path, *options: object) -> Iterator[Served]:
    """`haulspot serve`, once its read models have caught up and its workers have settled."""
    with cold_service(folder, *options) as served:
        served.get("/api/site")
        wait_until_idle(served.pid)
        yield served


@contextmanager
def cold_service(folder: Path, *options: object) -> Iterator[Served]:
    quiet = ("--log-level", "error", "--port", 0, "--log-limit", 10**9)
    with started("haulspot", "serve", "--data", folder, *quiet, *options) as served:
        yield served


def wait_until_idle(pid: int) -> None:
    used = -1.0
    while (now := sum(map(cpu_seconds, family(pid)))) - used > 0.05:
        used = now
        time.sleep(1.2)


def family(pid: int) -> list[int]:
    listed = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(int(child) for path in listed for child in path.read_text().split())]


def memory_mib(pid: int, field: str) -> float:
    """A process's memory: `VmRSS` for now, `VmHWM` for the peak."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def in_turns(runs: Sequence[Callable[[], float]], turns: int) -> list[float]:
    """The median of each. They take turns, so that a slow spell of the machine falls on all."""
    results = [[run() for run in runs] for _ in range(turns)]
    return [statistics.median(each) for each in zip(*results, strict=True)]


def timed(work: Callable[[], object]) -> Callable[[], float]:
    """A function that does the work, and returns the seconds that it took."""

    def run() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return run


def p99(samples: Sequence[float]) -> float:
    return statistics.quantiles(samples, n=100)[98]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
