"""Writing a project in another format."""

import os

from stochsched.errors import InputError
from stochsched.files import PathLike, write_atomically
from stochsched.formats.catalogue import FORMATS, format_by_extension, format_named
from stochsched.formats.written_modes import fitted_to
from stochsched.instances.brief import Brief
from stochsched.instances.project import Project
from stochsched.phrases import phrase


def write(project: Project, path: PathLike, format: str | None = None) -> tuple[str, ...]:
    """Write a project, in the format of the path's extension unless one is named.

    Returns warnings that name what the format cannot hold, such as laws or names. Where the
    project's meaning would change, raises `InputError` and leaves the file as it was.

    Parameters
    ----------
    project
        What to write.
    path
        It is replaced whole or not at all.
    format
        By default, that of the extension.

    Returns
    -------
    tuple of str
        The warnings.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", 3), ss.Job("pour", 2, after="dig")])
    >>> ss.write(project, Path(mkdtemp()) / "site.rcp")[-1]
    'Job ids are replaced by numbers from 1.'
    """
    name = os.fspath(path)
    kind = format_by_extension(name) if format is None else format_named(format)
    if kind and kind.writer is None and kind.amended_to in kind.extensions:
        raise InputError(
            f"a {kind.amended_to} file is made only by adding to the one that the plan came from. "
            "From any other source, write .xml, and import that as Microsoft Project XML.",
            name,
        )
    if kind is None or kind.writer is None:
        extensions = ", ".join(known.extensions[0] for known in FORMATS if known.writer)
        cause = f"{kind.name} files can only be read" if kind else "this extension is unknown"
        raise InputError(f"{cause}. These can be written: {extensions}.", name)
    try:
        project, lost = fitted_to(kind, project)
        content, warnings = getattr(kind.module, kind.writer)(project)
    except InputError as error:
        raise type(error)(error.cause, name) from None
    if project.risks and kind.extensions[0] not in (".json", ".xlsx"):
        warnings = [*warnings, "The risks are left out: only .json and .xlsx hold them."]
    if (project.weights or project.due) and not (kind.planners or kind.name == "json"):
        warnings = [*warnings, "This format cannot hold weights and due times; they are left out."]
    if project.costs and kind.name not in ("json", "xlsx", "csv", "tsv"):
        warnings = [*warnings, "The costs are left out: only .json and tables hold them."]
    if project.brief != Brief() and kind.name != "json":
        lost = [*lost, "The model's milestones and settings are left out: only .json holds them."]
    if project.has_calendars and not (kind.planners or kind.name == "json"):
        cause = "this format cannot hold calendars or capacities that change. Write .json or .csv."
        raise InputError(cause, name)
    if project.recorded and project.recorded.needs and kind.name != "json":
        warnings = [
            *warnings,
            phrase(
                "The file's own dates, which break its resource limits, are left out. So forecasts "
                "from the new file lead with those limits, unless you give {ignore_resources}."
            ),
        ]
    write_atomically(path, content)
    return (*warnings, *lost)
