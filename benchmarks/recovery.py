"""Recovery and reports with a long log, against one of a tenth of its length."""

import shutil
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from statistics import median

from benchmarks.growth import time_to_first_grant
from benchmarks.long_logs import LONG, copy_of, long_logs
from benchmarks.rig import Row, cold_service
from domain.site.site import Site
from eventstore.location import Location
from eventstore.replay import replay
from projections.reading import Reports
from projections.rebuild import rebuild
from projections.stats import Period
from service.clock import now_ms
from service.settings import DEFAULTS

_SIZES = f"{LONG:,} events against {LONG // 10:,}"
_HOUR_MS = 3_600_000
_TURNS = 3


async def after_a_long_history(folder: Path) -> AsyncIterator[Row]:
    short, long, _ = long_logs()

    def compared(seconds: Callable[[Path], float], *sites: Path) -> tuple[float, float]:
        slow, quick = zip(*([seconds(site) for site in sites] for _ in range(_TURNS)), strict=True)
        return median(slow), median(quick)

    yield Row(f"A shift's report, {_SIZES}", *compared(_shift, long, short), "s", at_most=1.3)
    yield Row(f"All-time measures, {_SIZES}", *compared(_report, long, short), "s", at_most=3)

    # Copies, since a service adds to its log. The second is rebuilt below.
    copies = [copy_of(site, folder / site.name) for site in (long, short)]
    starts = [[await time_to_first_grant(site) for site in copies] for _ in range(_TURNS)]
    slow, quick = map(median, zip(*starts, strict=True))
    yield Row(f"Start-up to first grant, {_SIZES}", slow, quick, "s", at_most=1.3)
    what = f"Start-up to first read of alerts, read models deleted, {_SIZES}"
    yield Row(what, *compared(_first_alerts, *copies), "s", at_most=1.3)
    shutil.rmtree(copies[0])

    location = Location(copies[1])
    with location.open_log() as log:
        began = time.perf_counter()
        events = replay(Site(), log).event_number
        replayed = time.perf_counter()
        rebuild(location, log, log.head()[0], DEFAULTS.snapshot_every, lambda _: None)
        rates = events / (time.perf_counter() - replayed), events / (replayed - began)
    yield Row(
        f"Rebuild of {LONG // 10:,} events against a plain replay", *rates, "/s", at_least=0.4
    )


def _first_alerts(site: Path) -> float:
    for path in site.glob("views.db*"):
        path.unlink()
    began = time.perf_counter()
    with cold_service(site) as served:
        served.get("/api/alerts")
        return time.perf_counter() - began


def _shift(site: Path) -> float:
    """The log's first twelve hours, since those have the most after them."""
    with Location(site).open_log() as log:
        since_ms = next(log.commits()).record().time_ms
    return _report(site, since_ms, since_ms + 12 * _HOUR_MS)


def _report(site: Path, since_ms: int | None = None, until_ms: int | None = None) -> float:
    reports = Reports(Location(site))
    began = time.perf_counter()
    reports.stats(Period(since_ms, until_ms, now_ms(), 24))
    reports.close()
    return time.perf_counter() - began
