"""`stochsched next`."""

from typing import Annotated

from typer import Exit, Option

from stochsched.cli.flags import (
    DateFlags,
    Json,
    PolicyFile,
    ProgressFlags,
    ProjectFile,
    ReadFlags,
    ReportFile,
    Seed,
    Validate,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import NO_POLICY, announcing, save_report, show, show_json, tell


@with_flag_groups
def next(
    file: ProjectFile,
    policy_file: PolicyFile,
    *,
    so_far: ProgressFlags,
    lookahead: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Simulate today's other choices, and advise the best."),
    ] = None,
    report: ReportFile = None,
    dates: DateFlags,
    validate: Validate = None,
    seed: Seed = 0,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds.")] = 60.0,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Say what to start now, what the other jobs wait for, and when the project will finish."""
    from stochsched.analysis.evaluating import evaluate
    from stochsched.cli.alternatives import alternative_lines
    from stochsched.cli.dates import PlanDates
    from stochsched.cli.summary import advice_lines, forecast_lines, project_line
    from stochsched.evaluation.estimates import DEFAULT_FRESH_SCENARIOS
    from stochsched.evaluation.forecast import Forecast
    from stochsched.execution.advising import Dispatcher
    from stochsched.instances.actuals import Actuals
    from stochsched.policies.policy_file import load_policy

    check_outputs([report], [file, policy_file, so_far.progress, *reading.files])
    project = dates.apply(reading.read(file))
    policy = load_policy(policy_file, project)
    actuals = so_far.read(project, reading.encoding) or Actuals()
    fresh = DEFAULT_FRESH_SCENARIOS if validate is None else validate
    with announcing():
        found = evaluate(
            project,
            policy,
            scenarios=fresh,
            seed=seed,
            time_limit=time_limit,
            progress=actuals,
            milestone=dates.milestone or (),
        )
        if found.validation is None:
            if json:
                show_json(found.to_json())
            else:
                show([project_line(project), f"The policy is not feasible: {found.violation}"])
            raise Exit(NO_POLICY)
        advice = Dispatcher(project, policy, time_limit).advise(actuals, lookahead, seed)
    for warning in advice.warnings:
        tell(f"Warning: {warning}")
    forecast = Forecast(project, found.validation, dates.deadline)
    plan = PlanDates(project, found.outlook)
    if json:
        answer = {"feasible": True, **advice.to_json(), "validation": found.validation.to_json()}
        show_json(answer | forecast.to_json() | plan.to_json())
    else:
        show([project_line(project), "", *advice_lines(project, advice), ""])
        if lookahead is not None:
            show([*alternative_lines(project, advice), ""])
        show(forecast_lines(forecast, "mean"))
        show(plan.lines())
    save_report(report, project, found, json, deadline=dates.deadline, progress=actuals, seed=seed)
