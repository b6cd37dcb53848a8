"""What is left of a project, as a project of its own.

It keeps the whole project's clock: a first job stands for the time gone by. So makespans,
deadlines and dates mean the same in both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from stochsched.errors import listed
from stochsched.execution.remaining_costs import costs_left
from stochsched.execution.remaining_time import remaining_law
from stochsched.instances.actuals import State
from stochsched.instances.calendars.moments import time_spent
from stochsched.instances.calendars.working_hours import ELAPSED
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.resources import exceeds
from stochsched.instances.uncertainty.copulas import correlated_jobs
from stochsched.instances.uncertainty.correlation import among
from stochsched.instances.uncertainty.laws import Law, Pert, Uniform
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.instances.uncertainty.risk_sampling import OVERRUN, Unfinished
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.phrases import phrase


def remainder_of(project: Project, state: State, risks: Sequence[RiskEvent]) -> Remainder:
    """`risks` are the project's, as they now stand."""
    elapsed = "time so far"
    while elapsed in project.index:
        elapsed += "_"
    done = len(state.finishes) == len(project.jobs)
    so_far = max(state.finishes.values(), default=0.0) if done else state.now
    jobs = [Job(elapsed, _elapsed_time(project, so_far) if project.has_calendars else so_far)]
    warnings = list(_out_of_sequence(project, state))
    revised, risks = risks, tuple(_risks_left(project, state, risks))
    running = _running_jobs(project, state, elapsed, risks, warnings)
    for number, job in enumerate(project.jobs):
        if number in running:
            jobs.append(running[number])
        elif number not in state.starts:
            after = [id for id in job.after if project.index[id] not in state.finishes]
            jobs.append(replace(job, after=tuple(after or [elapsed])))
    ids, running_ids = {job.id for job in jobs}, tuple(job.id for job in running.values())
    calendars = project.calendars
    if calendars and project.has_calendars:
        unstarted_ids = ids.difference(running_ids)
        calendars = replace(
            calendars,
            jobs={id: own for id, own in calendars.jobs.items() if id in ids} | {elapsed: ELAPSED},
            under_way=frozenset(running_ids),
            release={id: day for id, day in calendars.release.items() if id in unstarted_ids},
        )
    rest = replace(
        project,
        jobs=tuple(jobs),
        forbidden_sets=tuple(
            members
            for members in project.forbidden_sets
            if members <= ids and not members.issubset(running_ids)
        ),
        lags=tuple(_lags(project, state, elapsed, warnings)),
        correlation=among(project.correlation, ids),
        costs=project.costs and costs_left(project, state, revised, risks),
        risks=risks,
        calendars=calendars,
        weights={id: weight for id, weight in project.weights.items() if id in ids},
        due={id: due for id, due in project.due.items() if id in ids},
    )
    unstarted = frozenset(ids.difference([elapsed, *running_ids]))
    return Remainder(project, rest, state, elapsed, running_ids, unstarted, tuple(warnings))


def _risks_left(project: Project, state: State, risks: Sequence[RiskEvent]) -> Iterator[RiskEvent]:
    """A new estimate of a running job's time already holds what the risks do to it."""
    settled = {project.ids[job] for job in (*state.finishes, *state.remaining)}
    for risk in risks:
        tasks = tuple(id for id in risk.tasks if id not in settled)
        if risk.probability and (tasks or not risk.tasks):
            yield risk.on(tasks)


def _elapsed_time(project: Project, time: float) -> float:
    """The time from the project's start, nights and weekends included."""
    return project.timeline.real(time) / ELAPSED.hours_per(project.time_unit)


def _out_of_sequence(project: Project, state: State) -> Iterator[str]:
    early = [
        project.jobs[job].label
        for job in state.starts
        if any(
            arc.before not in (state.starts if arc.from_start else state.finishes)
            for arc in project.arcs[job]
        )
    ]
    if early:
        yield (
            f"{listed(early)} started ahead of a predecessor, so that link is dropped. If the "
            "predecessor is done, add it to the progress."
        )


def _running_jobs(
    project: Project, state: State, elapsed: str, risks: Sequence[RiskEvent], warnings: list[str]
) -> dict[int, Job]:
    """The running jobs with the laws of their remaining times, and demands that fit together."""
    used = dict.fromkeys(project.capacities, 0.0)
    jobs, overdue, overloaded = {}, [], {}
    at_risk = {id for risk in risks for id in risk.tasks}
    longest = supports(project)[:, 1] if at_risk else ()
    correlated = correlated_jobs(project).difference(state.remaining)
    for number in state.running:
        job = project.jobs[number]
        spent = time_spent(project, number, state.starts[number], state.now)
        law: Law | None
        if (nominal := state.remaining.get(number)) is not None:
            law = Pert(0.8 * nominal, nominal, 1.5 * nominal)
        elif (law := remaining_law(project.laws[number], spent)) is None:
            law = Uniform(0, OVERRUN * spent)
            if job.id not in at_risk or longest[number] <= spent:
                overdue.append(job.label)
        if job.id in at_risk or number in correlated:
            law = Unfinished(law, project.laws[number], spent)
        if nominal is None:
            nominal = job.duration - spent if job.duration > spent else law.mean
        demands = dict(job.demands)
        for name, units in job.demands.items():
            if exceeds(used[name] + units, capacity := project.capacities[name]):
                is_full = not exceeds(capacity, used[name])
                demands[name] = overloaded[name] = 0.0 if is_full else capacity - used[name]
            used[name] += demands[name]
        jobs[number] = replace(job, duration=nominal, law=law, after=(elapsed,), demands=demands)
    if overdue:
        warnings.append(
            f"{listed(overdue)} ran past the longest estimate, and may take up to {OVERRUN:.0%} of "
            'the time so far again. Give a better figure in a column "remaining".'
        )
    if overloaded:
        warnings.append(
            f"The running jobs use more of {listed(overloaded)} than there is. The "
            "forecast lets them go on. " + phrase("If there is more, give {capacity}.")
        )
    return jobs


def _lags(project: Project, state: State, elapsed: str, warnings: list[str]) -> Iterator[Lag]:
    """An end of a lag that has happened becomes the start of `elapsed`, which is time 0."""
    broken = []
    for lag in project.lags:
        anchors = state.starts if lag.anchor == "start" else state.finishes
        anchor = anchors.get(project.index[lag.before])
        start = state.starts.get(project.index[lag.after])
        shift = (anchor or 0.0) - (start or 0.0)
        least, most = lag.minimum + shift, None if lag.maximum is None else lag.maximum + shift
        slack = 1e-9 * state.now
        if anchor is None and start is None:
            yield lag
        elif project.has_calendars:
            if anchor is not None and start is None:
                timeline = project.timeline
                end = timeline.hours(lag.calendar).add(timeline.real(anchor), lag.minimum)
                least = end / ELAPSED.hours_per(project.time_unit)
                yield Lag(elapsed, lag.after, least, calendar=ELAPSED)
        elif anchor is None:
            if lag.minimum < 0 and state.now <= slack - least:
                yield Lag(lag.before, elapsed, least, most, lag.anchor)
            elif lag.minimum < 0:
                broken.append(lag)
        elif start is not None:
            if most is not None and most < -slack:
                broken.append(lag)
        elif most is not None and most < state.now - slack:
            broken.append(lag)
        elif most is not None or not state.has_come(least):
            yield Lag(elapsed, lag.after, 0.0 if state.has_come(least) else least, most)
    if broken:
        pairs = listed(f"{lag.before} to {lag.after}" for lag in broken)
        warnings.append(f"The lags {pairs} are already broken. The forecast leaves them out.")
