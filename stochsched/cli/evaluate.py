"""`stochsched evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from stochsched.cli.flags import (
    Certify,
    DateFlags,
    ExportFile,
    Json,
    Links,
    MeasureName,
    ObjectiveName,
    PolicyFile,
    ProgressFlags,
    ProjectFile,
    ProofLimit,
    ReadFlags,
    ReportFile,
    ReportFlags,
    Seed,
    Threads,
    check_export,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import NO_POLICY, announcing, save_report, show_answer
from stochsched.cli.policies import policy_named
from stochsched.defaults import FRESH_SCENARIOS, PROOF_SECONDS
from stochsched.errors import InputError


@with_flag_groups
def evaluate(
    file: ProjectFile,
    policy_file: PolicyFile,
    *,
    report: ReportFile = None,
    heading: ReportFlags,
    export: ExportFile = None,
    dates: DateFlags,
    so_far: ProgressFlags,
    objective: ObjectiveName = None,
    measure: MeasureName = None,
    validate: Annotated[
        int | None,
        Option(
            "--validate",
            "--scenarios",
            metavar="N",
            help="Fresh scenarios, however long they take. Default: 10,000.",
        ),
    ] = None,
    scenario_file: Annotated[
        Path | None, Option(metavar="CSV", help="Simulate these scenarios instead.")
    ] = None,
    seed: Seed = 0,
    time_limit: ProofLimit = PROOF_SECONDS,
    certify: Certify = None,
    links: Links = "executed",
    threads: Threads = None,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Check that a policy is feasible, and simulate it."""
    from stochsched.analysis import evaluating
    from stochsched.comparison.rule_files import file_of
    from stochsched.formats.tables.scenario_file import read_scenarios
    from stochsched.policies.recalculation import as_timed
    from stochsched.report.answer import Answer

    if scenario_file and validate is not None:
        raise InputError("give --validate or --scenario-file, not both.")
    inputs = [file, file_of(policy_file), scenario_file, so_far.progress, *reading.files]
    check_outputs([report, export], inputs)
    check_export(export)
    project = as_timed(heading.apply(dates.apply(reading.read(file))), links)
    policy = policy_named(policy_file, project)
    actuals = so_far.read(project, reading.encoding)
    with announcing():
        found = evaluating.evaluate(
            project,
            policy,
            objective=objective or "mean",
            measure=measure,
            scenarios=read_scenarios(scenario_file, policy.project_of(project))
            if scenario_file
            else FRESH_SCENARIOS,
            validate=validate,
            seed=seed,
            time_limit=time_limit,
            progress=actuals,
            certify=certify,
            threads=threads,
            links=links,
            milestone=dates.milestone or (),
        )
    answer = Answer(project, found, dates.deadline)
    show_answer(answer, json)
    save_report(answer, report, export, json)
    if not found.feasible:
        raise Exit(NO_POLICY)
