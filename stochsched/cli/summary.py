"""An answer in plain words, as the commands print it."""

from collections.abc import Iterator
from itertools import islice

from stochsched.analysis.evaluating import Evaluation
from stochsched.cli.advice_lines import advice_lines, alternative_lines
from stochsched.cli.cost_lines import cost_lines, response_lines
from stochsched.cli.decision_lines import mode_lines, start_lines
from stochsched.cli.forecast_lines import forecast_lines, limit_lines, outlook_lines
from stochsched.instances.project import Project
from stochsched.report.answer import Answer
from stochsched.report.wording import (
    amount,
    certificate_sentence,
    counted,
    day,
    gain_heading,
    moment,
    need_of,
    reading_sentence,
)
from stochsched.solvers.result import Result

_MOST_NEEDS = 10


def project_line(project: Project) -> str:
    risks = f"{counted(len(project.risks), 'risk')}, " if project.risks else ""
    modes = " in the first modes" if project.has_choices else ""
    return (
        f"{project.name or 'Project'}: {counted(sum(map(project.is_task, project.ids)), 'job')}, "
        f"{counted(len(project.capacities), 'resource')}, {risks}"
        f"critical path {project.critical_path:g} {project.time_unit}{modes}"
    )


def gain_lines(project: Project, result: Result) -> Iterator[str]:
    if gains := result.capacity_gains:
        count = max(one.scenarios for one in gains.values())
        sample = counted(count, "common scenario") if count else "from the laws"
        what = gain_heading(result.objective_name)
        yield f"With one more unit and a new policy, the {what} falls by ({sample}):"
        for name, one in gains.items():
            remark = ", which is within the noise" if one.is_noise else ""
            unit, digits = (
                (f" {project.time_unit}", 2) if one.is_in_time else ("", 2 + 2 * (one.gain < 1))
            )
            yield f"  {name}: {one.gain + 1e-9:,.{digits}f} ± {one.noise:,.{digits}f}{unit}{remark}"
        yield ""


def search_lines(result: Result) -> Iterator[str]:
    effort = f"{counted(result.nodes, 'node')}, {result.seconds:.2f} s"
    if result.algorithm != "auto":
        effort = f"{result.algorithm}, {effort}"
    if result.objective is None:
        if result.status == "unknown":
            limit = "--node-limit" if result.stopped == "node limit" else "--time-limit"
            is_no_limit = result.stopped in (None, "interrupted", "internal error")
            way_out = "" if is_no_limit else f" Raise {limit}."
            yield f"No policy was found ({effort}), though one may exist.{way_out}"
        return
    sample = f"on the search's {counted(result.scenarios, 'scenario')}"
    if not result.scenarios:
        sample = "from the laws"
    value = f"{result.objective_name} {amount(result.objective)} {sample}"
    if result.status == "optimal":
        yield f"Policy: {result.policy_class}, proved optimal in its class ({effort})."
        yield f"  {value}"
        return
    ending = f"; stopped: {result.stopped}" if result.stopped else ""
    yield f"Policy: {result.policy_class}, the best found, not proved optimal ({effort}{ending})."
    if result.lower_bound is not None and result.gap is not None:
        value += f"; lower bound {amount(result.lower_bound)}, gap {result.gap:.1%}"
    yield f"  {value}"


def pruning_lines(result: Result) -> Iterator[str]:
    for name, tally in result.pruning.items():
        yield f"  {name}: pruned {tally.pruned:,} of {tally.calls:,} nodes in {tally.seconds:.2f} s"


def _planned_lines(answer: Answer) -> Iterator[str]:
    project = answer.project
    if answer.planned is not None:
        yield ""
        yield (
            f"With planned durations, the finish is {moment(project, answer.planned)} within the "
            f"resources' limits, and {moment(project, project.critical_path)} without them."
        )
        if project.recorded and project.recorded.finish:
            yield f"The file's own finish is {day(project.recorded.finish)}."


def _forecasts(answer: Answer, source: str) -> Iterator[str]:
    leading, name = answer.leading, "mean" if answer.advice else answer.found.objective_name
    if not (answer.forecast and leading.forecast):
        return
    if leading is not answer:
        yield "The file's own dates break its resource limits, so this is on links alone."
    yield from forecast_lines(leading.forecast, name if leading is answer else "mean", source)
    if leading is not answer:
        yield from ("", "Within the resources' limits, under the policy below:")
        yield from (*forecast_lines(answer.forecast, name, source), *_need_lines(answer))
    if not (answer.outlook and leading.outlook):
        return
    if not answer.advice and (sentence := reading_sentence(answer.outlook)):
        yield from ("", sentence)
    details = [*cost_lines(leading), *outlook_lines(leading.outlook), *limit_lines(leading.outlook)]
    details += response_lines(leading)
    yield from _planned_lines(answer)
    yield from ("", "What follows is on links alone.") if details and leading is not answer else ()
    yield from details


def _need_lines(answer: Answer) -> Iterator[str]:
    yield "For the file's dates to hold, these need more (--capacity NAME=N), the scarcest first:"
    for name, units in islice(answer.needs.items(), _MOST_NEEDS):
        yield f"  {name}: {units:g}, where there is {need_of(answer.project, name)}"
    if (more := len(answer.needs) - _MOST_NEEDS) > 0:
        yield f"  {more:,} more, which --json lists."


def _policy_lines(answer: Answer) -> Iterator[str]:
    found, result = answer.found, answer.result
    if result:
        yield from (*search_lines(result), *pruning_lines(result))
    elif found.policy:
        yield f"Policy: {found.policy.policy_class}, feasible whatever the durations."
    if found.certificate:
        yield certificate_sentence(answer.project, found.certificate, found.objective_name)


def summary_lines(answer: Answer) -> Iterator[str]:
    project, found, result, outlook = answer.project, answer.found, answer.result, answer.outlook
    yield project_line(project)
    if isinstance(found, Evaluation) and found.violation:
        yield f"The policy is not feasible: {found.violation}"
        return
    yield ""
    if answer.advice:
        yield from (*advice_lines(project, answer.advice), "")
        yield from (*alternative_lines(project, answer.advice), "") if answer.weighed else ()
    is_given = bool(outlook and outlook.given)
    yield from _forecasts(answer, "given" if is_given else "fresh")
    for decided in (mode_lines(outlook), start_lines(outlook, answer.baseline)) if outlook else ():
        yield from ("", *lines) if (lines := list(decided)) else ()
    if answer.advice:
        return
    yield from [""] * bool(answer.forecast)
    yield from gain_lines(project, result) if result else ()
    policy = list(_policy_lines(answer))
    remarks = [*(result.notes if result else ()), *(() if is_given else project.assumptions)]
    yield from (*policy, "", *remarks) if policy and remarks else (*policy, *remarks)
