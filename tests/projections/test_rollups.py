import json
import random
from contextlib import closing

import pytest

from domain.fleet.telemetry_commands import ReportPayload
from projections import projector, stats
from projections.reading import Reports
from projections.rollups import DAY_MS
from projections.stats import Period
from tests.support import shift
from tests.support.shift import HT017, HT042, Scribe, project

MARCH_MS = 1_740_787_200_000


@pytest.fixture
def month(site, monkeypatch):
    """Loads at odd times, a stay of days on the spot, quiet days, and a weighing a week late."""
    monkeypatch.setattr(shift, "at", lambda text: text)
    monkeypatch.setattr(projector, "COMMITS_PER_TRANSACTION", 7)
    chance, clock = random.Random(1), [MARCH_MS + DAY_MS // 2]

    def later(most_ms):
        clock[0] += chance.randint(most_ms // 2, most_ms)
        return stats.iso(clock[0])

    with Scribe(site) as s:
        s.leave(later(1000), HT042, 2)
        for trip in range(10, 50):
            s.approach(later(3 * DAY_MS if trip == 30 else DAY_MS // 2), HT017, trip)
            s.leave(later(50_000), HT017, 1, trip)
            s.occupy(later(90_000), HT017, 2, trip)
            s.do(later(1000), ReportPayload(HT017, 200 + trip))
            s.leave(later(4 * DAY_MS if trip == 20 else 400_000), HT017, 2, trip)
        s.approach(later(8 * DAY_MS), HT042, 60)
        s.do(later(DAY_MS), ReportPayload(HT017, 300))
    project(site)
    return s.location


def test_roll_ups_give_the_exact_measures_within_the_stated_error(month, monkeypatch, cli):
    def measured(since_ms, until_ms):
        with closing(Reports(month)) as reports:
            return json.loads(reports.stats(Period(since_ms, until_ms, 0, 5))[1])

    periods = [(None, None), (MARCH_MS + 5 * DAY_MS + 7, MARCH_MS + 18 * DAY_MS + 9)]
    rolled = [measured(*period) for period in periods]
    monkeypatch.setattr(stats, "_EXACT_UP_TO_MS", 10**15)
    for found, exact in zip(rolled, (measured(*period) for period in periods), strict=True):
        assert (found.pop("Approximate"), exact.pop("Approximate")) == (True, False)
        tallies = ([each["Site"], *each["Places"], *each["Trucks"]] for each in (found, exact))
        for one, other in zip(*tallies, strict=True):
            for key in (key for key in one if key.endswith("Seconds")):
                for figure in ("Median", "P95"):
                    wanted = other[key].pop(figure)
                    assert one[key].pop(figure) == (wanted and pytest.approx(wanted, rel=0.016))
        for one, other in zip(found.pop("Series"), exact.pop("Series"), strict=True):
            for key in ("LastMiles", "TonnesLoaded", "TonnesDumped"):
                assert one[key] == other[key]
            assert one["SpotUse"] == pytest.approx(other["SpotUse"], abs=0.002)
        assert found == exact
    assert rolled[0]["Site"]["TonnesLoaded"] == sum(range(210, 249)) + 300
    assert "Read models: equal" in cli("verify", "--data", month.folder).out


def test_an_hour_within_a_long_stay_counts_as_use(month):
    with closing(Reports(month)) as reports:
        days = (MARCH_MS + day * DAY_MS for day in range(1, 12))
        hours = [reports.stats(Period(start, start + 3_600_000, 0, 1))[1] for start in days]
    assert [json.loads(hour)["Site"]["SpotUse"] for hour in hours].count(1) >= 2
