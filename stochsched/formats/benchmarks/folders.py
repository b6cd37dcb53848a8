"""Writing a set of generated projects into a folder."""

from collections.abc import Iterable
from pathlib import Path

from stochsched.errors import InputError
from stochsched.files import PathLike, make_folder, write_atomically
from stochsched.formats.catalogue import format_named
from stochsched.formats.written_modes import fitted_to
from stochsched.instances.project import Project
from stochsched.phrases import phrase


def write_set(
    projects: Iterable[Project], folder: PathLike, format: str = "json"
) -> tuple[list[Path], list[str]]:
    """Write a file a project, under its name. Returns the files, and what they could not hold.

    Nothing is written if that would change a file that is already there.
    """
    kind = format_named(format)
    if kind.writer is None:
        raise InputError(f"{kind.name} files can only be read. " + phrase("Use {format} json."))
    contents: dict[Path, bytes] = {}
    warnings: dict[str, None] = {}
    for project in projects:
        path = Path(folder, project.name + kind.extensions[0])
        fitted, limits = fitted_to(kind, project)
        content, lost = getattr(kind.module, kind.writer)(fitted)
        contents[path] = content.encode() if isinstance(content, str) else content
        warnings |= dict.fromkeys([*lost, *limits])
        if path.is_file() and path.read_bytes() != contents[path]:
            raise InputError(
                phrase("this file holds another project. Give another {out}."), str(path)
            )
    make_folder(folder)
    for path, content in contents.items():
        write_atomically(path, content)
    return list(contents), list(warnings)
