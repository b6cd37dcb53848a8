"""`stochsched changes`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from stochsched.cli.flags import (
    CalendarFlags,
    Json,
    ReadFlags,
    ReportFile,
    ReportFlags,
    Seed,
    Threads,
    Validate,
    check_outputs,
    with_flag_groups,
)
from stochsched.cli.output import announcing, show, show_json, tell

if TYPE_CHECKING:
    from stochsched.comparison.changes import Changes


@with_flag_groups
def changes(
    files: Annotated[
        list[Path], Argument(metavar="OLD NEW...", help="Updates of one project, the oldest first.")
    ],
    *,
    report: ReportFile = None,
    heading: ReportFlags,
    deadline: Annotated[
        str | None, Option(metavar="WHEN", help="Say the chance of meeting it in each update.")
    ] = None,
    calendar: CalendarFlags,
    validate: Validate = None,
    seed: Seed = 0,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for all searches together. Default: 10.")
    ] = None,
    threads: Threads = None,
    reading: ReadFlags,
    json: Json = False,
) -> None:
    """Forecast several updates under one model, and say why the last one moved."""
    from stochsched.comparison import changes as comparing

    check_outputs([report], [*files, *reading.files])
    with announcing():
        found = comparing.changes(
            files,
            deadline=deadline,
            validate=validate,
            seed=seed,
            time_limit=time_limit,
            threads=threads,
            prepare=lambda project: heading.apply(calendar.apply(project)),
            **reading.keywords(),
        )
    for warning in found.updates[-1].project.warnings:
        tell(f"Warning: {warning}")
    if json:
        show_json(found.to_json())
    else:
        show(_lines(found))
    if report:
        from stochsched.report.changes_page import write_changes

        write_changes(report, found)
        show([] if json else [f"The report is saved in {report}."])


def _lines(found: "Changes") -> Iterator[str]:
    from stochsched.report import trend
    from stochsched.report.wording import counted, signed

    rows = trend.table_of(found)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    scenarios = min(one.forecast.estimate.scenarios for one in found.updates)
    yield f"{counted(len(found.updates), 'update')}, each on {counted(scenarios, 'scenario')}:"
    for row in rows:
        yield "  " + "   ".join(map(str.ljust, row, widths)).rstrip()
    yield from ("", trend.headline(found), f"  {f'Why, in {found.unit}':<28}{'P50':>7}{'P80':>7}")
    for name, move in trend.reasons_of(found).items():
        yield f"  {name:<28}{signed(move.p50):>7}{signed(move.p80):>7}"
    yield from ("", *trend.task_sentences(found), *found.notes)
