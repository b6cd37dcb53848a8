"""The modes and the planned starts of a policy, in words."""

from stochsched.analysis.mode_gains import ModeGain
from stochsched.analysis.outlook import Outlook
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.report.wording import (
    amount,
    counted,
    day,
    gain_heading,
    rounded,
    series,
    span,
    title_of,
)
from stochsched.solvers.dates.baseline import Baseline


def mode_name(one: ModeGain) -> str:
    return one.name or f"mode {one.mode}"


def with_way(project: Project, id: str) -> str:
    """A task's title, and how to do it if there was a choice."""
    way = project.chosen.get(id)
    how = f": {way.name or f'mode {way.number}'}" if way and way.alternatives else ""
    return title_of(project, id) + how


def units(number: float) -> str:
    return f"{number:,.12g}"


def gain_of(outlook: Outlook, one: ModeGain) -> str:
    if one.gain is None or one.noise is None:
        whole = outlook.given_project
        is_possible = whole is None or table_of(whole).usable[whole.index[one.id]]
        return "not measured" if is_possible else "its first way does not fit the resources"
    size, is_in_time = abs(one.gain), outlook.compared_by.is_in_time
    if size <= max(one.noise, 1e-9):
        return "no clear effect"
    verb = "saves" if one.gain > 0 else "costs"
    noise = f" (± {rounded(one.noise)})" if one.noise > 0.05 * size else ""
    return f"{verb} {span(outlook.project, size) if is_in_time else amount(size)}{noise}"


def use_of(one: ModeGain) -> str:
    parts = [
        f"{units(abs(n))} {'more' if n > 0 else 'less'} of {name}" for name, n in one.uses.items()
    ]
    return series(parts)


def basis_of_gains(outlook: Outlook) -> str:
    count = max((one.scenarios for one in outlook.mode_gains), default=0)
    measure, scenarios = gain_heading(str(outlook.compared_by)), counted(count, "scenario")
    text = f"Each is compared with the task's first way, by the {measure} in {scenarios}"
    text += ", without the planned starts." if outlook.policy.starts else "."
    return text if count else ""


def limits_sentence(project: Project) -> str:
    used = [
        f"{units(project.used_up[name])} of {name} (the limit is {units(limit)})"
        for name, limit in project.nonrenewable.items()
    ]
    return f"In all, the work uses up {series(used)}." if used else ""


def has_alternatives(project: Project) -> bool:
    """For a project in a policy's modes."""
    return any(one.alternatives for one in project.chosen.values())


def start_of(project: Project, time: float) -> str:
    when = date_of(project, time, morning=True)
    return day(when) if when else amount(time)


def stability_sentence(outlook: Outlook, baseline: Baseline | None) -> str:
    starts, project = outlook.planned_starts, outlook.project
    share, slip = (
        sum(getattr(one, name) for one in starts) / len(starts) for name in ("chance", "slip")
    )
    text = (
        f"Of {counted(len(starts), 'task')} with a planned start, {share:.0%} start on time, "
        f"and the average slip is {span(project, round(slip, 6))}."
    )
    if baseline is None:
        return text
    low, high = baseline.instability_ci
    interval = f" ({amount(low)} to {amount(high)})" if low < high < float("inf") else ""
    return (
        f"{text} The instability is {amount(baseline.instability)}{interval}: the weighted sum "
        f"of the slips, plus {baseline.late_weight:g} times the time past the deadline."
    )
