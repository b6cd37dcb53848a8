"""Running work on several threads, each of which owns what it writes.

A thread gets its workspace in one of two ways: as its own item of `in_threads`, or from a
`PerThread`. What all threads reach is read-only, or is named in the map of the code.
"""

import os
import threading
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, Generic, TypeVar

from stochsched.errors import InputError, as_count, check_number
from stochsched.phrases import phrase
from stochsched.stopping import OutOfTime, StoppingRule

Item = TypeVar("Item")
Found = TypeVar("Found")
Workspace = TypeVar("Workspace")

MAX_THREADS = 256


def all_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def threads_for(given: object) -> int:
    """A user's number, which by default is that of the cores."""
    threads: Any = all_cores() if given is None else as_count(given)
    check_number("threads", threads, Integral, 1, MAX_THREADS)
    return int(threads)


def in_threads(
    work: Callable[[Item], Found], items: Sequence[Item], stopping: StoppingRule
) -> list[Found]:
    """Work on each item in a thread; on the first in this one, which must see Ctrl-C.

    If one fails, `stopping` is cancelled, so that the others end too, and its error is raised here.
    No thread outlives the call.
    """
    found: dict[int, Found] = {}
    failures: list[BaseException] = []
    # An interrupted `join` takes its thread for ended (before Python 3.13), so events tell the end.
    started: dict[threading.Thread, threading.Event] = {}

    def fail(failure: BaseException) -> None:
        failures.append(failure)
        stopping.cancel("interrupted")

    def run(place: int, ended: threading.Event) -> None:
        try:
            found[place] = work(items[place])
        except BaseException as failure:
            fail(failure)
        ended.set()

    def wait() -> None:
        for thread, ended in started.items():
            ended.wait()
            thread.join()

    try:
        for place in range(1, len(items)):
            thread = threading.Thread(target=run, args=(place, ended := threading.Event()))
            _start(thread, len(items))
            started[thread] = ended
        found[0] = work(items[0])
        wait()
    except BaseException as failure:
        fail(failure)
        wait()
    if failures:
        # Cancelling makes the others run out of time, which must not hide the cause.
        raise min(failures, key=lambda failure: isinstance(failure, OutOfTime))
    return [found[place] for place in range(len(items))]


def _start(thread: threading.Thread, count: int) -> None:
    try:
        thread.start()
    except RuntimeError:
        raise InputError(
            f"this machine cannot start {count} threads. " + phrase("Lower {threads}.")
        ) from None


class PerThread(Generic[Workspace]):
    """The workspace of an object that threads share. Each thread makes its own on first use."""

    def __init__(self, make: Callable[[], Workspace]) -> None:
        self._make, self._local = make, threading.local()

    def get(self) -> Workspace:
        if not hasattr(self._local, "workspace"):
            self._local.workspace = self._make()
        workspace: Workspace = self._local.workspace
        return workspace
