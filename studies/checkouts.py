"""Calling a study's function under another version of the package, such as a release.

Each version has a process of its own, which stays warm between calls. The function and its module
may use only names that both have, and its arguments and result travel as JSON.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from studies.stored_rows import stored

ROOT = Path(__file__).parents[1]
_SERVER = """
import importlib, json, sys
checkout, root = sys.argv[1:]
sys.path.insert(0, checkout)
import stochsched
sys.path[0] = root
answers, sys.stdout = sys.stdout, sys.stderr
for line in sys.stdin:
    module, name, arguments = json.loads(line)
    found = getattr(importlib.import_module(module), name)(*arguments)
    print(json.dumps(found), file=answers, flush=True)
"""


class Checkout:
    def __init__(self, folder: Path = ROOT) -> None:
        if not (folder / "stochsched").is_dir():
            raise SystemExit(f"{folder} is not a checkout of stochsched.")
        self.folder = folder.resolve()
        command = [sys.executable, "-c", _SERVER, str(self.folder), str(ROOT)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        module = f"studies.{Path(function.__code__.co_filename).stem}"
        request = json.dumps([module, function.__name__, arguments])
        print(request, file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise SystemExit(f"{function.__name__}{arguments} failed under {self.folder}.")
        return json.loads(answer)


def versions(baseline: Path | None) -> dict[str, Checkout]:
    return {"ours": Checkout()} | ({"baseline": Checkout(baseline)} if baseline else {})


def in_turns(
    folder: Path, both: dict[str, Checkout], work: Callable[..., Any], cases: list
) -> list[list[Any]]:
    """For each version, a result a case. Its first case is run once more, to load the kernels."""
    found: dict[str, list[Any]] = {label: [] for label in both}
    cold = set(both)

    def measure(label: str, case: tuple) -> Any:
        if label in cold:
            cold.remove(label)
            both[label].call(work, *case)
        return both[label].call(work, *case)

    for case, label in product(cases, both):
        key = work.__name__, *("".join(filter(str.isalnum, str(one))) for one in case), label
        found[label].append(stored(folder, key, partial(measure, label, case)))
    return list(found.values())
