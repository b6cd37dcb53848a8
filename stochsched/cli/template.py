"""`stochsched template`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from stochsched.cli.flags import FileFlags, Json, ProjectFile, check_outputs, with_flag_groups
from stochsched.cli.output import show, show_json, tell


@with_flag_groups
def template(
    file: ProjectFile,
    out: Annotated[
        Path, Argument(metavar="MODEL.xlsx", help="A workbook that does not exist yet.")
    ],
    *,
    reading: FileFlags,
    json: Json = False,
) -> None:
    """Write a workbook to fill in: ranges, risks, milestones, limits and settings."""
    from stochsched.formats.model.template import check_new, write_template
    from stochsched.formats.reading import read

    check_outputs([out], [file])
    check_new(out)
    project = read(file, **reading.keywords())
    write_template(project, out)
    for warning in project.warnings:
        tell(f"Warning: {warning}")
    if json:
        show_json({"out": str(out), "warnings": project.warnings})
    else:
        show([f"Wrote {out}. Fill it in, and give it to --model."])
