import json

import pytest

from domain.lastmile.commands import Quit
from tests.support.ahs import uid
from tests.support.shift import HT017, HT042, RAMP, Scribe, at, project


def stats(served, since, until, **more):
    return served.get("/api/stats", since=at(since), until=at(until), **more)


def test_each_measure_is_what_the_shift_says(served):
    found = stats(served, "03:00", "03:20")
    queue, spot = found["Places"]
    waits = {"Count": 2, "Mean": 96, "Median": 96, "P95": 192, "Max": 192}
    assert queue["QueueWaitSeconds"] == spot["QueueWaitSeconds"] == waits
    assert (spot["SpottingSeconds"]["Mean"], spot["SpottingSeconds"]["Max"]) == (50, 60)
    assert (spot["AtSpotSeconds"]["Count"], spot["AtSpotSeconds"]["Max"]) == (1, 360)
    assert (spot["IdleSeconds"]["Count"], spot["IdleSeconds"]["Max"]) == (1, 40)
    assert (spot["LastMiles"], spot["Exceptions"], queue["SpotUse"]) == (1, 1, None)
    assert spot["SpotUse"] == found["Site"]["SpotUse"] == round((360 + 440) / 1200, 4)
    trucks = [
        (t["HID"], t["LastMiles"], t["QueueWaitSeconds"]["Max"], t["Exceptions"])
        for t in found["Trucks"]
    ]
    assert trucks == [("HT017", 1, 0, 0), ("HT042", 0, 192, 1)]
    assert found["Zones"] == [{"ZoneId": RAMP, "Name": "Ramp", "RolloutSeconds": 5}]


def test_a_duration_counts_whole_where_it_ends_and_use_is_cut_at_the_edges(served):
    before, after = (stats(served, *p)["Site"] for p in (("03:08", "03:12"), ("03:12", "03:13")))
    assert (before["AtSpotSeconds"]["Count"], before["SpotUse"]) == (0, 1)
    assert (after["AtSpotSeconds"]["Max"], after["SpotUse"]) == (360, 0.3333)


def test_the_series_splits_the_period(served):
    series = stats(served, "02:55", "03:15", buckets=4)["Series"]
    assert [tuple(point.values()) for point in series] == [
        (at("02:55:00.000"), 0, None, None, 0, 0),
        (at("03:00:00.000"), 0, None, 0, 0, 0),
        (at("03:05:00.000"), 0, 0, 0.8, 0, 0),
        (at("03:10:00.000"), 1, 192, 0.8667, 0, 0),
    ]


def test_the_future_does_not_count_as_use_or_idleness(served):
    found = served.get("/api/stats", since="3000-01-01", until="3000-01-02")
    assert (found["Site"]["SpotUse"], found["Places"]) == (None, [])


@pytest.mark.parametrize("params", [{}, {"since": "1h"}, {"since": "now", "until": "now"}])
def test_an_empty_site_has_measures_too(server, params):
    assert server.get("/api/stats", **params)["Site"]["QueueWaitSeconds"]["Mean"] is None


def test_the_report_has_the_figures_of_the_route(served, cli):
    period = ("--data", served.folder, "--since", at("03:00"), "--until", "03:20")
    printed = json.loads(cli("report", *period, "--format", "json").out)
    assert printed == stats(served, "03:00", "03:20")
    assert "96.0 / 192.0" in cli("report", *period).out


def test_a_span_outlives_a_restart_and_one_that_is_given_up_is_not_counted(site, cli):
    with Scribe(site) as s:
        s.approach("03:13:00", HT017, 3)
        s.do("03:14:00", Quit(HT017, uid(3), 1))
        s.approach("03:15:00", HT017, 4)
    project(site)
    with Scribe(site) as s:
        s.leave("03:15:30", HT042, 2)
    found = json.loads(
        cli("report", "--data", site, "--since", at("03:13"), "--format", "json").out
    )
    assert (found["Site"]["QueueWaitSeconds"]["Count"], found["Site"]["LastMiles"]) == (1, 1)
    assert found["Site"]["QueueWaitSeconds"]["Max"] == 30
    assert found["Site"]["AtSpotSeconds"]["Max"] == 170


def test_without_detail_only_places_and_trucks_are_left_out(served):
    whole = stats(served, "03:00", "03:20")
    del whole["Places"], whole["Trucks"]
    assert stats(served, "03:00", "03:20", detail=False) == whole
