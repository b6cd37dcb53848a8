"""What a project must satisfy, and its limits."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.graphs import find_cycle
from stochsched.instances.job import Job
from stochsched.instances.structure import Structure
from stochsched.read_only import ReadOnlyDict

MAX_JOBS = 50_000
MAX_LINKS = 2_000_000
MAX_RESOURCE_CELLS = 50_000_000


def check_size(project: Structure) -> None:
    if not all(isinstance(job, Job) for job in project.jobs):
        raise InputError("a project is made of Job objects.")
    jobs = len(project.jobs)
    links = sum(len(job.after) for job in project.jobs) + len(project.lags)
    cells = jobs * (len(project.capacities) + len(project.forbidden_sets))
    for count, limit, what in (
        (jobs, MAX_JOBS, "jobs"),
        (links, MAX_LINKS, "links"),
        (cells, MAX_RESOURCE_CELLS, "pairs of a job and a resource"),
    ):
        if count > limit:
            raise InputError(f"the project has {count:,} {what}; the limit is {limit:,}.")


def check_names(project: Structure) -> None:
    known: dict[str, Job] = {}
    for job in project.jobs:
        if job.id in known:
            first = f" The first is at {known[job.id].place}." if known[job.id].place else ""
            raise InputError(f"there are two jobs called {quoted(job.id)}.{first}", job.place)
        known[job.id] = job

    def unknown(subject: str, id: str, place: str) -> InputError:
        cause = f"{subject} {quoted(id)}, which is not in the project.{suggestion(id, known)}"
        return InputError(cause, place)

    for job in project.jobs:
        for id in job.after:
            if id not in known:
                raise unknown(f"job {quoted(job.id)} follows", id, job.place)
        for resource in job.demands:
            if resource not in project.capacities:
                raise InputError(
                    f"job {quoted(job.id)} needs {quoted(resource)}, which has no capacity."
                    + suggestion(resource, project.capacities),
                    job.place,
                )
    for lag in project.lags:
        for id in (lag.before, lag.after):
            if id not in known:
                raise unknown("a lag names", id, lag.place)
    for members in project.forbidden_sets:
        if len(members) < 2:
            raise InputError("a forbidden set needs two or more jobs.")
        for id in sorted(members - known.keys()):
            raise unknown("a forbidden set names", id, "")


def check_acyclic(project: Structure, predecessors: Any) -> None:
    """Refuse links that go round in a circle, naming its jobs."""
    cycle = [project.jobs[number] for number in find_cycle(predecessors)]
    if cycle:
        names = [quoted(job.id) for job in [*cycle, cycle[0]]]
        shown = names if len(names) <= 30 else [*names[:20], "...", *names[-5:]]
        raise InputError(
            f"these jobs wait for each other in a cycle: {' -> '.join(shown)}. "
            "Remove one of its links.",
            cycle[0].place,
        )


def fit_calendars(project: Structure) -> dict[str, Any]:
    """Check the calendars. Return them, and `capacities` raised to the most there ever is."""
    calendars = project.calendars
    if calendars is None and not any(lag.calendar for lag in project.lags):
        return {}
    calendars = calendars or Calendars()
    if not isinstance(calendars, Calendars):
        raise InputError("`calendars` must be a Calendars object.")
    if not (project.calendar and project.calendar.start):
        raise InputError('calendars need a start date, as in calendar=Calendar("2027-03-01").')
    for names, known, what in (
        ((*calendars.jobs, *calendars.release), project.index, "job"),
        ((*calendars.resources, *calendars.capacities), project.capacities, "resource"),
    ):
        for name in names:
            if name not in known:
                cause = (
                    f"the calendars name the {what} {quoted(name)}, which is not in the project."
                )
                raise InputError(cause + suggestion(name, known))
    origin = datetime.combine(project.calendar.start, calendars.start_time)
    capacities, changes = dict(project.capacities), {}
    for name, levels in calendars.capacities.items():
        first = [capacities[name], *(n for day, n in levels.items() if day <= origin)][-1]
        ahead = {origin: first} | {day: n for day, n in levels.items() if day > origin}
        capacities[name] = max(ahead.values())
        if min(ahead.values()) < capacities[name]:
            changes[name] = ahead
    return {
        "calendars": replace(calendars, capacities=changes),
        "capacities": ReadOnlyDict(capacities),
    }
