from datetime import datetime

import pytest

from logsum_engine.core.errors import InputError
from logsum_service.timetable import Timetable


def at(text):
    return datetime.fromisoformat(text).timestamp()


def slots_seen(timetable, start, hours):
    """What a front end that looks every ten minutes takes for the latest slot."""
    seen = {timetable.latest(at(start) + 600 * step + 7) for step in range(6 * hours)}
    return sorted(slot for slot in seen if slot >= at(start))


@pytest.mark.parametrize(
    ("cron", "zone", "start", "hours", "expected"),
    [
        # The clocks skip from 02:00 to 03:00.
        ("30 2 * * *", "America/New_York", "2026-03-07T00:00-05:00", 60,
         ["2026-03-07T02:30-05:00", "2026-03-08T03:00-04:00", "2026-03-09T02:30-04:00"]),
        # The hour from 01:00 comes twice.
        ("30 1 * * *", "America/New_York", "2026-10-31T00:00-04:00", 60,
         ["2026-10-31T01:30-04:00", "2026-11-01T01:30-04:00", "2026-11-02T01:30-05:00"]),
        ("0,30 * * * *", "Europe/London", "2026-10-25T00:30+01:00", 3,
         ["2026-10-25T00:30+01:00", "2026-10-25T01:00+01:00", "2026-10-25T01:30+01:00", "2026-10-25T02:00+00:00"]),
        ("0,30 * * * *", "Europe/London", "2026-03-29T00:30+00:00", 1,
         ["2026-03-29T00:30+00:00", "2026-03-29T02:00+01:00"]),
        # A change of half an hour.
        ("15 2 * * *", "Australia/Lord_Howe", "2026-10-04T00:00+10:30", 30,
         ["2026-10-04T02:30+11:00", "2026-10-05T02:15+11:00"]),
        ("0 6 * * thu,fri", "Asia/Tokyo", "2026-01-01T00:00+09:00", 72,
         ["2026-01-01T06:00+09:00", "2026-01-02T06:00+09:00"]),
    ],
)  # fmt: skip
def test_each_slot_comes_once(cron, zone, start, hours, expected):
    timetable, expected = Timetable(cron, zone), [at(each) for each in expected]
    assert slots_seen(timetable, start, hours) == expected
    assert [timetable.next_after(slot) for slot in expected[:-1]] == expected[1:]
    assert [timetable.latest(slot) for slot in expected] == expected


def test_the_next_slot_is_not_one_that_passed_in_the_first_round_of_a_repeated_hour():
    timetable = Timetable("30 1 * * *", "America/New_York")
    assert timetable.next_after(at("2026-11-01T01:15-05:00")) == at("2026-11-02T01:30-05:00")
    assert timetable.latest(at("2026-11-01T01:15-05:00")) == at("2026-11-01T01:30-04:00")


@pytest.mark.parametrize("cron", ["", "nightly", "* * * * * *", "61 * * * *", "0 0 30 2 *", "R 2 * * *", "*/0 * * * *"])
def test_a_bad_cron_expression_is_refused(cron):
    with pytest.raises(InputError, match="five fields"):
        Timetable(cron, "UTC")


def test_a_bad_time_zone_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'Europe/London'"):
        Timetable("0 2 * * *", "europe/londn")


@pytest.mark.parametrize(
    ("cron", "plain"),
    [
        ("@daily", "0 0 * * *"),
        (" @Midnight", "0 0 * * *"),
        ("@hourly", "0 * * * *"),
        ("@weekly", "0 0 * * sun"),
        ("@monthly", "0 0 1 * *"),
        ("@yearly", "0 0 1 jan *"),
        ("0 5-5 * * *", "0 5 * * *"),
        ("7-07/2 5-5,9 * * *", "7 5,9 * * *"),
        ("30 2 * * 1-1", "30 2 * * 1"),
        ("30 2 * * MON-1", "30 2 * * 1"),
        ("30 2 * * 7-7", "30 2 * * 0"),
        ("30 2 * * 0-7", "30 2 * * *"),
        ("30 2 * * 6/2", "30 2 * * 6"),
        ("30 2 3-3 mar-mar *", "30 2 3 3 *"),
        ("59/5 23/2 * * *", "59 23 * * *"),
    ],
)
def test_shorthands_and_ranges_of_one_value_mean_what_they_mean_to_cron(cron, plain):
    now = 1.8e9
    for _ in range(4):
        slot = Timetable(plain, "Asia/Tokyo").next_after(now)
        assert (Timetable(cron, "Asia/Tokyo").next_after(now), Timetable(cron, "Asia/Tokyo").latest(slot)) == (
            slot,
        ) * 2
        now = slot
