import pytest

from domain.times import iso
from formats.wire.times import read_timestamp
from tests.formats.wire.samples import faults_of


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2026-03-01T04:05:06Z", "04:05:06.000"),
        ("2026-03-01T04:05:06.7Z", "04:05:06.700"),
        ("2026-03-01T04:05:06.789999999Z", "04:05:06.789"),
        (" 2026-03-01t04:05:06,78z ", "04:05:06.780"),
        ("2026-03-01 12:05:06+08:00", "04:05:06.000"),
        ("2026-02-28T23:35:06-0430", "04:05:06.000"),
        ("2026-03-01T23:59:60Z", "23:59:59.999"),
    ],
)
def test_a_timestamp_is_read_in_any_usual_form(text, meant):
    warnings = []
    assert iso(read_timestamp(text, warnings)) == f"2026-03-01T{meant}Z"
    assert warnings == []


def test_the_published_misprint_is_read_with_a_warning():
    warnings = []
    assert iso(read_timestamp("2026-03-01T04:05:06.12.345Z", warnings)).endswith("06.345Z")
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-03-01T04:05:06", "no time zone"),
        ("2026-02-30T04:05:06Z", "no real time"),
        ("2026-03-01T04:05:06+24:00", "no real time"),
        ("9999-12-31T23:59:59-01:00", "outside the years"),
        ("01/03/2026 04:05", "not a timestamp"),
        (1772337906, "not a timestamp"),
    ],
)
def test_a_doubtful_time_is_refused(text, cause):
    assert cause in faults_of(read_timestamp, text, [])[0]
