"""`stochsched solve`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from stochsched.cli.flags import (
    Certify,
    DateFlags,
    ExportFile,
    Json,
    Links,
    ProgressFlags,
    ProjectFile,
    ReadFlags,
    ReportFile,
    ReportFlags,
    SearchFlags,
    check_export,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import INTERRUPTED, NO_POLICY, save_report, show, show_answer
from stochsched.cli.policies import policy_in
from stochsched.errors import InputError, InternalError


@with_flag_groups
def solve(
    file: ProjectFile,
    *,
    out: Annotated[Path | None, Option(metavar="POLICY.json", help="Save the policy.")] = None,
    report: ReportFile = None,
    heading: ReportFlags,
    export: ExportFile = None,
    dates: DateFlags,
    so_far: ProgressFlags,
    policy: Annotated[
        str,
        Option(
            metavar="CLASS",
            help="auto, es, preselective, linear, job-based, resource-based, pos, markov or "
            "lookahead.",
        ),
    ] = "auto",
    algorithm: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, local-search, prs-fs, lin-fs, es-fs, lin-pt, jbp-pt, bb-n, bb-dq-l, "
            "bb-tbs, bb-i-bs, tabu-tbs, tabu-i-bs, robust-local-search, priority-rule, or your "
            "own as FILE.py:NAME.",
        ),
    ] = "auto",
    search: SearchFlags,
    scenario_file: Annotated[
        Path | None, Option(metavar="CSV", help="The search's sample: a column a job.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="R", help="Solve R samples, to bound the true optimum.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        Option(metavar="FILE.py:NAME", help="Run this file and use its rule. Repeatable."),
    ] = None,
    initial: Annotated[
        Path | None, Option(metavar="POLICY.json", help="Start from this policy, of any class.")
    ] = None,
    certify: Certify = None,
    links: Links = "executed",
    what_if: Annotated[
        bool, Option("--what-if", help="Say what one more unit of each tight resource would gain.")
    ] = False,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Find a policy, and say when the project will finish."""
    from stochsched.cli.live import live_progress
    from stochsched.comparison.rule_files import load_rules
    from stochsched.formats.tables.scenario_file import read_scenarios
    from stochsched.policies.recalculation import as_timed
    from stochsched.report.answer import Answer
    from stochsched.solvers import solving
    from stochsched.solvers.run import Abandoned, Interrupted

    check_outputs([out, report, export], [file, scenario_file, so_far.progress, *reading.files])
    check_outputs([report, export], [initial])
    check_export(export)
    project = as_timed(heading.apply(dates.apply(reading.read(file))), links)
    actuals = so_far.read(project, reading.encoding)
    keywords: dict[str, Any] = search.keywords() | {"policy": policy, "algorithm": algorithm}
    if scenario_file:
        if search.scenarios is not None:
            raise InputError("give --scenarios or --scenario-file, not both.")
        keywords["scenarios"] = read_scenarios(scenario_file, project)
    keywords |= {"initial": initial and policy_in(initial, project), "certify": certify}
    keywords |= {"milestone": dates.milestone or (), "what_if": what_if, "links": links}
    rules, own_objective = load_rules(rule or [], project)
    if own_objective and search.objective:
        raise InputError("give --objective or an objective by --rule, not both.")
    keywords["objective"] = own_objective or search.objective
    quiet = warnings.catch_warnings(action="ignore", category=Interrupted)
    failure = None
    with live_progress() as callbacks, quiet:
        keywords |= {"replications": replications, "rules": [*rules, *callbacks]}
        try:
            result = solving.solve(project, progress=actuals, **keywords)
        except Abandoned as interrupt:
            result = interrupt.result
        except InternalError as error:
            failure, result = error, error.result
    if out and result.policy:
        result.policy.save(out)
    answer = Answer(project, result, dates.deadline)
    show_answer(answer, json)
    show([f"The policy is saved in {out}."] if out and result.policy and not json else [])
    save_report(answer, report, export, json)
    if failure:
        raise failure
    if result.stopped == "interrupted":
        raise Exit(INTERRUPTED)
    if result.policy is None:
        raise Exit(NO_POLICY)
