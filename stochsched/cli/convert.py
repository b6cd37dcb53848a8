"""`stochsched convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stochsched.cli.flags import (
    CalendarFlags,
    Json,
    ProjectFile,
    ReadFlags,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import show, show_json, tell


@with_flag_groups
def convert(
    file: ProjectFile,
    out: Annotated[
        Path,
        Argument(
            metavar="OUT", help="Ends in .json, .csv, .tsv, .xlsx, .xml, .sm, .mm, .rcp or .sch."
        ),
    ],
    *,
    policy: Annotated[
        Path | None,
        Option(
            metavar="POLICY.json",
            help="Write the plan in this policy's modes, with its waits as links and its dates.",
        ),
    ] = None,
    calendar: CalendarFlags,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Write the project in another format, chosen by OUT's extension."""
    from stochsched.formats.writing import write

    check_outputs([out], [file, policy, *reading.files])
    project, warnings = calendar.apply(reading.read(file)), tuple[str, ...]()
    if policy:
        from stochsched.analysis.levelling import levelled
        from stochsched.policies.policy_file import load_policy

        project, warnings = levelled(project, load_policy(policy, project))
    warnings += write(project, out)
    for warning in warnings:
        tell(f"Warning: {warning}")
    if json:
        show_json({"out": str(out), "warnings": [*project.warnings, *warnings]})
    else:
        show([f"Wrote {out}."])
