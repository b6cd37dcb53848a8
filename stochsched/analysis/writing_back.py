"""The way back to a planning tool: its own file, with a policy's waits as links and its dates."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from stochsched.analysis.levelling import as_fixed_waits, planned_finish
from stochsched.errors import InputError
from stochsched.files import PathLike, write_atomically
from stochsched.formats.additions import AddedLink, Additions
from stochsched.formats.amending import Original, original_for
from stochsched.formats.plans.plan import Notes
from stochsched.formats.reading import read
from stochsched.instances.calendars.assignments import Calendars
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.calendars.timeline import Timeline
from stochsched.instances.calendars.working_hours import working_time_of
from stochsched.instances.project import Project
from stochsched.instances.recorded import RecordedTask
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy


def write_back(
    original: PathLike, path: PathLike, policy: Policy | None = None, **options: Any
) -> tuple[str, ...]:
    """Write a planner's own file again, with only a policy's links and planned starts added.

    An XER file stays one, and a file of Microsoft Project becomes Project XML. Its actuals, links
    and all else stay as they are, so its stored dates are stale until the tool schedules it again.

    Parameters
    ----------
    original
        The file that the policy's project was read from.
    path
        Ends in `.xer` or `.xml`. It is replaced whole or not at all.
    policy
        Of any class: it is first turned into waits that follow its order. Without one, the file
        is copied.
    **options
        The keywords of `read` that the policy was made with, such as `project` or `capacities`.
        They change nothing in the file.

    Returns
    -------
    tuple of str
        The warnings: what turning the policy into links loses, what the file cannot take, and the
        finish to expect.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> plan, out = Path(mkdtemp()) / "plan.xml", Path(mkdtemp()) / "levelled.xml"
    >>> jobs = [ss.Job("dig", 3, crew=1), ss.Job("fence", 2, crew=1)]
    >>> site = ss.Project(jobs, capacities={"crew": 1}, time_unit="days")
    >>> _ = ss.write(site.with_calendar("2027-03-01"), plan)
    >>> ss.write_back(plan, out, ss.EarliestStartPolicy([ss.Wait("2", "1")]))
    ('The stored dates ... Schedule the file again (F9): it should finish on 2027-03-05.',)
    >>> ss.read(out)["2"].after
    ('1',)
    """
    project = read(original, **options)
    found = original_for(original, path, *map(options.get, ("format", "encoding", "project")))
    if found is None:
        raise InputError(
            "only an XER file is written back as .xer, and a file of Microsoft Project as .xml. "
            "For any other, use write.",
            os.fspath(path),
        )
    if policy is None:
        found.copy_to(path)
        return ()
    return write_policy_into(found, project, policy, path)


def write_policy_into(
    original: Original, project: Project, policy: Policy, path: PathLike
) -> tuple[str, ...]:
    """The same, for the project that was read from the original."""
    project, notes = policy.project_of(project), Notes()
    policy, lost = as_fixed_waits(project, policy)
    content, refused = original.amended(_additions(project, policy, notes))
    scheduled = original.as_scheduled(content)
    write_atomically(path, content)
    return (*lost, *notes.sentences(), *refused, *_what_to_expect(project, policy, scheduled))


def _additions(project: Project, policy: Policy, notes: Notes) -> Additions:
    """Those of an `es` or `pos` policy, for the jobs that are tasks of the file."""
    tasks, rules = _tasks(project), policy.rules
    nominal = dict(zip(project.ids, policy.simulate(project).starts[:, 0].tolist(), strict=True))
    planned = {id: time for id, time in rules.release.items() if time and id in tasks}
    for id in _held_by_capacities(project, policy, nominal):
        planned[id] = nominal[id]
    for id in planned:
        if tasks[id].has_begun:
            notes.add("Running tasks {} get no planned start, since they have an actual one.", id)
        elif not date_of(project, 0.0):
            notes.add("The file has no start date, so the planned starts {} are left out.", id)

    waits = [AddedLink(wait.for_any[0], wait.job) for wait in rules.waits]
    unit = _hours_per_unit(project)
    for lag in rules.lags:
        kind = "SS" if lag.anchor == "start" else "FS"
        waits.append(AddedLink(lag.before, lag.after, kind, lag.minimum * unit))
    links, instead = [], _dates(project, {link.after: nominal[link.after] for link in waits})
    for link in waits:
        if link.before in tasks and link.after in tasks:
            links.append(link._replace(instead=instead.get(link.after)))
        else:
            pair = f"{link.before} to {link.after}"
            notes.add("Waits with a milestone that is not in the file {} are left out.", pair)
    for id in dict.fromkeys(link.after for link in links if tasks[link.after].has_begun):
        notes.add(
            "Running tasks {} heed new links only under retained logic, or if they may be split.",
            id,
        )
    return Additions(links, _dates(project, planned))


def _tasks(project: Project) -> Mapping[str, RecordedTask]:
    """The jobs that are tasks of the file, and not milestones that reading added."""
    return (
        project.recorded.tasks if project.recorded else dict.fromkeys(project.ids, RecordedTask())
    )


def _held_by_capacities(project: Project, policy: Policy, starts: dict[str, float]) -> list[str]:
    """A planner's tool holds no task back for a resource's arrival, but it keeps a date."""
    if not (project.calendars and (changing := project.calendars.capacities.keys())):
        return []
    steady = replace(project, calendars=project.calendars.with_constant(changing))
    early = policy.simulate(steady).starts[:, 0]
    return [
        job.id
        for job, time in zip(project.jobs, early, strict=True)
        if starts[job.id] > time + 1e-4 and not changing.isdisjoint(job.demands)
    ]


def _in_real_hours(project: Project) -> Project:
    """A project on one calendar counts only its days, but its file has the hours of the day."""
    hours = project.recorded.hours if project.recorded else None
    return replace(project, calendars=project.calendars or Calendars(main=hours))


def _hours_per_unit(project: Project) -> float:
    assert project.calendar
    if project.calendar.start:
        return _in_real_hours(project).timeline.main.unit
    return working_time_of(project.calendar).hours_per(project.time_unit)


def _dates(project: Project, starts: dict[str, float]) -> dict[str, datetime]:
    """For the tasks of the file that have yet to begin."""
    if not date_of(project, 0.0):
        return {}
    tasks, timeline = _tasks(project), _in_real_hours(project).timeline
    return {
        id: _moment(timeline, time, morning=not project[id].takes_no_time)
        for id, time in starts.items()
        if id in tasks and not tasks[id].has_begun
    }


def _moment(timeline: Timeline, time: float, morning: bool) -> datetime:
    """To the nearest minute of work: with one more, a task of whole days would end a day later."""
    if timeline.project.has_calendars:
        return timeline.moment(time, morning)
    main = timeline.main
    real = main.add(0.0, round(60 * time * main.unit) / 60 / main.unit)
    return timeline.origin + timedelta(minutes=round(60 * (main.opens(real) if morning else real)))


def _what_to_expect(project: Project, policy: Policy, scheduled: Project) -> list[str]:
    """The finish in the tool, and the tasks that it starts on other days than the policy does."""
    stale, notes = "The stored dates are the old ones. Schedule the file again (F9)", Notes()
    ours = date_of(project, planned_finish(project, policy))
    theirs = date_of(scheduled, scheduled.critical_path)
    if not (ours and theirs):
        return [f"{stale}."]
    own, shown = _start_days(project, policy), _start_days(scheduled, EarliestStartPolicy())
    for id in (id for id in _tasks(project) if own[id] != shown.get(id)):
        notes.add(
            "The tool will start some tasks {} on other days than the policy does. It moves tasks "
            "with those that leads and links to a finish tie them to, and heeds no resource limit.",
            id,
        )
    if ours != theirs:
        notes.add(f"With nominal durations, the policy itself finishes on {ours}.")
    return [f"{stale}: it should finish on {theirs}.", *notes.sentences()]


def _start_days(project: Project, policy: Policy) -> dict[str, date | None]:
    starts = policy.simulate(project).starts[:, 0].tolist()
    return {id: date_of(project, time, True) for id, time in zip(project.ids, starts, strict=True)}
