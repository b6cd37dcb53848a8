"""What a project can have beyond the textbook's: each in a form that matters, and in an idle one.

A case is a project and its progress. A feature turns one case into another, so features combine.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import stochsched as ss
from tests.reference.modes import with_modes
from tests.reference.policies import with_lags
from tests.reference.projects import random_project

FAR = "2047-03-05"


class Case(NamedTuple):
    project: ss.Project
    progress: ss.Actuals | None = None

    def but(self, **changes):
        return self._replace(project=replace(self.project, **changes))

    def under(self, **changes):
        calendars = self.project.calendars or ss.Calendars()
        merged = {name: {**getattr(calendars, name), **new} for name, new in changes.items()}
        return self.but(calendars=replace(calendars, **merged))

    @property
    def working(self):
        """The ids of the jobs that take time, in an order that keeps the links."""
        project = self.project
        return [project.ids[job] for job in project.order() if project.jobs[job].duration]


def plain_case(seed, jobs=7):
    project = random_project(seed, jobs=jobs).with_durations("u2")
    random = np.random.default_rng(seed)
    return Case(project).but(
        time_unit="days",
        calendar=ss.Calendar("2027-03-01"),
        weights={id: int(random.integers(0, 5)) for id in project.ids},
        due={id: int(random.integers(2, 12)) for id in project.ids[::2]},
    )


def calendars(case, seed):
    first, second, *_, last = case.working
    return case.under(jobs={first: "mon-sun", second: "mon-wed", last: "tue-sat 06:00-14:00"})


def changing_capacities(case, seed):
    units = case.project.capacities["r0"]
    return case.under(capacities={"r0": {"2027-03-04": units // 2, "2027-03-10": units}})


def lags(case, seed):
    return case.but(lags=(*case.project.lags, *with_lags(case.project, seed).lags))


def risks(case, seed):
    late = ss.RiskEvent("late", 0.4, case.working[:2], delay=ss.Uniform(1, 3))
    slow = ss.RiskEvent("slow", 0.3, case.working[::2], factor=1.5)
    return case.but(risks=(*case.project.risks, late, slow))


def correlation(case, seed):
    return case.but(correlation=0.5)


def modes(case, seed):
    return case._replace(project=with_modes(case.project, seed))


def progress(case, seed):
    """The first job that takes time has been running for half a day."""
    return case._replace(progress=ss.Actuals({case.working[0]: 0}, now=0.5))


def a_day_off_long_after(case, seed):
    own = case.project.calendars.jobs if case.project.calendars else {}
    id = next(id for id in case.working if id not in own)
    return case.under(jobs={id: f"mon-fri; {FAR} off"})


def a_capacity_that_changes_long_after(case, seed):
    return case.under(capacities={"r1": {FAR: case.project.capacities["r1"] + 1}})


def _lag_along_a_link(case, **bounds):
    job = next(job for job in case.project.jobs if job.after)
    return case.but(lags=(*case.project.lags, ss.Lag(job.after[0], job.id, **bounds)))


def a_lag_that_never_binds(case, seed):
    return _lag_along_a_link(case, minimum=0)


def a_maximum_lag_that_never_binds(case, seed):
    return _lag_along_a_link(case, minimum=0, maximum=1000)


def a_risk_that_never_occurs(case, seed):
    return case.but(risks=(ss.RiskEvent("never", 0, case.working, delay=9), *case.project.risks))


def a_risk_that_adds_nothing(case, seed):
    return case.but(risks=(*case.project.risks, ss.RiskEvent("nil", 1, case.working, factor=1)))


FEATURES = [calendars, changing_capacities, lags, risks, correlation, progress]
IDLE = [
    a_day_off_long_after,
    a_capacity_that_changes_long_after,
    a_lag_that_never_binds,
    a_maximum_lag_that_never_binds,
    a_risk_that_never_occurs,
    a_risk_that_adds_nothing,
]


def case_with(features, seed, jobs=7):
    """Progress comes last, since lags change which job can be first."""
    case = plain_case(seed, jobs)
    while len(case.working) < 5 or not any(job.after for job in case.project.jobs):
        case = plain_case(seed := seed + 1000, jobs)
    for feature in sorted(features, key=[*FEATURES[:-1], modes, progress].index):
        case = feature(case, seed)
    return case
