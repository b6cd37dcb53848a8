"""Flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from stochsched.cli.output import tell
from stochsched.errors import InputError, quoted

if TYPE_CHECKING:
    from stochsched.instances.actuals import Actuals
    from stochsched.instances.project import Project


def _count(text: str) -> int:
    """A whole number, which may be written as 1e4."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))


def _seconds(given: str | float) -> float:
    """The default keeps its type, which tells it from a limit that was given."""
    return given if isinstance(given, float) else float(given)


ProjectFile = Annotated[
    Path, Argument(metavar="FILE", help="The project: a table, an export or a benchmark file.")
]
PolicyFile = Annotated[Path, Argument(metavar="POLICY.json", help="A policy that solve saved.")]
ReportFile = Annotated[
    Path | None, Option(metavar="PAGE.html", help="Write a report with charts, as one page.")
]
ExportFile = Annotated[
    Path | None,
    Option(metavar="TASKS.xlsx", help="Write the tasks' percentiles and criticality: XLSX or CSV."),
]
Certify = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Afterwards, bound how much any other policy could gain."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Threads = Annotated[int | None, Option(metavar="N", help="Default: all cores.")]
Links = Annotated[
    str,
    Option(
        metavar="HOW",
        help="executed; or recalculated, as a planning tool times leads and links to a finish. "
        "That takes no resource limits.",
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The seed of all scenarios.")]
ObjectiveName = Annotated[
    str | None,
    Option(
        "--objective",
        metavar="NAME",
        help="mean (default), quantile:0.95, cvar:0.9, late:DEADLINE, tardiness:DEADLINE, "
        "weighted-completion, weighted-tardiness, robust:EPSILON, budgeted:GAMMA or "
        "worst-case-mean. "
        "A deadline is a date or a time.",
    ),
]
MeasureName = Annotated[
    str | None,
    Option(
        "--measure",
        metavar="NAME",
        help="What the objective is the mean, quantile and so on of: makespan (default), "
        "weighted-completion, weighted-tardiness or cost.",
    ),
]
ProofLimit = Annotated[
    float,
    Option(
        metavar="S",
        parser=_seconds,
        help="Seconds. The default limits the proof of feasibility alone, not the forecast.",
    ),
]
Validate = Annotated[
    int | None,
    Option(
        metavar="N",
        parser=_count,
        help="Fresh scenarios for the forecast, however long they take. Default: 10,000.",
    ),
]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each parameter that is a dataclass into a flag for each of its fields."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    groups, parameters = {}, []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += [
                inspect.Parameter(item.name, keyword, default=item.default, annotation=item.type)
                for item in fields(parameter.annotation)
            ]
        else:
            parameters.append(parameter.replace(kind=keyword))

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{item.name: given.pop(item.name) for item in fields(group)})  # type: ignore[operator]
        command(**given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def assignments(flag: str, given: list[str] | None) -> dict[str, str]:
    """Read the NAME=VALUE of a repeated flag."""
    values: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(text)}.")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {quoted(name)} two values.")
    return values


@dataclass(frozen=True)
class FileFlags:
    """How to read any project file."""

    durations: Annotated[
        str | None,
        Option(
            metavar="LAW",
            help="A law around each duration: fixed, gamma:var=3, normal:cv=0.2, exp, u1, u2, b1, "
            "b2, pert:0.8,1,1.5, empirical and others. Default: the file's own.",
        ),
    ] = None
    format: Annotated[
        str | None, Option(metavar="NAME", help="The file's format. Default: detected.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's encoding. Default: detected.")
    ] = None
    project: Annotated[
        str | None, Option(metavar="NAME", help="Which project, if the file holds several.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="Which sheet holds the tasks.")] = None
    column: Annotated[
        list[str] | None,
        Option(metavar="FIELD=HEADER", help="What a table's column means. Repeatable."),
    ] = None
    capacity: Annotated[
        list[str] | None, Option(metavar="NAME=N", help="A resource's capacity. Repeatable.")
    ] = None
    ignore_resources: Annotated[
        bool, Option("--ignore-resources", help="Plan as if resources were unlimited.")
    ] = False
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="hours, days, weeks or months.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="SIGN", help="A table's decimal sign, where it is unclear.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The keywords of `stochsched.read`."""
        keywords = {item.name: getattr(self, item.name) for item in fields(self)}
        keywords["columns"] = assignments("--column", keywords.pop("column"))
        try:
            amounts = assignments("--capacity", keywords.pop("capacity"))
            keywords["capacities"] = {name: float(amount) for name, amount in amounts.items()}
        except InputError:
            raise
        except ValueError:
            raise InputError("--capacity takes a number, as in crew=4.") from None
        return keywords


@dataclass(frozen=True)
class ReadFlags(FileFlags):
    """How to read one project, with its risks and its history."""

    risks: Annotated[
        Path | None,
        Option(metavar="FILE", help="A risk register. Default: the project's own, if it has one."),
    ] = None
    without: Annotated[
        list[str] | None, Option(metavar="RISK", help="Leave this risk out. Repeatable.")
    ] = None
    history: Annotated[
        list[Path] | None,
        Option(
            metavar="PATH", help="Fit empirical durations to your finished projects. Repeatable."
        ),
    ] = None
    ranges: Annotated[
        Path | None,
        Option(metavar="FILE", help="Laws for groups of tasks, in place of the file's."),
    ] = None
    model: Annotated[
        Path | None,
        Option(metavar="MODEL.xlsx", help="Ranges, risks and settings: a filled-in template."),
    ] = None
    mitigate: Annotated[
        list[str] | None,
        Option(metavar="RISK", help="Carry out the response to this risk, or to all. Repeatable."),
    ] = None
    overhead: Annotated[
        str | None, Option(metavar="AMOUNT", help="The cost of each working day until the finish.")
    ] = None
    budget: Annotated[
        str | None, Option(metavar="AMOUNT", help="The sum to keep within, as in 250000 or 1.2m.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        """What is read beside the project, and so may not be overwritten."""
        return [self.risks, self.ranges, self.model, *(self.history or ())]

    def read(self, path: Path) -> "Project":
        """Read the project, and pass its warnings on."""
        from stochsched.formats.reading import read

        project = read(path, **self.keywords())
        for warning in project.warnings:
            tell(f"Warning: {warning}")
        return project


@dataclass(frozen=True)
class CalendarFlags:
    """When the project starts, and on which days it works."""

    start: Annotated[
        str | None, Option(metavar="DATE", help="As in 2027-03-01. Default: the file's own.")
    ] = None
    workdays: Annotated[
        str | None, Option(metavar="DAYS", help="As in mon-sat. Default: the file's, or mon-fri.")
    ] = None
    holidays: Annotated[
        list[str] | None,
        Option(metavar="DATES", help="As in 2027-05-03,2027-12-24..2027-12-31. Repeatable."),
    ] = None

    def apply(self, project: "Project") -> "Project":
        from stochsched.analysis.asking import with_dates

        dated = with_dates(project, self.start, self.workdays, self.holidays or ())
        if dated is not project and not (dated.calendar and dated.calendar.start):
            tell("Warning: working days and holidays give no dates without --start.")
        return dated


@dataclass(frozen=True)
class DateFlags(CalendarFlags):
    """The calendar, and the deadline."""

    deadline: Annotated[
        str | None, Option(metavar="WHEN", help="A date or a time: say the chance of meeting it.")
    ] = None
    milestone: Annotated[
        list[str] | None,
        Option(metavar="ID[=WHEN]", help="Also forecast this task's finish. Repeatable."),
    ] = None
    drivers_of: Annotated[
        str | None,
        Option(metavar="MILESTONE", help="Rank risks and tasks by their effect on this finish."),
    ] = None

    def apply(self, project: "Project") -> "Project":
        """The project with this calendar. A wrong deadline is refused here, before any work."""
        from stochsched.analysis.asking import as_asked
        from stochsched.analysis.milestones import asked_milestones
        from stochsched.evaluation.forecast import deadline_time

        project = super().apply(project)
        deadline_time(project, self.deadline)
        asked_milestones(project, self.milestone or ())
        return as_asked(project, None, None, self.drivers_of)


@dataclass(frozen=True)
class ReportFlags:
    """The heading of the report."""

    title: Annotated[
        str | None, Option(metavar="TEXT", help="Of the report. Default: the project's name.")
    ] = None
    author: Annotated[str | None, Option(metavar="TEXT", help="Of the report.")] = None
    revision: Annotated[str | None, Option(metavar="TEXT", help="Of the report.")] = None

    def apply(self, project: "Project") -> "Project":
        from stochsched.analysis.asking import with_heading

        return with_heading(project, self.title, self.author, self.revision)


@dataclass(frozen=True)
class ProgressFlags:
    """What has happened so far."""

    progress: Annotated[
        Path | None,
        Option(metavar="DONE.csv", help="A table of id, started and finished: dates or times."),
    ] = None
    now: Annotated[
        str | None,
        Option(metavar="WHEN", help="A date, a time or today. Default: the latest in that table."),
    ] = None
    occurred: Annotated[
        list[str] | None, Option(metavar="RISK", help="This risk has occurred. Repeatable.")
    ] = None
    passed: Annotated[
        list[str] | None, Option(metavar="RISK", help="This risk can no longer occur. Repeatable.")
    ] = None

    def read(self, project: "Project", encoding: str | None) -> "Actuals | None":
        """Read the progress, and pass its warnings on."""
        from stochsched.analysis.asking import progress_of

        told = self.occurred or (), self.passed or ()
        actuals = progress_of(project, self.progress, self.now, *told, encoding)
        for warning in actuals.warnings if actuals else ():
            tell(f"Warning: {warning}")
        return actuals


@dataclass(frozen=True)
class SearchFlags:
    """What to minimise, on which sample, and for how long."""

    objective: ObjectiveName = None
    measure: MeasureName = None
    scenarios: Annotated[
        int | None, Option(metavar="N", parser=_count, help="The size of the search's sample.")
    ] = None
    sampling: Annotated[
        str, Option(metavar="NAME", help="How it is drawn: latin (hypercube) or plain.")
    ] = "latin"
    seed: Seed = 0
    validate: Validate = None
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds. Default: 10, if no limit is given.")
    ] = None
    node_limit: Annotated[
        int | None,
        Option(
            metavar="N", parser=_count, help="Nodes of a tree, or candidates of a local search."
        ),
    ] = None
    simulation_limit: Annotated[
        int | None,
        Option(metavar="N", parser=_count, help="Schedules that a local search may simulate."),
    ] = None
    gap: Annotated[
        float, Option(metavar="G", help="Stop within this share of the optimum, such as 0.01.")
    ] = 0.0
    threads: Threads = None
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A switch of the algorithm. Repeatable."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The keywords of `stochsched.solve`."""
        keywords = {item.name: getattr(self, item.name) for item in fields(self)}
        keywords["options"] = assignments("--option", keywords.pop("option"))
        return keywords


def check_export(path: Path | None) -> None:
    if path:
        from stochsched.report.task_export import writer_for

        writer_for(path)


def check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse, before any work, a file that cannot be written or that would replace another."""
    from stochsched.files import check_writable, resolved

    taken = [resolved(path) for path in inputs if path]
    for path in filter(None, outputs):
        check_writable(path)
        if resolved(path) in taken:
            raise InputError("this command already uses that file. Give another name.", str(path))
        taken.append(resolved(path))
