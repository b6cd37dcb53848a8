"""Finding instance files: alone, in folders, and inside zip archives."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath

from stochsched.errors import InputError, printable, quoted, suggestion
from stochsched.files import PathLike
from stochsched.formats.catalogue import format_by_extension
from stochsched.formats.text.source import MAX_FILE_BYTES, Source, load, too_large

MAX_MEMBERS = 200_000
EXAMPLES = Path(__file__).parents[2] / "examples"

_DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_PLAIN_EXTENSIONS = {"", ".txt", ".dat"}
_NOTES = {"readme", "license", "licence", "copying", "notice", "makefile"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def locate(path: PathLike, encoding: str | None = None) -> Source:
    """Load a file, or a member of a zip that is named like `j30.zip/j301_1.sm`.

    Where there is no such file, `examples/house.csv` is the example that comes with stochsched.
    """
    if isinstance(path, Source):
        return load(path, encoding)
    shipped = EXAMPLES / Path(path).name
    if Path(path).parent == Path(EXAMPLES.name) and not os.path.lexists(path) and shipped.is_file():
        return Source(os.fspath(path), load(shipped).data, encoding)
    inside = _split(Path(path))
    if inside is None:
        return load(path, encoding)
    file, member = inside
    archive = _open(load(file, encoding))
    if archive is None:
        raise InputError(f"cannot be read: {file.name} is no folder or zip.", os.fspath(path))
    return archive.load(archive.find(member))


def unpacked(source: Source) -> Source:
    """The source itself or, if it is a zip of one instance file, that file."""
    archive = _open(source)
    if archive is None:
        return source
    names = list(archive.members) if len(archive.members) == 1 else archive.instances()
    if not names:
        raise InputError("this zip holds no instance file.", source.name)
    if len(names) > 1:
        raise InputError(
            f"this zip holds {len(names):,} files. "
            f"Name one of them, as in {source.name}/{printable(names[0])}",
            source.name,
        )
    return archive.load(names[0])


def find_sources(path: PathLike, encoding: str | None = None) -> Iterator[Source]:
    """Load, one by one and in natural order, the instance files of a file, folder or zip.

    Subfolders, and zips in folders, are searched too. Hidden files, notes and files with foreign
    extensions are passed over. A file that cannot be loaded comes as a source with a `problem`,
    so that it does not end the batch.
    """
    inside = _split(Path(path))
    if os.path.isdir(path):
        found = _in_folder(Path(path), encoding)
    elif inside and (archive := _open(load(inside[0], encoding))):
        below = [name for name in archive.instances() if name.startswith(f"{inside[1]}/")]
        found = archive.sources(below or [archive.find(inside[1])])
    else:
        found = _in_file(locate(path, encoding))
    first = next(found, None)
    if first is None:
        raise InputError("there is no instance file here.", os.fspath(path))
    yield first
    yield from found


def _natural(name: str) -> list[str | int]:
    """A sort key that puts j301_2 before j301_10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def _is_hidden(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return any(part.startswith((".", "~$", "__MACOSX", "__pycache__")) for part in parts)


def _is_instance(name: str) -> bool:
    path = PurePosixPath(name.lower())
    known = path.suffix in _PLAIN_EXTENSIONS or format_by_extension(name) is not None
    return known and path.stem not in _NOTES


def _split(path: Path) -> tuple[Path, str] | None:
    """The file that a path leads through, and the rest of the path."""
    file = next((parent for parent in path.parents if os.path.isfile(parent)), None)
    return None if file is None else (file, path.relative_to(file).as_posix())


def _or_problem(name: str, attempt: Callable[[], Source]) -> Source:
    try:
        return attempt()
    except InputError as error:
        return Source(name, b"", problem=error.cause)


def _in_folder(folder: Path, encoding: str | None) -> Iterator[Source]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: (_natural(entry.name), entry.name))
    except OSError as error:
        yield Source(str(folder), b"", problem=f"cannot be read: {error.strerror}.")
        return
    for entry in entries:
        if _is_hidden(entry.name):
            continue
        if os.path.isdir(entry):
            # A link to a folder above this one would never end.
            if not (entry.is_symlink() and entry.resolve() in _resolved_way(folder)):
                yield from _in_folder(entry, encoding)
        elif (_is_instance(entry.name) or entry.suffix.lower() == ".zip") and (
            os.path.isfile(entry) or not os.path.exists(entry)
        ):
            yield from _in_file(_or_problem(str(entry), partial(load, entry, encoding)))


def _resolved_way(folder: Path) -> set[Path]:
    return {step.resolve() for step in (folder, *folder.absolute().parents)}


def _in_file(source: Source) -> Iterator[Source]:
    try:
        archive = _open(source)
    except InputError as error:
        yield Source(source.name, b"", problem=error.cause)
    else:
        yield from archive.sources(archive.instances()) if archive else [source]


def _open(source: Source) -> "_Archive | None":
    """The archive, if the source is one. A workbook is a zip too, but no archive."""
    if not source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    if source.data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"this zip holds more than {MAX_MEMBERS:,} files.", source.name)
    try:
        opened = zipfile.ZipFile(io.BytesIO(source.data))
    except _DAMAGE:
        raise InputError("this zip or workbook is damaged or cut short.", source.name) from None
    return None if _DOCUMENT_PARTS.intersection(opened.namelist()) else _Archive(source, opened)


class _Archive:
    def __init__(self, source: Source, opened: zipfile.ZipFile) -> None:
        self.source = source
        self.opened = opened
        named = {info.filename.replace("\\", "/"): info for info in opened.infolist()}
        self.members = {
            name: named[name]
            for name in sorted(named, key=_natural)
            if not name.endswith("/") and not _is_hidden(name)
        }

    def instances(self) -> list[str]:
        return [name for name in self.members if _is_instance(name)]

    def find(self, wanted: str) -> str:
        """The member with this name, in any letter case and without its folders if need be."""
        if wanted in self.members:
            return wanted
        ending = f"/{wanted.casefold()}"
        found = [name for name in self.members if f"/{name.casefold()}".endswith(ending)]
        if len(found) == 1:
            return found[0]
        cause = (
            f"{len(found)} files are called {quoted(wanted)}. Name one, such as {quoted(found[0])}."
            if found
            else f"there is no {quoted(wanted)} in this zip.{suggestion(wanted, self.members)}"
        )
        raise InputError(cause, self.source.name)

    def sources(self, members: list[str]) -> Iterator[Source]:
        return (_or_problem(self._name(member), partial(self.load, member)) for member in members)

    def _name(self, member: str) -> str:
        return f"{self.source.name}/{printable(member)}"

    def load(self, member: str) -> Source:
        info, name = self.members[member], self._name(member)
        if info.file_size > MAX_FILE_BYTES:
            raise too_large(name)
        if info.flag_bits & 1:
            raise InputError("is protected by a password. Unpack the zip first.", name)
        # Only for these two methods does zipfile stop unpacking at the size asked for.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("is packed by an unusual method. Unpack the zip first.", name)
        try:
            with self.opened.open(info) as stream:
                return Source(name, stream.read(info.file_size + 1), self.source.encoding)
        except _DAMAGE:
            raise InputError("cannot be unpacked: the zip is damaged.", name) from None
