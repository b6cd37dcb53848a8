"""`stochsched baseline`."""

from pathlib import Path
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
    ReportFlags,
    Seed,
    Threads,
    Validate,
    check_export,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import INTERRUPTED, announcing, save_report, show, show_answer
from stochsched.cli.policies import policy_in
from stochsched.errors import InputError


@with_flag_groups
def baseline(
    file: ProjectFile,
    policy_file: PolicyFile,
    *,
    dates: DateFlags,
    late_weight: Annotated[
        float | None,
        Option(
            metavar="W",
            help="What lateness costs beside a task's slip. Default: ten times the mean weight.",
        ),
    ] = None,
    change_waits: Annotated[
        bool, Option("--change-waits", help="For an es policy: also look for better waits.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="POLICY.json", help="Save the policy with its dates.")
    ] = None,
    report: ReportFile = None,
    heading: ReportFlags,
    export: Annotated[
        Path | None,
        Option(
            metavar="TASKS.xlsx", help="Write each task's date, buffer and chance: XLSX or CSV."
        ),
    ] = None,
    so_far: ProgressFlags,
    scenarios: Annotated[
        int | None, Option(metavar="N", help="The size of the search's sample.")
    ] = None,
    scenario_file: Annotated[
        Path | None, Option(metavar="CSV", help="The search's sample: a column a job.")
    ] = None,
    seed: Seed = 0,
    validate: Validate = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="S", help="Seconds of search. Default: 20, or 10 with --change-waits."),
    ] = None,
    threads: Threads = None,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Plan start dates for a policy, which slip least while --deadline is kept."""
    from stochsched.formats.tables.scenario_file import read_scenarios
    from stochsched.report.answer import Answer
    from stochsched.solvers.dates import baseline as planning

    if scenario_file and scenarios is not None:
        raise InputError("give --scenarios or --scenario-file, not both.")
    check_outputs([out, report, export], [file, scenario_file, so_far.progress, *reading.files])
    check_outputs([report, export], [policy_file])
    check_export(export)
    project = heading.apply(dates.apply(reading.read(file)))
    if (deadline := dates.deadline or project.brief.deadline) is None:
        raise InputError("planned starts need a deadline. Give --deadline, as a date or a time.")
    policy, actuals = policy_in(policy_file, project), so_far.read(project, reading.encoding)
    sample = scenario_file and read_scenarios(scenario_file, policy.project_of(project))
    with announcing():
        found = planning.baseline(
            project,
            policy,
            deadline,
            late_weight=late_weight,
            change_waits=change_waits,
            scenarios=sample or scenarios,
            seed=seed,
            validate=validate,
            time_limit=time_limit,
            progress=actuals,
            threads=threads,
            milestone=dates.milestone or (),
        )
    if out:
        found.policy.save(out)
    answer = Answer(project, found.evaluation, dates.deadline, baseline=found)
    show_answer(answer, json)
    show([f"The policy with its dates is saved in {out}."] if out and not json else [])
    if found.stopped:
        raise Exit(INTERRUPTED)
    save_report(answer, report, export, json)
