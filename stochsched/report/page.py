"""The report: one page that needs no other file and no network."""

import hashlib
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from itertools import islice
from typing import Any

from stochsched import __version__
from stochsched.analysis.evaluating import Evaluation
from stochsched.analysis.outlook import Outlook
from stochsched.analysis.sensitivity import Risk, assess_risk
from stochsched.errors import InputError, printable
from stochsched.evaluation.forecast import Forecast
from stochsched.files import PathLike, check_writable, write_atomically
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import Moment
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.report import findings, wording
from stochsched.report.charts import MAX_RESOURCES, charts_of
from stochsched.report.job_plots import critical_work
from stochsched.report.style import shortened
from stochsched.report.task_export import Rows, as_csv, as_xlsx, task_table, writer_for
from stochsched.report.task_tree import TaskTree
from stochsched.solvers.result import Result

MAX_RULES = 600
MAX_BYTES = 9_500_000

_BARS = 12
# A longer workbook takes seconds to write, so it is left to --export.
_MOST_XLSX_ROWS = 1500
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def write_report(
    path: PathLike | None,
    project: Project,
    result: Result | Evaluation,
    *,
    deadline: Moment | None = None,
    progress: Actuals | None = None,
    scenarios: Scenarios | None = None,
    seed: int = 0,
    export: PathLike | None = None,
) -> None:
    """Write the HTML report of what `solve` or `evaluate` found.

    If the forecast was made with `progress`, or on given `scenarios`, give the same here.

    Parameters
    ----------
    path
        The page, which needs no other file. With None, only `export` is written.
    project, result
        The project, and a `Result` or `Evaluation` for it.
    deadline
        A time or a date.
    progress, scenarios, seed
        As they were given for the forecast.
    export
        An XLSX or CSV file for each task's percentiles and criticality.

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
    if result.policy is None or result.validation is None:
        raise InputError("there is no feasible policy to report on.")
    for output in filter(None, (path, export)):
        check_writable(output)
    exporting = writer_for(export) if export else None
    forecast = Forecast(project, result.validation, deadline)
    given: dict[str, Any] = {} if scenarios is None else {"scenarios": scenarios}
    if project.has_calendars:
        # The tornado simulates forty times over, which takes long without a fast path.
        given["time_limit"] = 3.0
    risk = assess_risk(project, result.policy, seed=seed, progress=progress, **given)
    table = task_table(risk)
    if export and exporting:
        write_atomically(export, exporting(table))
    if path is None:
        return
    warnings = [*project.warnings, *(progress.warnings if progress else ())]
    warnings += risk.rest.warnings if risk.rest else ()
    outlook = result.outlook
    if not (outlook and outlook.project is project and outlook.policy is result.policy):
        asked = outlook.asked if outlook else ()
        outlook = Outlook(
            project, result.policy, result.validation, seed, progress, scenarios, asked
        )
    render = _renderer(forecast, risk, result, warnings, outlook)
    page = render(downloads=_downloads(table))
    is_small = len(page.encode("utf-8", "replace")) <= MAX_BYTES
    write_atomically(path, page if is_small else render(downloads={}))


def _downloads(table: Rows) -> dict[str, str]:
    """The exports as addresses that hold them, unless they could never fit in the page."""
    if len(text := as_csv(table)) > MAX_BYTES / 4:
        return {}
    kinds = {"xlsx": (_XLSX, as_xlsx(table))} if len(table) <= _MOST_XLSX_ROWS else {}
    kinds["csv"] = ("text/csv", text)
    return {
        k: f"data:{kind};base64,{b64encode(data).decode()}" for k, (kind, data) in kinds.items()
    }


def _renderer(
    forecast: Forecast,
    risk: Risk,
    found: Result | Evaluation,
    warnings: list[str],
    outlook: Outlook,
) -> Callable[..., str]:
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from markupsafe import Markup

    def as_text(value: Any) -> Any:
        return printable(value) if type(value) is str and not value.isprintable() else value

    result = found if isinstance(found, Result) else None
    project, folder = forecast.project, files("stochsched.report")
    environment = Environment(
        loader=FunctionLoader(lambda name: folder.joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    order = [id for id in getattr(risk.policy, "order", ()) if _is_open(risk, id)]
    rules = wording.rules_of(risk.project, risk.policy)
    tasks = [job for job in risk.jobs if project.is_task(job.id)]
    waiting = sorted(tasks, key=lambda job: -job.wait)[:5] if risk.resources else []
    certified = []
    if found.certificate:
        certified = [wording.certificate_sentence(project, found.certificate, found.objective_name)]
    script = folder.joinpath("page.js").read_text("utf-8")
    return partial(
        environment.get_template("page.html").render,
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tasks=sum(map(project.is_task, project.ids)),
        tree=TaskTree(risk),
        swings=risk.swings[:_BARS],
        reach=max((abs(move) for s in risk.swings for move in (s.if_short, s.if_long)), default=0),
        critical=critical_work(risk)[:_BARS],
        outlook=outlook,
        effects={one.name: wording.risk_effect(project, one) for one in project.risks},
        gains=result and result.capacity_gains,
        css=Markup(folder.joinpath("page.css").read_text("utf-8")),
        version=__version__,
        words=wording,
        shortened=shortened,
        project=project,
        risk=risk,
        headline=findings.headline(forecast, risk),
        cards=list(findings.cards(forecast, risk)),
        findings=[
            *findings.outlook_findings(outlook, result),
            *findings.findings(forecast, risk),
            *certified,
        ],
        has_deadline=forecast.deadline is not None,
        sure=findings.is_sure(forecast, risk),
        charts=charts_of(forecast, risk, result),
        most={"resources": MAX_RESOURCES, "rules": MAX_RULES},
        waiting=[job for job in waiting if job.wait > 1e-6 * risk.plan],
        chances=outlook.date_limits,
        order=order,
        rules=list(islice(rules, MAX_RULES)),
        more_rules=sum(1 for _ in rules),
        search=result and findings.search_story(result),
        notes=[note for note in result.notes if note not in warnings] if result else [],
        assumptions=list(findings.assumptions(forecast, risk)),
        warnings=warnings,
    )


def _is_open(risk: Risk, id: str) -> bool:
    return risk.project.is_task(id) and (risk.rest is None or id in risk.rest.unstarted)
