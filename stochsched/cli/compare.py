"""`stochsched compare`."""

import gc
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from stochsched.cli.flags import FileFlags, Json, SearchFlags, with_flag_groups
from stochsched.cli.output import INTERNAL_ERROR, INTERRUPTED, show, show_json, tell
from stochsched.errors import InputError, InternalError


@dataclass(frozen=True)
class _AxisFlags(SearchFlags):
    threads: Annotated[int | None, Option(metavar="N", help="For each run. Default: 1.")] = None
    objective: Annotated[
        str | None,
        Option(metavar="A,B", help="Objectives as in solve, or FILE.py:NAME. Default: mean."),
    ] = None
    seed: Annotated[str, Option(metavar="A,B", help="Seeds of the scenarios.")] = 0  # type: ignore[assignment]
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="A switch of the algorithms that have it. Repeatable."),
    ] = None


@dataclass(frozen=True)
class _InstanceFlags(FileFlags):
    durations: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Laws, such as gamma:var=3,exp. Default: the files' own."),
    ] = None  # type: ignore[assignment]


@with_flag_groups
def compare(
    paths: Annotated[
        list[Path],
        Argument(metavar="PATH...", help="Files, folders, zips, and patterns inside zips."),
    ],
    *,
    out: Annotated[Path, Option(metavar="DIR", help="Where runs are stored, and resumed from.")],
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="Classes, such as es,linear, or your own as FILE.py:NAME. Default: auto.",
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="Algorithms, each for the classes that it fits, or your own as FILE.py:NAME. "
            "Default: auto.",
        ),
    ] = None,
    rule: Annotated[
        list[str] | None,
        Option(
            metavar="FILE.py:NAME", help="Run each search with this rule, or with none. Repeatable."
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    search: _AxisFlags,
    reading: _InstanceFlags,
    json: Json = False,
) -> None:
    """Solve many instances in several ways, and compare. Limits hold for each run."""
    from stochsched.comparison import comparing
    from stochsched.comparison.summary import summary_lines

    keywords: dict[str, Any] = search.keywords() | reading.keywords()
    keywords |= {"policy": policy or "auto", "algorithm": algorithm or "auto"}
    keywords["durations"] = reading.durations or None
    keywords["rules"] = rule or None
    try:
        comparison = comparing.compare(
            paths, out=out, workers=workers, scheduler=scheduler, progress=tell, **keywords
        )
    except KeyboardInterrupt:
        tell("Interrupted. The runs that had ended are stored: run the same command to go on.")
        # Collecting numba's and Dask's objects on the way out would delay the prompt.
        gc.freeze()
        raise Exit(INTERRUPTED) from None
    if json:
        runs = [{k: v for k, v in asdict(run).items() if k != "asked"} for run in comparison.runs]
        show_json({"out": str(out), "settings": comparison.settings, "runs": runs})
    else:
        show([*summary_lines(comparison), "", f"The runs, this summary and plots are in {out}."])
    if all(run.failed for run in comparison.runs):
        ours = [run for run in comparison.runs if str(run.error).startswith(InternalError.__name__)]
        if ours:
            tell(f"Internal error: every run failed, one with: {ours[0].error}")
            raise Exit(INTERNAL_ERROR)
        raise InputError(f"every run failed, the first with: {comparison.runs[0].error}")
