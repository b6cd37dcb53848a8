"""The report: one page that needs no other file and no network."""

import hashlib
import math
from base64 import b64encode
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

from stochsched.analysis.asking import is_made_of, with_heading
from stochsched.analysis.evaluating import Evaluation
from stochsched.analysis.outlook import Forecaster, Outlook
from stochsched.analysis.schedule_checks import ScheduleCheck, check_schedule
from stochsched.analysis.sensitivity import Risk, risk_of
from stochsched.errors import InputError
from stochsched.evaluation.stream import (
    Fresh,
)
from stochsched.files import PathLike, check_writable, write_atomically
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.phrases import Phrase
from stochsched.policies.recalculation import RECALCULATED
from stochsched.report import costs, decisions, findings, fitness, wording
from stochsched.report.answer import Answer
from stochsched.report.charts import MAX_RESOURCES, charts_of
from stochsched.report.for_clients import all_without_flags, without_flags
from stochsched.report.job_plots import critical_work
from stochsched.report.style import shortened
from stochsched.report.task_export import Rows, as_csv, as_xlsx, task_table, writer_for
from stochsched.report.task_tree import TaskTree
from stochsched.report.templates import template_named, text_of
from stochsched.solvers.dates.baseline import Baseline
from stochsched.solvers.result import Result
from stochsched.stopping import StoppingRule

MAX_RULES = 600
MAX_BYTES = 9_500_000

_BARS = 12
# Where the page is on links alone, these show the use of the resources within their limits.
_RUNS_WITHIN_LIMITS = 512
_LEAST_SECONDS = 3.0
# A longer workbook takes seconds to write, so it is left to --export.
_MOST_XLSX_ROWS = 1500
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def write_report(
    path: PathLike | None,
    project: Project,
    result: Result | Evaluation | Baseline,
    *,
    deadline: Moment | None = None,
    progress: Actuals | None = None,
    scenarios: Scenarios | None = None,
    seed: int = 0,
    export: PathLike | None = None,
    title: str | None = None,
    author: str | None = None,
    revision: str | None = None,
) -> None:
    """Write the HTML report of what `solve`, `evaluate` or `baseline` found.

    Its figures rest on the result's own scenarios, with the progress that it was made for.

    Parameters
    ----------
    path
        The page, which needs no other file. With None, only `export` is written.
    project, result
        The project, and a `Result`, `Evaluation` or `Baseline` for it.
    deadline
        A time or a date.
    progress, scenarios, seed
        As they were given for the forecast. They count only if the project is not the very one
        that the result was made for.
    export
        An XLSX or CSV file for each task's percentiles and criticality.
    title, author, revision
        For the heading, in place of those of the project's model.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", ss.Pert(2, 3, 9))], time_unit="days")
    >>> path = Path(mkdtemp()) / "plan.html"
    >>> ss.write_report(path, project, ss.solve(project), deadline=5)
    >>> "80% chance of finishing within" in path.read_text(encoding="utf-8")
    True
    """
    baseline = result if isinstance(result, Baseline) else None
    if isinstance(result, Baseline):
        deadline = result.deadline if deadline is None else deadline
        result = result.evaluation
    if result.policy is None or result.validation is None:
        raise InputError("there is no feasible policy to report on.")
    outlook, estimate = result.outlook, result.validation
    if outlook and outlook.links == RECALCULATED:
        project = outlook.given_project or outlook.project
    if not (
        outlook and is_made_of(outlook.given_project, project) and outlook.policy is result.policy
    ):
        source, asked = (
            scenarios or Fresh(estimate.scenarios, seed),
            outlook.asked if outlook else (),
        )
        forecaster = Forecaster(project, result.policy, Criterion(), source, progress, asked)
        result = replace(result, outlook=forecaster.outlook(StoppingRule()))
    assert result.outlook
    headed = with_heading(result.outlook.project, title, author, revision)
    result = (
        replace(result, outlook=replace(result.outlook, project=headed))
        if headed is not result.outlook.project
        else result
    )
    write_page(path, Answer(project, result, deadline, baseline=baseline), export)


def write_page(path: PathLike | None, answer: Answer, export: PathLike | None = None) -> None:
    """For an answer with a forecast."""
    for output in filter(None, (path, export)):
        check_writable(output)
    exporting = writer_for(export) if export else None
    project, outlook = answer.project, answer.outlook
    assert outlook
    leading, progress = answer.leading.outlook if path else outlook, outlook.progress
    assert leading
    limited = risk = _risk_of(leading)
    if leading is not outlook:
        limited = _risk_of(outlook, math.inf if export else _RUNS_WITHIN_LIMITS, with_swings=False)
    table = task_table(risk, leading.planned_starts)
    if export and exporting:
        write_atomically(export, exporting(table if limited is risk else task_table(limited)))
    if path is None:
        return
    warnings = [*project.warnings, *(progress.warnings if progress else ())]
    warnings += risk.rest.warnings if risk.rest else ()
    warnings += answer.baseline.warnings if answer.baseline else ()
    render = _renderer(answer, risk, limited, warnings)
    page = render(downloads=_downloads(table))
    is_small = len(page.encode("utf-8", "replace")) <= MAX_BYTES
    write_atomically(path, page if is_small else render(downloads={}))


def _risk_of(outlook: Outlook, most: float = math.inf, with_swings: bool = True) -> Risk:
    """On the forecast's own scenarios. If that had a time limit, this has as long again."""
    project, policy, limit = outlook.project, outlook.timed_policy, outlook.time_limit
    first = min(most, outlook.estimate.scenarios, policy.usual_runs(project))
    stopping = StoppingRule(math.inf if limit is None else max(limit, _LEAST_SECONDS))
    source, threads = outlook.source, outlook.threads
    return risk_of(project, policy, source, outlook.progress, stopping, first, threads, with_swings)


def _downloads(table: Rows) -> dict[str, str]:
    """The exports as addresses that hold them, unless they could never fit in the page."""
    if len(text := as_csv(table)) > MAX_BYTES / 4:
        return {}
    kinds = {"xlsx": (_XLSX, as_xlsx(table))} if len(table) <= _MOST_XLSX_ROWS else {}
    kinds["csv"] = ("text/csv", text)
    return {
        k: f"data:{kind};base64,{b64encode(data).decode()}" for k, (kind, data) in kinds.items()
    }


def _renderer(answer: Answer, risk: Risk, limited: Risk, warnings: list[str]) -> Callable[..., str]:
    """`risk` is that of the leading answer, and `limited` that of the policy."""
    from markupsafe import Markup

    forecast, found, result, outlook = (
        answer.leading.forecast,
        answer.found,
        answer.result,
        answer.leading.outlook,
    )
    assert forecast and outlook and answer.outlook
    project = answer.project
    order = [id for id in limited.policy.rules.order or () if _is_open(limited, id)]
    rules = wording.rules_of(limited.project, limited.policy.with_starts({}))
    tasks = [job for job in limited.jobs if project.is_task(job.id)]
    waiting = sorted(tasks, key=lambda job: -job.wait)[:5] if limited.resources else []
    certified = []
    if found.certificate:
        certified = [wording.certificate_sentence(project, found.certificate, found.objective_name)]
    if worst := wording.overrun_sentence(project, answer.outlook.estimate):
        certified.append(worst)
    script = text_of("page.js")
    checks = _checks_of(project)
    cautions = list(fitness.cautions(project, checks)) if checks else []
    said = [
        *findings.other_readings(answer),
        *findings.cost_findings(answer.leading),
        *findings.outlook_findings(outlook, result),
        *findings.findings(forecast, risk),
        *certified,
        *([fitness.verdict(checks), *cautions] if checks else ()),
    ]
    notes = [note for note in result.notes if note not in warnings] if result else []
    return partial(
        template_named("page.html").render,
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        facts=findings.facts(project, risk),
        unit=wording.unit_of(project),
        checks=checks,
        fitness=fitness,
        costs=costs,
        leading=answer.leading,
        tree=TaskTree(risk),
        swings=risk.swings[:_BARS],
        reach=max((abs(move) for s in risk.swings for move in (s.if_short, s.if_long)), default=0),
        critical=critical_work(risk)[:_BARS],
        outlook=outlook,
        effects={one.name: wording.risk_effect(project, one) for one in project.risks},
        objective=found.objective_name,
        gains=result and result.capacity_gains,
        decisions=decisions,
        decided=answer.outlook,
        baseline=answer.baseline,
        shortened=shortened,
        project=project,
        risk=risk,
        limited=limited,
        within=answer.forecast if limited is not risk else None,
        needs=answer.needs,
        headline=findings.headline(forecast, risk),
        cards=list(findings.cards(forecast, risk)) + list(findings.cost_cards(answer.leading)),
        findings=[without_flags(text) if isinstance(text, Phrase) else text for text in said],
        has_deadline=forecast.deadline is not None,
        sure=findings.is_sure(forecast, risk),
        charts=charts_of(answer, risk, limited),
        most={"resources": MAX_RESOURCES, "rules": MAX_RULES},
        waiting=[job for job in waiting if job.wait > 1e-6 * risk.plan],
        chances=outlook.date_limits,
        order=order,
        rules=list(islice(rules, MAX_RULES)),
        more_rules=sum(1 for _ in rules),
        search=result and findings.search_story(result, answer.outlook),
        notes=all_without_flags(notes),
        assumptions=all_without_flags(findings.assumptions(forecast, risk)),
        warnings=all_without_flags(warnings),
    )


def _checks_of(project: Project) -> ScheduleCheck | None:
    """They are for planners' schedules, and not for benchmarks."""
    is_planners = project.time_unit != "periods" and project.jobs and not project.has_maximum_lags
    return check_schedule(project) if is_planners else None


def _is_open(risk: Risk, id: str) -> bool:
    return risk.project.is_task(id) and (risk.rest is None or id in risk.rest.unstarted)
