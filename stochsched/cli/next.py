"""`stochsched next`."""

from typing import Annotated

from typer import Exit, Option

from stochsched.cli.flags import (
    DateFlags,
    Json,
    PolicyFile,
    ProgressFlags,
    ProjectFile,
    ProofLimit,
    ReadFlags,
    ReportFile,
    ReportFlags,
    Seed,
    Validate,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import NO_POLICY, announcing, save_report, show_answer
from stochsched.cli.policies import policy_named
from stochsched.defaults import PROOF_SECONDS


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
    heading: ReportFlags,
    dates: DateFlags,
    validate: Validate = None,
    seed: Seed = 0,
    time_limit: ProofLimit = PROOF_SECONDS,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Say what to start now, what the other jobs wait for, and when the project will finish."""
    from stochsched.analysis.dispatcher import Dispatcher
    from stochsched.analysis.evaluating import evaluate
    from stochsched.comparison.rule_files import file_of
    from stochsched.instances.actuals import Actuals
    from stochsched.report.answer import Answer

    check_outputs([report], [file, file_of(policy_file), so_far.progress, *reading.files])
    project = heading.apply(dates.apply(reading.read(file)))
    policy = policy_named(policy_file, project)
    actuals = so_far.read(project, reading.encoding) or Actuals()
    with announcing():
        found = evaluate(
            project,
            policy,
            validate=validate,
            seed=seed,
            time_limit=time_limit,
            progress=actuals,
            milestone=dates.milestone or (),
        )
        advice = None
        if found.feasible:
            advice = Dispatcher(project, policy, time_limit).advise(actuals, lookahead, seed)
    answer = Answer(project, found, dates.deadline, advice, weighed=lookahead is not None)
    show_answer(answer, json)
    if not found.feasible:
        raise Exit(NO_POLICY)
    save_report(answer, report, None, json)
