from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.errors import Malformed
from domain.times import iso, to_ms
from formats.typed_times import read_moment, read_period, read_time

NOW = to_ms(datetime.fromisoformat("2026-03-10T09:30:00Z"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2026-03-01T03:12:05.123456789Z", "2026-03-01T03:12:05.123"),
        ("2026-03-01 03:12", "2026-03-01T03:12"),
        ("2026/3/1", "2026-03-01T00:00"),
        ("20260301T0312Z", "2026-03-01T03:12"),
        ("20260301T031205.5+0800", "2026-02-28T19:12:05.5"),
        ("2026-03-01T03:12+08:00", "2026-02-28T19:12"),
        ("2026-03-01T03:12 08:00", "2026-02-28T19:12"),
        ("2026-03-01 03:12 UTC+8", "2026-02-28T19:12"),
        ("2026-03-01 03:12 GMT-3:30", "2026-03-01T06:42"),
        ("1 March 2026 03:12", "2026-03-01T03:12"),
        ("Mar 1st, 2026 at 3:12 pm", "2026-03-01T15:12"),
        ("01-Mar-2026 12am", "2026-03-01T00:00"),
        ("25 December 03:12", "2025-12-25T03:12"),
        ("25/02/2026", "2026-02-25T00:00"),
        ("02/25/2026", "2026-02-25T00:00"),
        ("3/3/2026", "2026-03-03T00:00"),
        (" 03:12 ", "2026-03-10T03:12"),
        ("23:00", "2026-03-09T23:00"),
        ("17:00+08:00", "2026-03-10T09:00"),
        ("22:00 -11:00", "2026-03-10T09:00"),
        ("today 08:00 -11:00", "2026-03-09T19:00"),
        ("Yesterday at 14:00", "2026-03-09T14:00"),
        ("today", "2026-03-10T00:00"),
        ("now", "2026-03-10T09:30"),
        ("1.5 hours ago", "2026-03-10T08:00"),
        ("-15m", "2026-03-10T09:15"),
        ("an hour ago", "2026-03-10T08:30"),
        ("1h30m", "2026-03-10T08:00"),
        ("1 hour and 30 minutes ago", "2026-03-10T08:00"),
        ("03:12 yesterday", "2026-03-09T03:12"),
        ("3:12 p.m. on 1 March 2026", "2026-03-01T15:12"),
        ("03:12 UTC, 2026-03-01", "2026-03-01T03:12"),
        ("3am March 1", "2026-03-01T03:00"),
        ("yesterday noon", "2026-03-09T12:00"),
        ("20260301", "2026-03-01T00:00"),
        ("Sun, 01 Mar 2026 03:12:00 GMT", "2026-03-01T03:12"),
        ("Sunday 1 March", "2026-03-01T00:00"),
        ("Sun Mar  1 03:12:00 UTC 2026", "2026-03-01T03:12"),
        ("Sun Mar 1 03:12:00 2026 +0800", "2026-02-28T19:12"),
        ("2026-03-01 03:12:00 08:00", "2026-02-28T19:12"),
        ("0001-01-01T00:00:00Z", "1970-01-01T00:00"),
        ("1970-01-01T00:00+08:00", "1970-01-01T00:00"),
        ("9999-12-31T23:59:59Z", "9998-12-31T00:00"),
    ],
)
def test_a_time_is_read_as_it_was_meant(typed, meant):
    assert read_time("at", typed, NOW) == to_ms(datetime.fromisoformat(f"{meant}Z"))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("01/03/2026", "day or the month first"),
        ("1.3.2026 03:12", "day or the month first"),
        ("03:12 CST", "give an offset"),
        ("2026-03-01T03:12 AWST", "give an offset"),
        ("Monday 1 March 2026", "falls on a Sunday"),
        ("monday 03:12", "weekday but no date"),
        ("03:12 01/03/2026", "day or the month first"),
        ("1 month ago", "not a time"),
        ("2026-03-01 03:12 04:00", "not a time"),
        ("9999999w", "not a time"),
        ("1901-01-01", "not between the years"),
        *((each, "not a time") for each in ("", "monday", "March", "March 2026", "2026-03", "312")),
        *((each, "not a time") for each in ("13/03/26", "13/03", "3.12", "25:00", "13pm", "3:1")),
        *((each, "not a time") for each in ("2026-02-30", "2026-13-01", "1 March 26", "03:12 8")),
        *((each, "not a time") for each in ("2026-03-01T03:123", "03:12 04:00", "03:12+25:00")),
    ],
)
def test_what_has_no_single_reading_is_refused(typed, cause):
    with pytest.raises(Malformed, match=f"since: .*{cause}"):
        read_time("since", typed, NOW)


@pytest.mark.parametrize(
    ("since", "until", "meant"),
    [
        ("2026-03-01 03:00", "03:15", "2026-03-01T03:15:00.000Z"),
        ("2026-03-01 18:00", "06:00", "2026-03-02T06:00:00.000Z"),
        ("09:00", "10:00", "2026-03-10T10:00:00.000Z"),
        ("3d ago", "06:00", "2026-03-10T06:00:00.000Z"),
    ],
)
def test_an_end_without_a_date_follows_the_start(since, until, meant):
    assert iso(read_period(since, until, NOW)[1]) == meant


def test_a_period_that_runs_backwards_is_refused():
    with pytest.raises(Malformed, match="is before since"):
        read_period("1h ago", "2h ago", NOW)


def test_a_whole_number_is_a_position():
    assert read_moment("at", "2026", NOW) == (2026, None)


@given(st.integers(0, 4 * 10**12))
def test_every_time_that_is_written_can_be_read(time_ms):
    assert read_time("at", iso(time_ms), NOW) == time_ms


_PIECES = "0 1 12 31 2026 9999 - / . : T Z + am march ago w today utc \ud800 ٣".split()  # noqa: SIM905


@given(st.text() | st.lists(st.sampled_from([*_PIECES, " "]), max_size=12).map("".join))
def test_any_text_is_refused_or_gives_a_time_that_can_be_written(text):
    with suppress(Malformed):
        assert iso(read_time("at", text, NOW)).endswith("Z")
