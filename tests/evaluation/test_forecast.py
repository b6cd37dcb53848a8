"""Dates and deadlines, against NumPy's business days and closed forms."""

from datetime import date

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.calendars.moments import days_in, time_of

HOLIDAYS = ["2027-03-05", "2027-03-09"]
PROJECT = ss.Project([ss.Job("a", ss.Uniform(0, 23))], time_unit="days").with_calendar(
    "2027-03-01", "mon-sat", HOLIDAYS
)


def forecast(deadline=None, project=PROJECT):
    return ss.Forecast(project, ss.evaluate(project, ss.EarliestStartPolicy()).validation, deadline)


def test_dates_skip_days_off():
    days = np.busday_offset("2027-03-01", [11, 18, 21], weekmask="1111110", holidays=HOLIDAYS)
    assert list(forecast().to_json()["dates"].values()) == [str(day) for day in days]


@pytest.mark.parametrize("deadline", ["2027-03-10", date(2027, 3, 10), 7, "7", "56 h"])
def test_a_deadline_is_a_date_or_a_time(deadline):
    found = forecast(deadline)
    assert (found.deadline_time, found.deadline_date) == (7, date(2027, 3, 10))
    assert found.chance_ci[0] < 7 / 23 < found.chance_ci[1] < 0.33


def test_objectives_take_dates():
    found = ss.evaluate(PROJECT, ss.EarliestStartPolicy(), objective="late:2027-03-10")
    assert found.validation.objective == pytest.approx(16 / 23, abs=0.02)
    result = ss.solve(PROJECT, objective="tardiness:2027-03-10", node_limit=1, threads=1)
    assert result.validation.objective == pytest.approx(16**2 / 46, rel=0.03)


@pytest.mark.parametrize(
    ("deadline", "cause"),
    [
        ("01/04/2027", "country to country"),
        ("1.4.2027", "country to country"),
        ("20270401", "looks like a date"),
        ("2026-04-01", "before the project's start"),
        ("-3", "negative"),
        ("soon", "not a date"),
    ],
)
def test_unclear_deadlines_are_refused(deadline, cause):
    with pytest.raises(ss.InputError, match=f"the deadline: .*{cause}"):
        forecast(deadline)


def test_without_a_start_there_are_no_dates():
    project = ss.Project(PROJECT.jobs)
    assert forecast(project=project).to_json() == {}
    with pytest.raises(ss.InputError, match="--start"):
        forecast("2027-04-01", project)


def test_a_morning_is_the_last_evening():
    assert time_of(PROJECT, "2027-03-01", morning=True) == 0
    assert time_of(PROJECT, "2027-03-06", morning=True) == time_of(PROJECT, "2027-03-04") == 4


def test_holidays_come_as_lists_and_ranges():
    days = days_in(["2027-01-01, 2027-02-27 .. 2027-03-01"])
    assert list(map(str, days)) == ["2027-01-01", "2027-02-27", "2027-02-28", "2027-03-01"]
    with pytest.raises(ss.InputError, match="forwards"):
        days_in(["2027-03-01..2027-02-01"])
