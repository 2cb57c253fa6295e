"""Does a map ten times the size cost about ten times as much, and does dispatch go on meanwhile?

Run from the checkout, on Linux: python -m benchmarks.map_scale
Exits 1 if time or peak memory grows more than twelvefold.
"""

import json
import math
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from benchmarks.rig import cpu_seconds, family, memory_mib
from tests.support.ahs import T1, primary, spot
from tests.support.maps import ORIGIN, arc, build, ring
from tests.support.service import ProcessServer

SIZES = (10_000, 100_000)
MOST = 12
PITCH_M = 40
WAY = 9_000_000


def grid(size: int) -> bytes:
    """A square map of straight edges east and curved ones north. Each row and column is a way."""
    side = math.isqrt(size - 1) + 1
    points = {f"n{i}": (i % side * PITCH_M, i // side * PITCH_M) for i in range(size)}
    roads = []
    for i in range(size):
        x, y = points[f"n{i}"]
        if (i + 1) % side and i + 1 < size:
            roads.append((f"n{i}", f"n{i + 1}", {"way": 1 + i // side}))
        if i + side < size:
            bend = arc((x, y), (x, y + PITCH_M), (x - 48, y + PITCH_M / 2), False)
            fields = {"way": 1000 + i % side, "curves": [bend], "distEstimate": 41.1}
            roads.append((f"n{i}", f"n{i + side}", fields))
    return json.dumps(build(points, roads), separators=(",", ":")).encode()


def peak_mib(pid: int) -> float:
    return memory_mib(pid, "VmHWM")


@contextmanager
def grants_flowing(site: ProcessServer) -> Iterator[list[float]]:
    """One truck approaches and leaves over and over. Yields the milliseconds each grant took."""
    site.post("/api/places", primary(10**6, WAY))
    site.post("/api/places", spot(10**6 + 1, (WAY, 10**6)))
    ahs, waits, done = site.connect().fleet(T1), [], threading.Event()

    def drive() -> None:
        while not done.wait(0.02):
            last_mile, began = len(waits) + 1, time.perf_counter()
            ahs.approach(T1, last_mile, WAY)
            while (heard := ahs.hear()).kind != "OccupyPlaceV1":
                pass
            waits.append((time.perf_counter() - began) * 1000)
            assert heard.body["SpotId"] == 10**6 + 1
            ahs.leave(T1, last_mile, 10**6 + 1)

    with ThreadPoolExecutor(1) as pool:
        driving = pool.submit(drive)
        try:
            yield waits
        finally:
            done.set()
        driving.result()


def measure(size: int, folder: Path) -> dict[str, float]:
    data, figures = grid(size), {}
    route = {"agent": "Truck", "profile": "Laden", "from": "n0", "to": f"n{size - 1}"}
    with ProcessServer(folder) as site:

        def timed(name: str, method: str, path: str, **options: object) -> None:
            began = time.perf_counter()
            with site.http.stream(method, path, timeout=900, **options) as response:
                assert response.status_code == 200, response.read()
                for _ in response.iter_raw():
                    pass
            figures[f"{name}, s"] = time.perf_counter() - began

        # This also starts the workers, which is no part of a map's cost.
        site.http.put("/api/map/georeference", json=ORIGIN).raise_for_status()
        geometry = {"type": "Polygon", "coordinates": [ring((500, 500, 900, 900))]}
        properties = {"name": "Blast", "policies": {"exclusion": {}}}
        zone = site.post(
            "/api/zones", {"type": "Feature", "geometry": geometry, "properties": properties}
        )
        site.get("/api/zones/" + zone["Zone"]["id"])
        pids = family(site.process.pid)
        idle_cpu, idle_mib = sum(map(cpu_seconds, pids[1:])), sum(map(peak_mib, pids))
        with grants_flowing(site) as waits:
            timed("Import", "PUT", "/api/map?message=Survey", content=data)
            timed("Export", "GET", "/api/map")
            timed("First route", "GET", "/api/map/route", params=route)
            timed("Next route", "GET", "/api/map/route", params=route)
        pids = family(site.process.pid)
        return figures | {
            "All four, s": sum(figures.values()),
            "Workers' CPU, s": sum(map(cpu_seconds, pids[1:])) - idle_cpu,
            "Peak memory, MiB": sum(map(peak_mib, pids)),
            "Peak memory above idle, MiB": sum(map(peak_mib, pids)) - idle_mib,
            "Dispatcher's peak memory, MiB": peak_mib(pids[0]),
            "File, MiB": len(data) / 2**20,
            "Grants meanwhile": len(waits),
            "Median grant, ms": statistics.median(waits),
            "Slowest grant, ms": max(waits),
        }


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (measure(size, Path(scratch) / str(size)) for size in SIZES)
    print(f"{'Nodes':<32}{SIZES[0]:>10,}{SIZES[1]:>10,}{'Ratio':>8}")
    for name, value in small.items():
        print(f"{name:<32}{value:>10.2f}{large[name]:>10.2f}{large[name] / value:>8.1f}")
    return int(any(large[k] > MOST * small[k] for k in ("All four, s", "Peak memory, MiB")))


if __name__ == "__main__":
    sys.exit(main())
