"""The instance files of a comparison, under short names that stay the same when it resumes."""

import glob
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from stochsched.comparison.folder import OWN_NAMES, PLAN
from stochsched.errors import InputError, printable, quoted
from stochsched.files import PathLike
from stochsched.formats.json import project_file as project_json
from stochsched.formats.text.archives import find_sources
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project
from stochsched.phrases import phrase

# Benchmark sets come with tables of bounds or results, whose header has a column of this name.
_LISTS_INSTANCES = re.compile(rb'(?i)(?:\xef\xbb\xbf|[^\r\n{]{0,200}[,;\t])?"?instance"?[,;\t]')


class GivenProject(Source):
    """A `Project` object, as the JSON file that holds all of it."""


def digest(source: Source) -> str:
    return hashlib.sha256(source.data).hexdigest()


def gather(paths: Iterable[PathLike | Project], log: Callable[[str], None]) -> dict[Path, Source]:
    """Load the instance files, each once, by their absolute paths."""
    found: dict[Path, Source] = {}
    for path in paths:
        if isinstance(path, Project):
            _add_project(found, path)
            continue
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"compare takes paths and projects, not a {type(path).__name__}.")
        for source in _matching(Path(path)):
            place = Path(os.path.abspath(source.name))
            if _is_of_a_comparison(place):
                continue
            if place != Path(os.path.abspath(path)) and _LISTS_INSTANCES.match(source.data):
                log(f"Passed over {source.name}: it is a table about instances.")
            else:
                found.setdefault(place, source)
    if not found:
        raise InputError("give at least one instance file, folder or zip.")
    return found


def _add_project(found: dict[Path, Source], project: Project) -> None:
    """Under its name, with a number if another has that too."""
    name = first = re.sub(r"[/\\]", "_", project.name).strip(". ") or "project"
    data, number = project_json.write(project)[0], 1
    while found.setdefault(Path(os.sep, name), GivenProject(name, data)).data != data:
        number += 1
        name = f"{first} ({number})"


def _matching(path: Path) -> Iterator[Source]:
    """The files at a path, which may be a pattern: on the disk, or inside a zip."""
    if os.path.lexists(path) or not re.search(r"[*?[]", str(path)):
        yield from find_sources(path)
        return
    archive = next((parent for parent in path.parents if os.path.isfile(parent)), None)
    if archive is None:
        names = sorted(glob.glob(str(path)))
        sources = [source for name in names for source in find_sources(name)]
    else:
        wanted = "/" + path.relative_to(archive).as_posix().casefold()
        members = {
            source.name.casefold()[len(str(archive)) :]: source for source in find_sources(archive)
        }
        # As with a plain name, the member's folders may be left out.
        sources = [
            one
            for name, one in members.items()
            if fnmatchcase(name, "*" + wanted) or name.endswith(wanted)
        ]
    if not sources:
        raise InputError("no instance file matches this pattern.", str(path))
    yield from sources


def _is_of_a_comparison(place: Path) -> bool:
    return any(
        part.name in OWN_NAMES and os.path.isfile(part.parent / PLAN)
        for part in (place, place.parent)
    )


def named(found: Mapping[Path, Source], solved: Mapping[str, str]) -> dict[str, Source]:
    """Call each file by its name, with as many folders as it takes to tell it from the others.

    `solved` has the digests of the instances with stored runs. These keep their names, wherever
    the files have moved, and must all be there unchanged.
    """
    by_ending: dict[str, list[Path]] = {}
    for place in found:
        for ending in _endings(place):
            by_ending.setdefault(ending, []).append(place)
    names: dict[Path, str] = {}
    # Longer names choose first, because a file that fits one also fits its endings.
    for name in sorted(solved, key=len, reverse=True):
        free = [place for place in by_ending.get(name, ()) if place not in names]
        same = [place for place in free if digest(found[place]) == solved[name]]
        if not same:
            raise _not_as_stored(name, found[free[0]] if free else None)
        names[same[0]] = name
    for place in found.keys() - names.keys():
        own = (end for end in _endings(place) if len(by_ending[end]) == 1 and end not in solved)
        names[place] = next(own, printable(str(place)))
    return {names[place]: source for place, source in found.items()}


def _endings(place: Path) -> list[str]:
    parts = [printable(part) for part in place.parts[1:]]
    return ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)]


def _not_as_stored(name: str, source: Source | None) -> InputError:
    if source is None:
        return InputError(
            f"the folder holds runs of {quoted(name)}, which is not among these files. "
            + phrase("Give that file too, or another {out}.")
        )
    cause = source.problem or "has changed since its runs were stored."
    return InputError(phrase("{} Restore the file, or give another {out}.", cause), source.name)
