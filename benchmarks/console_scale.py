"""How quickly does the console load, paint and rewind a site of 500 trucks and 40,000 places?

Run from the checkout, with Chromium: python -m benchmarks.console_scale [SCREENSHOT.png]
"""

import json
import math
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from domain.times import iso
from service.clock import now_ms
from tests.api.console.browsers import launch
from tests.support.ahs import Ahs, equipment, message, uid
from tests.support.service import ProcessServer

TRUCKS, AREAS, SPOTS_AN_AREA = 500, 100, 399
FRAMES = 120
DEGREES_A_METRE = 9e-6
COLUMNS = (
    "PlaceId,Type,Latitude,Longitude,Elevation,Heading,PlaceIO,Origin,PlaceState,"
    "Action,OwnerWayId,LinkWayId,LinkQueuePrimary,Capacity"
)

# Each frame moves the map, so all three layers are painted again, and the next is timed from it.
PAN = """async (frames) => {
  const map = document.getElementById("map"), times = [];
  const frame = () => new Promise(requestAnimationFrame);
  let last = await frame();
  for (let n = 0; n < frames; n++) {
    const key = n % 20 < 10 ? "ArrowLeft" : "ArrowRight";
    map.dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey: true }));
    const now = await frame();
    times.push(now - last);
    last = now;
  }
  return times;
}"""


def ground(area: int, east: float, north: float) -> tuple[float, float]:
    """A position in an area. Areas lie on a grid of 900 m."""
    east, north = east + area % 10 * 900, north + area // 10 * 900
    return -23 + north * DEGREES_A_METRE, 119 + east * DEGREES_A_METRE


def survey() -> Iterator[str]:
    yield COLUMNS
    for area in range(AREAS):
        queue, way = area * 1000 + 1, area + 1
        at = "{:.7f},{:.7f},500,90,PullThrough,Front,Open".format
        yield f"{queue},PrimaryQueue,{at(*ground(area, -80, 0))},,,{way},,5"
        for n in range(SPOTS_AN_AREA):
            where = at(*ground(area, n % 21 * 22, n // 21 * 22))
            yield f"{queue + 1 + n},Spot,{where},DumpPaddock,{way + 500},{way},{queue},"


def drive(ahs: Ahs, trucks: list[str], stop: threading.Event) -> None:
    """Each second every truck reports its position, and five begin a last mile."""
    second, last_mile = 0, 0
    while not stop.wait(1):
        second += 1
        for n, truck in enumerate(trucks):
            turn = n + second / 30
            latitude, longitude = ground(
                n % AREAS, 220 + 350 * math.sin(turn), 200 + 350 * math.cos(turn)
            )
            body: dict[str, object] = {
                "Latitude": latitude,
                "Longitude": longitude,
                "Elevation": 500,
                "Speed": 40,
            }
            body["Heading"] = int(math.degrees(turn) + 90) % 360
            body["Timestamp"] = iso(now_ms())
            ahs.write(json.dumps(message("MachinePositionV1", body, truck)))
        for _ in range(5):
            last_mile += 1
            truck, way = trucks[last_mile % TRUCKS], last_mile % AREAS + 1
            ahs.approach(truck, last_mile, way, ToType="Area", AreaId=way + 500)
            ahs.occupy(truck, last_mile, (way - 1) * 1000 + 1)
        ahs.drain()


@contextmanager
def busy_site(folder: Path) -> Iterator[ProcessServer]:
    with ProcessServer(folder / "site") as server:
        server.http.post("/api/places/import", content="\n".join(survey())).raise_for_status()
        trucks = [uid(0x1000 + n) for n in range(TRUCKS)]
        ahs = server.connect()
        ahs.fleet(*({**equipment(each), "HID": f"HT{n:03d}"} for n, each in enumerate(trucks)))
        server.get("/api/site")
        stop = threading.Event()
        driver = threading.Thread(target=drive, args=(ahs, trucks, stop))
        driver.start()
        try:
            yield server
        finally:
            stop.set()
            driver.join()


def timed(what: str, act: Callable[[], object], page: Page, selector: str, text: str) -> None:
    began = time.perf_counter()
    act()
    page.locator(selector, has_text=text).wait_for()
    print(f"{what}: {time.perf_counter() - began:.2f} s", flush=True)


def frames(what: str, page: Page) -> None:
    """Measure frames, in processor time too, which other work on the machine hardly changes."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    times = sorted(page.evaluate(PAN, FRAMES))
    metrics = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
    session.detach()
    median, p95 = statistics.median(times), times[int(FRAMES * 0.95)]
    cost = metrics["TaskDuration"] * 1000 / FRAMES
    print(f"Frame while panning, {what}: median {median:.0f} ms, p95 {p95:.0f} ms,", end=" ")
    print(f"{cost:.1f} ms of the main thread's processor time", flush=True)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        busy_site(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1920, "height": 1080})
        page.set_default_timeout(120_000)
        timed("Load", lambda: page.goto(server.url), page, "#tabs", "40,000")
        page.locator("#charts", has_text="completed").wait_for()
        frames("whole site", page)
        if sys.argv[1:]:
            page.screenshot(path=sys.argv[1])
        timed("Search", lambda: page.fill("#search", "spot 55200"), page, ".row", "Spot 55200")
        page.keyboard.press("Enter")
        frames("one paddock", page)
        expect(page.locator("#mode")).to_have_text("Live")
        timed("First rewind", lambda: page.click("#step-back"), page, "#past", "position")
        position = int(
            page.inner_text("#past").split("position ")[1].split(".")[0].replace(",", "")
        )
        wanted = f"position {position + 1:,}."
        timed("Step on", lambda: page.click("#step-on"), page, "#past", wanted)


if __name__ == "__main__":
    main()
