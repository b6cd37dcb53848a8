"""`stochsched convert`."""

from dataclasses import asdict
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
from stochsched.cli.policies import policy_in
from stochsched.phrases import as_flag


@with_flag_groups
def convert(
    file: ProjectFile,
    out: Annotated[
        Path,
        Argument(
            metavar="OUT",
            help="Ends in .json, .csv, .tsv, .xlsx, .xml, .xer, .sm, .mm, .rcp or .sch.",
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
    """Write the project in another format, chosen by OUT's extension.

    From XER to XER, and from Microsoft Project to XML, the file is kept and only added to.
    """
    from stochsched.formats.amending import original_for
    from stochsched.formats.writing import write

    check_outputs([out], [file, policy, *reading.files])
    project, warnings = calendar.apply(reading.read(file)), tuple[str, ...]()
    original = original_for(file, out, reading.format, reading.encoding, reading.project)
    if original and original.is_also_written and (changes := _changes(reading, calendar)):
        original = None
        warnings = (
            f"To hold {' and '.join(changes)}, the file is written anew. To keep yours and only "
            "add to it, make that change in your planning tool instead.",
        )
    if policy:
        from stochsched.analysis.levelling import levelled
        from stochsched.analysis.writing_back import write_policy_into

        loaded = policy_in(policy, project)
        if original:
            warnings += write_policy_into(original, project, loaded, out)
        else:
            project, lost = levelled(project, loaded)
            warnings += (*lost, *write(project, out))
    elif original:
        original.copy_to(out)
    else:
        warnings += write(project, out)
    if original and (changes := _changes(reading, calendar)):
        warnings += (
            f"The file keeps its own limits and calendars, without {' and '.join(changes)}.",
        )
    for warning in warnings:
        tell(f"Warning: {warning}")
    if json:
        show_json({"out": str(out), "warnings": [*project.warnings, *warnings]})
    else:
        show([f"Wrote {out}."])


def _changes(reading: ReadFlags, calendar: CalendarFlags) -> list[str]:
    """The flags that were given, of those that change what a planner's file holds."""
    given = {"capacity": reading.capacity, "ignore_resources": reading.ignore_resources}
    return [as_flag(name) for name, value in (given | asdict(calendar)).items() if value]
