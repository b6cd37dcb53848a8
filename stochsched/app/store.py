"""The folder of analyses. Each has its document, copies of its files, and a folder for each run."""

import hashlib
import json
import re
import secrets
import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from stochsched.errors import InputError, printable
from stochsched.files import make_folder, write_atomically
from stochsched.formats.text.source import Source, load

FORMAT = 1
Document = dict[str, Any]

_ID, _DIGEST = re.compile(r"[0-9a-f]{12}"), re.compile(r"[0-9a-f]{32}")
_KEYS = {"revision": int, "name": str, "updates": list, "current": int, "settings": dict}
_KEYS |= {"tables": dict, "attachments": dict}


class Missing(InputError):
    """There is no such analysis, run or file."""


class Conflict(InputError):
    """The request rests on a state that is no longer the current one."""


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def read_json(path: Path) -> Any:
    try:
        return json.loads(load(path).data)
    except (ValueError, RecursionError) as error:
        cause = error.cause if isinstance(error, InputError) else "is damaged."
        raise InputError(cause, str(path)) from None


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content, allow_nan=False))


def _check_format(content: Any, path: Path) -> None:
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int:
        raise InputError("is damaged: it has no format.", str(path))
    if version > FORMAT:
        cause = f"has format {version}, but this version reads only up to {FORMAT}."
        raise InputError(f"{cause} Upgrade stochsched.", str(path))


class Analysis:
    """A file is kept under the digest of its content, so no name of a user's is ever a path."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.id = folder, folder.name

    def document(self) -> Document:
        found = read_json(path := self.folder / "analysis.json")
        _check_format(found, path)
        if not all(isinstance(found.get(key), kind) for key, kind in _KEYS.items()):
            raise InputError("is damaged: a part of it is missing.", str(path))
        return found

    def keep(self, name: str, data: bytes) -> dict[str, str]:
        digest = hashlib.sha256(data).hexdigest()[:32]
        make_folder(self.folder / "files")
        write_atomically(self.folder / "files" / digest, data)
        return {"name": printable(re.split(r"[/\\]", name)[-1])[-120:] or "file", "file": digest}

    def source(self, kept: dict[str, str]) -> Source:
        if not _DIGEST.fullmatch(kept["file"]):
            raise Missing("there is no such file.")
        return Source(kept["name"], load(self.folder / "files" / kept["file"]).data)

    def run_numbers(self) -> list[int]:
        names = (path.parent.name for path in self.folder.glob("runs/*/run.json"))
        return sorted(int(name) for name in names if name.isascii() and name.isdecimal())

    def run_folder(self, number: int) -> Path:
        return self.folder / "runs" / str(number)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, threading.Lock()
        is_new = not folder.exists()
        make_folder(folder)
        if is_new:
            # Schedules are no business of the computer's other users.
            folder.chmod(0o700)
        if (mark := folder / "stochsched.json").exists():
            _check_format(read_json(mark), mark)
        else:
            write_json(mark, {"format": FORMAT})

    def analyses(self) -> list[Analysis]:
        found = (path.parent for path in self.folder.glob("*/analysis.json"))
        return [Analysis(folder) for folder in found if _ID.fullmatch(folder.name)]

    def analysis(self, id: str) -> Analysis:
        if not (_ID.fullmatch(id) and (self.folder / id / "analysis.json").is_file()):
            raise Missing("there is no such analysis. It may have been removed in another tab.")
        return Analysis(self.folder / id)

    def create(self, fill: Callable[[Analysis, Document], None]) -> Analysis:
        analysis = Analysis(self.folder / secrets.token_hex(6))
        document = {"format": FORMAT} | {key: kind() for key, kind in _KEYS.items()}
        fill(analysis, document)
        write_json(analysis.folder / "analysis.json", document | {"saved": now()})
        return analysis

    def change(
        self, analysis: Analysis, revision: Any, edit: Callable[[Document], None]
    ) -> Document:
        """The edit was made to that revision. If another has been saved since, it is refused."""
        with self._lock:
            document = analysis.document()
            if revision != document["revision"]:
                raise Conflict("this analysis has been changed in another tab.")
            edit(document)
            document |= {"revision": revision + 1, "saved": now()}
            write_json(analysis.folder / "analysis.json", document)
            return document

    def remove(self, analysis: Analysis) -> None:
        """It can be moved back by hand."""
        make_folder(self.folder / "removed")
        analysis.folder.rename(self.folder / "removed" / analysis.id)
