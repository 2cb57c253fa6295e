import json
import random
from contextlib import closing, suppress

import pytest

from domain.errors import Refusal
from domain.fleet.telemetry_commands import ReportPayload
from domain.lastmile import commands as lm
from domain.site.commands import NoteClockStep
from projections import projector, stats
from projections.history_index import subject_key, subjects_of
from projections.reading import Reports
from projections.rollups import DAY_MS
from projections.stats import Period
from projections.tallies import Tallies
from projections.verify import verify
from projections.views_file import connect
from tests.support import shift
from tests.support.ahs import primary, spot, uid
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


def test_the_whole_history_takes_one_roll_up_after_its_first_day(month, monkeypatch):
    added, add = [], Tallies.add_rollup
    monkeypatch.setattr(Tallies, "add_rollup", lambda *args: added.append(add(*args)))
    with closing(Reports(month)) as reports:
        assert json.loads(reports.stats(Period(None, None, 0, 5))[1])["Approximate"]
    assert len(added) == 1


def drive_erratically(s, chance, steps):
    """Loads, dumps, weighings and mishaps in any order, under a clock that is sometimes stepped."""
    now_ms, trips = MARCH_MS + DAY_MS // 2, {HT017: 2, HT042: 1}
    dump = spot(4, (11, 3), Action="DumpCrusher", OwnerGUID=None, OwnerWayId=901)
    s.places(stats.iso(now_ms), primary(3, 11), dump)
    ways = [(10, shift.TO_SHOVEL), (11, lm.Destination(to_type="Area", id=901))]
    for step in range(steps):
        now_ms += chance.randint(0, chance.choice([60_000] * 9 + [DAY_MS]))
        truck = chance.choice([HT017, HT042])
        live = s.writer.site.last_miles.get(truck)
        if live is None or chance.random() < 0.04:
            trips[truck] = 100 + step
            choices = [lm.Approach(truck, uid(trips[truck]), 1, *chance.choice(ways))]
        else:
            said, place = (truck, live.last_mile_id, 1), (*live.held, chance.randint(1, 4))[0]
            choices = [lm.ReportOccupying(*said, place), lm.ReportLeft(*said, place)] * 6
            choices += [ReportPayload(truck, chance.choice([0, 9, 150, 200, 240]))] * 8
            choices += [lm.ReportException(*said, place, str(step), None), lm.Quit(*said)]
            choices += [lm.Reissue(truck), lm.Reissue(truck, *chance.choice(ways)[::-1])]
        if chance.random() < 0.01:
            now_ms += (by_ms := chance.randint(-3 * DAY_MS, DAY_MS))
            choices = [NoteClockStep(now_ms, by_ms, measured=True)]
        with suppress(Refusal):
            s.do(stats.iso(now_ms), chance.choice(choices))


@pytest.mark.parametrize("commits", [2, 9])
def test_read_models_do_not_depend_on_how_often_they_are_written(site, monkeypatch, commits):
    monkeypatch.setattr(shift, "at", lambda text: text)
    monkeypatch.setattr(projector, "COMMITS_PER_TRANSACTION", commits)
    with Scribe(site) as s:
        drive_erratically(s, random.Random(commits), 400)
    project(site)
    with s.location.open_log() as log, closing(connect(s.location.views_path)) as db:
        verdict = verify(s.location, log)  # It writes its own only once.
        assert verdict.notes[-1].startswith("Read models: equal"), verdict.faults
        assert db.execute("SELECT count(*) FROM payloads WHERE tonnes").fetchone()[0] > 5
        listed = "SELECT subject, value FROM history, json_each('[' || positions || ']')"
        assert set(db.execute(listed)) == {
            (subject_key(subject), commit.position)
            for commit in log.commits()
            for event in commit.events()
            for subject in subjects_of(event)
        }
