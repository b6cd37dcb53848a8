"""A planner's own file, to be written again with additions and nothing taken away."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path, PurePath

from stochsched.files import PathLike, write_atomically
from stochsched.formats.additions import Additions
from stochsched.formats.catalogue import (
    FORMATS,
    Format,
    format_named,
    format_of,
)
from stochsched.formats.ms_project import gantt_project
from stochsched.formats.reading import read_source
from stochsched.formats.text.archives import locate, unpacked
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project


@dataclass(frozen=True)
class Original:
    """A file of a format that has an amender, and the project that was chosen in it."""

    source: Source
    kind: Format
    project: str | None

    @property
    def result(self) -> Format:
        """The format of the amended file."""
        return format_named(self.kind.amended_to or "")

    @property
    def is_also_written(self) -> bool:
        """Whether a file of the result's format can also be made from a project alone."""
        return self.result.writer is not None

    def amended(self, additions: Additions) -> tuple[bytes, list[str]]:
        """The content, and warnings about what could not be added as it was."""
        amender = import_module(f"stochsched.formats.{self.kind.amender}")
        content, warnings = amender.amend(self.source, replace(additions, project=self.project))
        return content, warnings

    def copy_to(self, path: PathLike) -> None:
        write_atomically(path, self.amended(Additions())[0])

    def as_scheduled(self, content: bytes) -> Project:
        """The amended content as its tool schedules it: on links, dates and calendars alone."""
        encoding = self.source.encoding if self.kind.is_text else None
        return read_source(
            Source(self.source.name, content, encoding),
            durations="fixed",
            format=self.result.name,
            project=self.project,
            ignore_resources=True,
        )


def original_for(
    path: PathLike,
    out: PathLike,
    format: str | None = None,
    encoding: str | None = None,
    project: str | int | None = None,
) -> Original | None:
    """The file at `path`, which has been read before, if amending it gives the format of `out`."""
    extension = PurePath(out).suffix.lower()
    # A pipe gives its content only once.
    if Path(path).is_fifo() or all(kind.amended_to != extension for kind in FORMATS):
        return None
    source = unpacked(locate(path, encoding))
    kind = format_of(source, format)
    # The XML of a GanttProject file is mended only as far as reading needs.
    if kind.amended_to != extension or gantt_project.matches(source.data[:2000]):
        return None
    return Original(source, kind, None if project is None else str(project))
