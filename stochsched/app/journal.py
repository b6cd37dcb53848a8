"""What a run tells the page."""

import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from stochsched.app.store import read_json, write_json

_SECONDS_BETWEEN_LINES = 0.1


class Journal:
    """What the page is told: the progress as it goes, and the `record`, which lasts."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.record = folder, read_json(folder / "run.json")
        self._last = ("", 0.0)

    def show(self, phase: str, done: float | None = None) -> None:
        if phase != self._last[0] or time.monotonic() > self._last[1] + _SECONDS_BETWEEN_LINES:
            self._last = phase, time.monotonic()
            # The server may be gone, and the run is then being wound up.
            with suppress(OSError):
                os.write(1, json.dumps({"phase": phase, "done": done}).encode() + b"\n")

    def keep(self, **facts: Any) -> None:
        self.record |= facts
        write_json(self.folder / "run.json", self.record)

    def add(self, key: str, items: Iterable[Any]) -> None:
        self.keep(**{key: [*self.record.get(key, ()), *items]})
