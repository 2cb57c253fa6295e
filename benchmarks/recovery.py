"""Recovery and reports with a long log, against one of a tenth of its length."""

import shutil
import time
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.growth import time_to_first_grant
from benchmarks.long_logs import LONG, copy_of, long_logs
from benchmarks.rig import Row, cold_service, in_turns, timed
from domain.site.site import Site
from eventstore.location import Location
from eventstore.replay import load_site, replay
from projections.reading import Reports
from projections.rebuild import rebuild
from projections.stats import Period
from service.clock import now_ms
from service.settings import DEFAULTS

_SIZES = f"{LONG:,} events against {LONG // 10:,}"
_HOUR_MS = 3_600_000
_TURNS, _WHOLE_TURNS = 9, 3


async def after_a_long_history(folder: Path) -> AsyncIterator[Row]:
    short, long, _ = long_logs()

    def compared(seconds: Callable[[Path], float], *sites: Path) -> tuple[float, float]:
        slow, quick = in_turns([partial(seconds, site) for site in sites], _TURNS)
        return slow, quick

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
        events, every = load_site(log, location.snapshots).event_number, DEFAULTS.snapshot_every
        whole = timed(lambda: rebuild(location, log, log.head()[0], every, lambda _: None))
        ours, plain = in_turns([whole, timed(lambda: replay(Site(), log))], _WHOLE_TURNS)
    what = f"Rebuild of {LONG // 10:,} events against a plain replay"
    yield Row(what, events / ours, events / plain, "/s", at_least=0.4)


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
