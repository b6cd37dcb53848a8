"""A model to fill in, made of a project's outline, codes, milestones, resources and risks."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stochsched.errors import InputError
from stochsched.files import PathLike, write_atomically
from stochsched.formats.catalogue import PLANNERS_DURATIONS
from stochsched.formats.model import layout
from stochsched.formats.model.styling import model_workbook
from stochsched.instances.costs import Cost, Costs
from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.recorded import Recorded, RecordedTask
from stochsched.instances.task_names import TaskNames, lasting_name, wbs_levels
from stochsched.instances.uncertainty.law_families import parse_family
from stochsched.instances.uncertainty.laws import Pert, Triangular

_Row = dict[str, Any]

# More rows than these would hide the groups that matter.
_MOST_PARTS, _MOST_SINGLE_TASKS = 150, 150


def write_template(project: Project, path: PathLike) -> None:
    """Write a workbook for the project's ranges, risks, milestones, limits and settings.

    Fill it in, and give it to `read(model=)`, also with later updates of the project's file.

    Parameters
    ----------
    project
        Its outline, activity codes, milestones and resources are entered.
    path
        A new file that ends in `.xlsx`. An existing one is never replaced.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> path = Path(mkdtemp()) / "model.xlsx"
    >>> ss.write_template(ss.Project([ss.Job("dig", 3)]), path)
    >>> path.exists()
    True
    """
    check_new(path)
    write_atomically(path, model_workbook(template_of(project)))


def template_of(project: Project) -> dict[layout.Page, list[_Row]]:
    """Each sheet's rows, from headers to values."""
    recorded = project.recorded or Recorded()
    known = {job.id: job.name for job in project.jobs if project.is_task(job.id)}
    known |= {id: task.name for id, task in recorded.left_out.items()}
    return {
        layout.RANGES: list(_groups(project, recorded)),
        layout.RISKS: list(_risks(recorded)),
        layout.MILESTONES: sorted(
            _milestones(project, recorded), key=lambda row: str(row["in the file"])
        ),
        layout.LIMITS: list(_limits(project, recorded)),
        layout.SETTINGS: [{"setting": k, "about": v} for k, v in layout.SETTING_HELP.items()],
        layout.TASK_COSTS: list(_costs(project)),
        layout.KNOWN: [
            {"task": lasting_name(project, id), "about": name} for id, name in known.items()
        ],
    }


def check_new(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("a model is a workbook. Give a name that ends in .xlsx.", os.fspath(path))
    if os.path.lexists(path):
        cause = "this file exists, and may hold your estimates. Give another name, or delete it."
        raise InputError(cause, os.fspath(path))


def _groups(project: Project, recorded: Recorded) -> Iterator[_Row]:
    """From the general to the particular, since a later row wins."""
    names, work = TaskNames(project), [job for job in project.jobs if not job.is_milestone]
    tasks = [recorded.tasks.get(job.id, RecordedTask()) for job in work]
    codes = sorted({code for task in tasks for code in task.codes})
    groups = {"*" if names.task("all") else "all": "Every task"} | _parts(tasks, names)
    groups |= {code: recorded.code_names.get(code, "") for code in codes}
    if len(work) <= _MOST_SINGLE_TASKS:
        groups |= {lasting_name(project, job.id): _with_estimates(project, job) for job in work}
    for text, about in groups.items():
        try:
            yield {"tasks": text, "about": about, "count": len(names.meant_by(text) or ())}
        except InputError:
            # Several tasks have this summary's name, so it cannot name the summary.
            continue


def _with_estimates(project: Project, job: Job) -> str:
    """Its name, and any three-point estimate of its own, which a range would replace."""
    law, usual = job.law, parse_family(PLANNERS_DURATIONS)
    if not isinstance(law, Pert | Triangular) or law == usual(job.duration):
        return job.name
    return f"{job.name} ({law.low:g}, {law.mode:g}, {law.high:g} {project.time_unit})".strip()


def _parts(tasks: list[RecordedTask], names: TaskNames) -> dict[str, str]:
    """The upper levels of the outline, each part before those in it."""
    found: dict[tuple[str, ...], str] = {}
    uses = Counter(task.wbs for task in tasks)
    for task in tasks:
        codes = wbs_levels(task.wbs)
        if len(codes) != len(task.outline) and uses[task.wbs] == 1:
            # Such a code is the task's own.
            codes = codes[:-1]
        path = codes or list(task.outline)
        titles = task.outline if len(task.outline) == len(path) else [""] * len(path)
        for depth, title in enumerate(titles, 1):
            found[tuple(path[:depth])] = "    " * (depth - 1) + title
    sizes = Counter(map(len, found))
    deepest, count = 1, sizes[1]
    while sizes[deepest + 1] and (count := count + sizes[deepest + 1]) <= _MOST_PARTS:
        deepest += 1
    paths = sorted((path for path in found if len(path) <= deepest), key=_in_natural_order)
    return {_spelt(path[-1], names): found[path] for path in paths}


def _in_natural_order(path: tuple[str, ...]) -> list[str]:
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(9), part) for part in path]


def _spelt(part: str, names: TaskNames) -> str:
    """A bare code such as 2 may be a task's id, now or in a later update."""
    return f"WBS={part}" if names.meant_by(f"WBS={part}") is not None else part


def _risks(recorded: Recorded) -> Iterator[_Row]:
    for risk in recorded.risks:
        row = {"risk": risk.name, "tasks": "; ".join(risk.tasks), "notes": risk.notes}
        yield row | ({"type": "opportunity"} if "type: Opp" in risk.notes else {})


def _costs(project: Project) -> Iterator[_Row]:
    work, costs = [job for job in project.jobs if not job.is_milestone], project.costs or Costs()
    yield {"tasks": "*", "about": "Every task"}
    for job in work if len(work) <= _MOST_SINGLE_TASKS else ():
        own = costs.jobs.get(job.id, Cost())
        parts = [f"{own.fixed:,.0f}"] * bool(own.fixed) + [f"{own.per_day:,.0f} a day"] * bool(
            own.per_day
        )
        yield {
            "tasks": lasting_name(project, job.id),
            "about": job.name,
            "in the file": " and ".join(parts),
        }


def _milestones(project: Project, recorded: Recorded) -> Iterator[_Row]:
    for job in project.jobs:
        task = recorded.tasks.get(job.id, RecordedTask())
        if job.is_milestone and project.is_task(job.id) and not task.has_begun:
            day = task.finish and task.finish.date()
            yield {"task": lasting_name(project, job.id), "about": job.name, "in the file": day}


def _limits(project: Project, recorded: Recorded) -> Iterator[_Row]:
    largest = dict(recorded.unlimited)
    in_modes = [mode.demands for own in project.modes.values() for mode in own]
    for demands in (*(job.demands for job in project.jobs), *in_modes):
        for name, units in demands.items():
            largest[name] = max(units, largest.get(name, 0))
    limits = {**project.capacities, **project.nonrenewable}
    for name in sorted(largest, key=str.casefold):
        need = recorded.needs.get(name)
        yield {
            "resource": name,
            "in the file": limits.get(name),
            "largest demand": round(largest[name], 2),
            "its dates need": need and round(need, 2),
        }
