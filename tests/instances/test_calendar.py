from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochsched.errors import InputError
from stochsched.instances.calendars.working_days import Calendar, parse_date, parse_workdays

days = st.dates(date(2026, 12, 1), date(2027, 6, 1))
MONDAY = Calendar(date(2027, 3, 1))


@given(days, st.sets(st.integers(0, 6), min_size=1), st.lists(days), st.integers(0, 200), days)
def test_dates_agree_with_numpys_business_days(start, workdays, holidays, time, day):
    calendar = Calendar(start, workdays, holidays)
    week = {"weekmask": [number in workdays for number in range(7)], "holidays": holidays}
    expected = np.busday_offset(start, time, roll="forward", **week).item()
    assert calendar.start_date(time, "days") == expected
    assert calendar.finish_date(time + 0.5, "days") == expected
    assert calendar.finish_date(time + 1, "days") == expected
    worked = np.busday_count(start, np.datetime64(day) + 1, **week)
    assert calendar.time_until(day, "days") == max(0, worked)


@pytest.mark.parametrize(
    ("time", "unit", "day"),
    [(0, "days", 1), (40, "hours", 5), (41, "hours", 8), (2, "weeks", 12), (1, "months", 26)],
)
def test_units(time, unit, day):
    assert MONDAY.finish_date(time, unit) == date(2027, 3, day)


def test_rounding_noise_moves_no_date():
    assert MONDAY.finish_date(5.0000005, "periods") == date(2027, 3, 5)
    assert MONDAY.start_date(4.9999995, "days") == date(2027, 3, 8)


def test_fields_are_normalised():
    given = Calendar(datetime(2027, 3, 1, 8), "sun-thu", "2027-03-02", 9)
    assert given == Calendar(date(2027, 3, 1), (0, 1, 2, 3, 6), (date(2027, 3, 2),), 9.0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Calendar(workdays=()), "working days"),
        (lambda: Calendar(workdays=(7,)), "working days"),
        (lambda: Calendar(hours_per_day=25), "24 hours"),
        (lambda: Calendar(start=3), "not a date"),
        (lambda: Calendar().finish_date(1, "days"), "--start"),
        (lambda: MONDAY.finish_date(1, "moons"), "time unit"),
        (lambda: MONDAY.finish_date(float("inf"), "days"), "9999"),
        (lambda: MONDAY.start_date(float("nan"), "days"), "no date"),
        (lambda: parse_date("01/02/2027"), "country to country"),
        (lambda: parse_date("2027-02-30"), "no day"),
        (lambda: parse_date("soon"), "not a date"),
        (lambda: parse_workdays("mon-"), "day of the week"),
        (lambda: parse_workdays("t"), "day of the week"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_workdays_as_people_write_them():
    assert parse_workdays("Monday - Wednesday, fri") == (0, 1, 2, 4)
