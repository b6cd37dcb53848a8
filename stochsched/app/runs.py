"""Starting, following and stopping runs. Each has a process and a folder of its own."""

import json
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stochsched.app.children import started
from stochsched.app.store import FORMAT, Analysis, Conflict, Missing, now, read_json, write_json
from stochsched.errors import InputError, quoted
from stochsched.files import make_folder

KINDS = ("forecast", "next", "changes")

_SECONDS_TO_END = 5.0
_CUT_OFF = "The run was cut off before it ended."


@dataclass
class _Child:
    process: "subprocess.Popen[str]"
    progress: dict[str, Any] = field(default_factory=lambda: {"phase": "Starting"})
    is_stopping: bool = False

    def follow(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                with suppress(ValueError):
                    self.progress = json.loads(line)
        self.process.wait()
        self.stop()

    def stop(self) -> None:
        assert self.process.stdin
        self.is_stopping = True
        self.process.stdin.close()


class Runs:
    def __init__(self) -> None:
        self._children: dict[Path, _Child] = {}
        self._lock = threading.Lock()

    def _running(self, folder: Path) -> _Child | None:
        child = self._children.get(folder)
        return child if child and child.process.poll() is None else None

    def is_busy(self, analysis: Analysis) -> bool:
        return any(self._running(analysis.run_folder(n)) for n in analysis.run_numbers())

    def start(self, analysis: Analysis, kind: Any, revision: Any) -> int:
        if kind not in KINDS:
            raise InputError(f"there is no run of the kind {quoted(kind)}.")
        with self._lock:
            document = analysis.document()
            if revision != document["revision"]:
                raise Conflict("this analysis has been changed in another tab.")
            if self.is_busy(analysis):
                raise InputError("another run of this analysis has not ended yet.")
            number = max(analysis.run_numbers(), default=0) + 1
            make_folder(folder := analysis.run_folder(number))
            write_json(folder / "inputs.json", document)
            record = {"format": FORMAT, "kind": kind, "began": now(), "state": "running"}
            write_json(folder / "run.json", record)
            child = self._children[folder] = _Child(started("worker", str(folder)))
        threading.Thread(target=child.follow, daemon=True).start()
        return number

    def stop(self, analysis: Analysis, number: int) -> None:
        """The first request keeps the best policy so far. A second one ends the process."""
        if child := self._running(analysis.run_folder(number)):
            child.process.kill() if child.is_stopping else child.stop()

    def close(self) -> None:
        for child in self._children.values():
            child.stop()
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(_SECONDS_TO_END)

    def record(self, analysis: Analysis, number: int) -> dict[str, Any]:
        folder = analysis.run_folder(number)
        # The process is asked first, since it writes its last record before it ends.
        child = self._running(folder)
        if not (folder / "run.json").is_file():
            raise Missing("there is no such run.")
        try:
            found = read_json(folder / "run.json") | {"number": number}
        except InputError as error:
            return {"number": number, "state": "failed", "problem": {"message": str(error)}}
        if child:
            found |= {"state": "running", "is_stopping": child.is_stopping}
            return found | {"progress": child.progress}
        if found["state"] == "running":
            return found | {"state": "stopped", "notes": [*found.get("notes", ()), _CUT_OFF]}
        return found
