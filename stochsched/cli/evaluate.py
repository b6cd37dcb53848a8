"""`stochsched evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from stochsched.cli.flags import (
    Certify,
    DateFlags,
    ExportFile,
    Json,
    ObjectiveName,
    PolicyFile,
    ProjectFile,
    ReadFlags,
    ReportFile,
    Seed,
    check_export,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import NO_POLICY, announcing, save_report, show, show_json
from stochsched.errors import InputError


@with_flag_groups
def evaluate(
    file: ProjectFile,
    policy_file: PolicyFile,
    *,
    report: ReportFile = None,
    export: ExportFile = None,
    dates: DateFlags,
    objective: ObjectiveName = None,
    validate: Annotated[
        int | None,
        Option("--validate", "--scenarios", metavar="N", help="Fresh scenarios. Default: 10,000."),
    ] = None,
    scenario_file: Annotated[
        Path | None, Option(metavar="CSV", help="Simulate these scenarios instead.")
    ] = None,
    seed: Seed = 0,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds.")] = 60.0,
    certify: Certify = None,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Check that a policy is feasible, and simulate it."""
    from stochsched.analysis import evaluating
    from stochsched.cli.dates import PlanDates
    from stochsched.cli.summary import forecast_lines, project_line
    from stochsched.comparison.rule_files import is_in_a_file, named_object, policy_for
    from stochsched.evaluation.estimates import DEFAULT_FRESH_SCENARIOS
    from stochsched.evaluation.forecast import Forecast
    from stochsched.formats.tables.scenario_file import read_scenarios
    from stochsched.policies.policy_file import load_policy
    from stochsched.report.wording import certificate_sentence

    if scenario_file and validate is not None:
        raise InputError("give --validate or --scenario-file, not both.")
    is_code = is_in_a_file(str(policy_file))
    source_file = Path(str(policy_file).rpartition(":")[0]) if is_code else policy_file
    check_outputs([report, export], [file, source_file, scenario_file, *reading.files])
    check_export(export)
    project = dates.apply(reading.read(file))
    if is_code:
        policy = policy_for(named_object(str(policy_file)), project)
    else:
        policy = load_policy(policy_file, project)
    fresh = DEFAULT_FRESH_SCENARIOS if validate is None else validate
    given = read_scenarios(scenario_file, project) if scenario_file else None
    with announcing():
        found = evaluating.evaluate(
            project,
            policy,
            objective=objective or "mean",
            scenarios=given or fresh,
            seed=seed,
            time_limit=time_limit,
            certify=certify,
            milestone=dates.milestone or (),
        )
    forecast = Forecast(project, found.validation, dates.deadline) if found.validation else None
    plan = PlanDates(project, found.outlook)
    if json:
        show_json(found.to_json() | (forecast.to_json() if forecast else {}) | plan.to_json())
    elif forecast is None:
        show([project_line(project), f"The policy is not feasible: {found.violation}"])
    else:
        source = "given" if scenario_file else "fresh"
        show([project_line(project), ""])
        show(forecast_lines(forecast, found.objective_name, source))
        show(plan.lines())
        show(["", f"Policy: {policy.policy_class}, feasible whatever the durations."])
        if found.certificate:
            show([certificate_sentence(project, found.certificate, found.objective_name)])
        show(["", *project.assumptions] if project.assumptions and not scenario_file else [])
    save_report(
        report,
        project,
        found,
        json,
        deadline=dates.deadline,
        scenarios=given,
        seed=seed,
        export=export,
    )
    if not found.feasible:
        raise Exit(NO_POLICY)
