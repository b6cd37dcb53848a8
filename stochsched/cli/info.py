"""`stochsched info`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from stochsched.cli.flags import Json, ProjectFile, ReadFlags, with_flag_groups
from stochsched.cli.output import announcing, show, show_json
from stochsched.errors import InputError

if TYPE_CHECKING:
    from stochsched.instances.project import Project

_MOST_JOBS_SHOWN = 10


@with_flag_groups
def info(
    file: ProjectFile,
    *,
    forbidden_sets: Annotated[
        bool, Option("--forbidden-sets", help="Count the minimal forbidden sets.")
    ] = False,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for that count.")] = 10.0,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Say what was read."""
    from stochsched.cli.summary import counted, project_line
    from stochsched.formats.plans.pricing import planned_cost
    from stochsched.instances.calendars.moments import date_of
    from stochsched.policies.feasibility.forbidden_sets import unresolved_sets
    from stochsched.report.wording import risk_effect
    from stochsched.stopping import OutOfTime, StoppingRule

    if not time_limit >= 0:
        raise InputError(f"the time limit must be zero or more, not {time_limit}.")
    project = reading.read(file)
    recorded = project.recorded
    file_finish = recorded.finish if recorded else None
    facts: dict[str, Any] = {
        "name": project.name,
        "jobs": len(project.jobs),
        "resources": len(project.capacities),
        "capacities": dict(project.capacities),
        "modes": _modes(project),
        "nonrenewable": _nonrenewable(project),
        "precedences": sum(map(len, project.predecessors)),
        "lags": len(project.lags),
        "risks": [
            {"name": risk.name, "probability": risk.probability, "tasks": risk.tasks}
            for risk in project.risks
        ],
        "planned_cost": planned_cost(project) if project.costs else None,
        "file_cost": recorded.cost if recorded else None,
        "critical_path": project.critical_path,
        "time_unit": project.time_unit,
        "file_finish": file_finish and str(file_finish),
        "file_difference": (recorded and recorded.difference) or None,
        "assumptions": project.assumptions,
        "warnings": project.warnings,
    }
    changing = project.calendars.capacities if project.calendars else {}
    lines = [
        project_line(project),
        f"{counted(facts['precedences'], 'precedence')}, {counted(facts['lags'], 'time lag')}",
        *(
            f"  {name}: capacity {'up to ' * (name in changing)}{units:g}"
            for name, units in project.capacities.items()
        ),
        *_lines_on_modes(facts["modes"], facts["nonrenewable"]),
        *_lines_on_costs(project, facts["planned_cost"], facts["file_cost"]),
        *(f"Risk: {risk.name}, {risk_effect(project, risk)}" for risk in project.risks),
        *project.assumptions,
    ]
    if project.calendar and project.calendar.start:
        start = project.calendar.start
        finish = date_of(project, project.critical_path) or project.calendar.finish_date(
            project.critical_path, project.time_unit
        )
        facts.update(start=str(start), critical_path_finish=str(finish))
        lines.insert(1, f"From {start}, the critical path ends on {finish}.")
        if recorded and file_finish:
            lines.insert(2, recorded.difference or f"The file's own finish is {file_finish} too.")
    if forbidden_sets:
        count = 0
        try:
            with announcing():
                for batch in unresolved_sets(project, stopping=StoppingRule(time_limit)):
                    count += len(batch)
        except OutOfTime:
            raise InputError(
                f"counting stopped after {time_limit:g} s, at {count:,} minimal forbidden sets. "
                "Raise --time-limit, or leave --forbidden-sets out: solve does not need them all.",
                str(file),
            ) from None
        facts["forbidden_sets"] = count
        lines.append(counted(count, "minimal forbidden set"))
    if json:
        show_json(facts)
    else:
        show(lines)


def _lines_on_costs(project: "Project", planned: float, own: float | None) -> list[str]:
    if not (costs := project.costs):
        return []
    sign = f" ({costs.currency})" if costs.currency else ""
    amounts = {
        "already spent or committed": costs.spent or None,
        "the file's own total": own,
        "overhead on top, for each working day": costs.overhead or None,
        "budget": costs.budget,
    }
    details = (f"  {name}: {one:,.0f}" for name, one in amounts.items() if one is not None)
    return [f"Planned cost{sign}: {planned:,.0f}", *details]


def _modes(project: "Project") -> dict[str, list[dict[str, Any]]]:
    return {
        id: [{"name": m.name, "duration": m.duration, "demands": dict(m.demands)} for m in own]
        for id, own in project.modes.items()
    }


def _nonrenewable(project: "Project") -> dict[str, dict[str, float]]:
    """Each limit, with the least and the most that any choice of modes uses."""
    found = {}
    for name, limit in project.nonrenewable.items():
        amounts = [[mode.demands.get(name, 0) for mode in own] for own in project.modes.values()]
        least, most = (math.fsum(map(extreme, amounts)) for extreme in (min, max))
        found[name] = {"limit": limit, "least": least, "most": most}
    return found


def _lines_on_modes(
    modes: dict[str, list[dict[str, Any]]], nonrenewable: dict[str, dict[str, float]]
) -> list[str]:
    lines = [
        f"  {name}: non-renewable, limit {use['limit']:,.12g}; "
        f"the jobs use {use['least']:,.12g} to {use['most']:,.12g}"
        for name, use in nonrenewable.items()
    ]
    choices = {id: own for id, own in modes.items() if own[1:]}
    if choices:
        count = sum(map(len, choices.values()))
        lines.append(f"Jobs with several modes: {len(choices):,}, with {count:,} modes in all")
    for id, own in list(choices.items())[:_MOST_JOBS_SHOWN]:
        ways = (f"{m['name'] or f'mode {n}'} takes {m['duration']:g}" for n, m in enumerate(own, 1))
        lines.append(f"  {id}: {', '.join(ways)}")
    if (rest := len(choices) - _MOST_JOBS_SHOWN) > 0:
        lines.append(f"  and {rest:,} more, which --json lists")
    return lines
