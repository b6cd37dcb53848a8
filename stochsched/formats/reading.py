"""Reading a project from a file of any format."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any

from stochsched.errors import InputError, listed, quoted
from stochsched.files import PathLike
from stochsched.formats.catalogue import (
    NO_LAWS,
    PLANNERS_DURATIONS,
    Format,
    detect_format,
    format_named,
)
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.plan import Plan
from stochsched.formats.text.archives import locate, unpacked
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.empirical import BUILT_IN, Empirical
from stochsched.instances.uncertainty.law_families import Family, parse_family
from stochsched.phrases import phrase


@dataclass(frozen=True)
class RevisedFile:
    """A path for `read`, whose plan goes through `revise` before a project is made of it."""

    path: PathLike
    revise: Callable[[Plan], Plan]

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def read(
    path: PathLike,
    *,
    durations: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    project: str | int | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    capacities: Mapping[str, float] | None = None,
    ignore_resources: bool = False,
    time_unit: str | None = None,
    decimal: str | None = None,
    risks: PathLike | None = None,
    without: Iterable[str] | str | None = None,
    history: Iterable[PathLike] | PathLike | None = None,
    ranges: PathLike | None = None,
    model: PathLike | None = None,
    mitigate: Iterable[str] | str | None = None,
    overhead: float | str | None = None,
    budget: float | str | None = None,
) -> Project:
    """Read a project from a benchmark file, a planner's file or our JSON format.

    Parameters
    ----------
    path
        A file, or a member of a zip, as in `j30.zip/j301_1.sm`.
    durations
        A family of laws, such as `gamma:var=3`, instead of the file's own. If neither gives any,
        the format's default applies, and `Project.assumptions` says so.
    format, encoding
        By default, both are detected from the content.
    project
        The name or number of one project, in a file that holds several.
    capacities, ignore_resources
        Other capacities or non-renewable limits, by name; or no renewable resources at all.
    time_unit
        The unit of the project's durations.
    sheet, columns, decimal
        For tables: which sheet, what the columns mean, and the decimal sign.
    risks, without
        A risk register, in place of the file's own risks; and the names of risks to leave out.
    history
        Tables of finished projects, or folders of them, to which `empirical` durations are fitted.
    ranges
        A table of laws for groups of tasks, in place of those that they would have.
    model
        A workbook from `write_template`. The other keywords win over what it says.
    mitigate
        The names of risks, or `all`, whose responses are carried out and paid.
    overhead, budget
        The cost of each working day until the finish, and the sum to keep within.

    Returns
    -------
    Project
        Its `assumptions` and `warnings` say what was filled in or left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> path = Path(mkdtemp()) / "chain.rcp"
    >>> _ = path.write_text("2 1 \\n 4 \\n 3 2 1 2 \\n 5 4 0")
    >>> project = ss.read(path, durations="u2")
    >>> project.critical_path, project["2"].law
    (8.0, Uniform(low=0.0, high=10.0))
    """
    family, warnings = _fitted(durations, history, decimal) if history else (durations, [])
    read_file = partial(
        read_source,
        locate(path.path if isinstance(path, RevisedFile) else path, encoding),
        durations=family,
        own_risks=risks is None,
        revise=path.revise if isinstance(path, RevisedFile) else None,
        format=format,
        project=project,
        sheet=sheet,
        columns=columns,
        ignore_resources=ignore_resources,
        time_unit=time_unit,
        decimal=decimal,
    )
    if model is None:
        found = read_file(capacities=capacities)
    else:
        from stochsched.formats.model.limits import limits_in, read_within
        from stochsched.formats.model.reading import with_model
        from stochsched.formats.model.sheets import sheets_of_model

        sheets = sheets_of_model(
            _path(model, "model is a workbook's path. Begin with write_template.")
        )
        limits = [] if ignore_resources else limits_in(sheets, decimal)
        found = read_within(limits, capacities or {}, lambda own: read_file(capacities=own))
        has_laws = family is not None or ranges is not None
        found = with_model(found, sheets, decimal, has_laws, risks is not None)
    if ranges is not None:
        from stochsched.formats.tables.ranges import Ranges, table_of_ranges

        table = table_of_ranges(_path(ranges, "ranges is a file's path. Give laws to Job(law=)."))
        found = Ranges(found, table, decimal).applied()
    if risks is not None:
        from stochsched.formats.tables.risk_register import with_register

        way_out = "risks is a file's path. Give RiskEvent objects to Project(risks=)."
        found = with_register(found, _path(risks, way_out), decimal)
    if without:
        found = found.without(*([without] if isinstance(without, str) else without))
    if overhead is not None or budget is not None:
        found = _with_amounts(found, {"overhead": overhead, "budget": budget}, decimal)
    if mitigate:
        found = found.mitigated(*([mitigate] if isinstance(mitigate, str) else mitigate))
    return replace(found, warnings=(*found.warnings, *warnings)) if warnings else found


def _path(given: Any, way_out: str) -> PathLike:
    if not isinstance(given, str | os.PathLike):
        raise InputError(way_out)
    return given


def _with_amounts(project: Project, given: Mapping[str, Any], decimal: str | None) -> Project:
    from stochsched.formats.tables.money import typed_amount

    stated = {name: text for name, text in given.items() if text is not None}
    return project.with_costs(
        **{name: typed_amount(text, f"the {name}", decimal) for name, text in stated.items()}
    )


def _fitted(durations: str | None, history: Any, decimal: str | None) -> tuple[Family, list[str]]:
    from stochsched.formats.tables.history import fitted_to

    if durations is not None and parse_family(durations) is not BUILT_IN:
        raise InputError(phrase("{history} fits {durations} empirical, and no other law."))
    return fitted_to([history] if isinstance(history, str | os.PathLike) else history, decimal)


def has_default_laws(project: Project) -> bool:
    """Whether a planner's file gave single durations, which have the default law around them."""
    if not any(text.startswith(f"{NO_LAWS} {PLANNERS_DURATIONS}") for text in project.assumptions):
        return False
    usual = parse_family(PLANNERS_DURATIONS)
    return all(job.law == usual(job.duration) for job in project.jobs)


def read_source(
    source: Source,
    *,
    durations: str | Family | None = None,
    format: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Project:
    """Read a project from bytes that are already in hand, with the keywords of `read`."""
    if options.get("project") is not None:
        options["project"] = str(options["project"])
    given = {name: value for name, value in options.items() if value is not None}
    asked = ReadOptions(**given, own_laws=durations is None)
    family = parse_family(durations) if isinstance(durations, str) else durations
    kind = None if format is None else format_named(format)
    try:
        if source.problem:
            raise InputError(source.problem)
        source = unpacked(replace(source, encoding=encoding) if encoding else source)
        if not source.data or source.data.isspace():
            raise InputError("the file is empty.")
        kind = kind or detect_format(source)
        project: Project = kind.module.read(source, asked)
        if not project.jobs:
            raise InputError("there are no jobs in this file.")
        if not kind.planners:
            project = _with_options(project, asked)
            if asked.revise:
                from stochsched.formats.plans.of_projects import revised

                project = revised(project, asked.revise)
        assumptions = project.assumptions
        if family is not None:
            project = project.with_durations(family)
            assumptions = tuple(text for text in assumptions if not text.startswith(NO_LAWS))
            assumptions += (str(family),) if isinstance(family, Empirical) else ()
        elif kind.durations and not _has_laws(project):
            project = project.with_durations(kind.durations)
            assumptions += (
                f"{NO_LAWS} {kind.durations}. " + phrase("Choose others with {durations}."),
            )
    except InputError as error:
        raise type(error)(error.cause, error.place or source.name) from None
    return replace(
        project,
        name=(not kind.planners and project.name) or PurePath(source.name).stem,
        assumptions=assumptions,
        warnings=(*project.warnings, *_unused(kind, asked), *_guessed(kind, source, project)),
    )


def _has_laws(project: Project) -> bool:
    in_modes = any(mode.law for own in project.modes.values() for mode in own)
    return in_modes or any(job.law for job in project.jobs)


def _with_options(project: Project, options: ReadOptions) -> Project:
    if options.time_unit and options.time_unit != project.time_unit:
        if project.time_unit != "periods":
            raise InputError(
                f"this file counts in {quoted(project.time_unit)}. "
                + phrase("Leave out {time_unit}.")
            )
        project = replace(project, time_unit=options.time_unit)
    asked = options.capacities
    if options.ignore_resources:
        project = project.on_links_alone()
        limits = set(map(_plain, project.nonrenewable))
        asked = {name: units for name, units in asked.items() if _plain(name) in limits}
    given = {_resource(project, name): units for name, units in asked.items()}
    return project.with_capacities(given) if given else project


def _plain(name: str) -> str:
    return "".join(name.casefold().split())


def _resource(project: Project, wanted: str) -> str:
    names = [*project.capacities, *project.nonrenewable]
    alike = [name for name in names if _plain(name) == _plain(wanted)]
    if wanted not in alike and len(alike) != 1:
        known = f"Its resources are {listed(names)}." if names else ""
        raise InputError(f"the project has no resource {quoted(wanted)}. {known}".strip())
    return wanted if wanted in alike else alike[0]


def _unused(kind: Format, options: ReadOptions) -> list[str]:
    flags = {"sheet": "sheet", "columns": "column", "decimal": "decimal", "project": "project"}
    return [
        f"--{flag} has no effect on a {kind.name} file."
        for name, flag in flags.items()
        if getattr(options, name) and name not in kind.takes
    ]


def _guessed(kind: Format, source: Source, project: Project) -> list[str]:
    """Warn of a guessed code page, if it shows in the project."""
    texts = (*project.ids, *(job.name for job in project.jobs), *project.capacities)
    example = next((text for text in texts if not text.isascii()), None)
    if example is None or not kind.is_text or not source.guessed_encoding:
        return []
    return [
        f"{source.name} does not name its encoding, and was read as "
        f"{source.guessed_encoding}. "
        + phrase("If {} looks wrong, give {encoding}.", quoted(example))
    ]
