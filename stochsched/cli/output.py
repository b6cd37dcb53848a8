"""What commands print, and their exit statuses. Users' text never steers the terminal."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stochsched.errors import InputError, printable

if TYPE_CHECKING:
    from stochsched.report.answer import Answer

NO_POLICY = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE, in sysexits.h
INTERRUPTED = 130

_BAR = 24
_WARNED: list[str] = []


def show(lines: Iterable[str]) -> None:
    """Print the answer."""
    _print("".join(f"{printable(line)}\n" for line in lines))


def _print(text: str) -> None:
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Python would try again at the exit, and fail with a status of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"cannot be written: {error.strerror}.", "standard output") from None


def show_json(answer: dict[str, Any]) -> None:
    """Print the answer, with all the warnings that the command has given."""
    answer = answer | {"warnings": list(dict.fromkeys([*_WARNED, *answer.get("warnings", ())]))}
    _print(json.dumps(answer, allow_nan=False) + "\n")


def tell(line: str) -> None:
    """Print a warning, an error or progress, on standard error."""
    if line.startswith("Warning: "):
        _WARNED.append(line.removeprefix("Warning: "))
    print(printable(line), file=sys.stderr, flush=True)


def forget_warnings() -> None:
    _WARNED.clear()


def show_answer(answer: "Answer", as_json: bool) -> None:
    from stochsched.cli.summary import summary_lines

    for warning in answer.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        show_json(answer.to_json())
    else:
        show(summary_lines(answer))


def save_report(answer: "Answer", path: Path | None, export: Path | None, quiet: bool) -> None:
    """Write the report, if one was asked for. The answer is out by then, should Ctrl-C come."""
    if path is None and export is None:
        return
    if answer.forecast is None or (answer.result and answer.result.stopped == "interrupted"):
        tell(f"Warning: no report is written to {path or export}.")
        return
    from stochsched.report.page import write_page

    sys.stdout.flush()
    with announcing():
        write_page(path, answer, export)
    show([f"The report is saved in {path}."] if path and not quiet else [])
    show([f"The tasks' percentiles are saved in {export}."] if export and not quiet else [])


def progress_bar(task: str, done: int, size: int) -> str:
    filled = _BAR * done // size
    return f"{task}  [{'#' * filled:-<{_BAR}}]  {done:,} of {size:,} scenarios"


@contextmanager
def announcing() -> Iterator[Callable[[str], None] | None]:
    """Say so if kernels have to be compiled. On a terminal, a live line follows the work.

    Yields a function that sets that line, or None if there is none.
    """
    from stochsched.evaluation.stream import listening
    from stochsched.jit.kernels import announcing_compilation

    numbers = count(1)
    with status_line() as show_status:

        def announce(kernel: str) -> None:
            _tell_of_compiling_once()
            if show_status:
                show_status(f"Compiling step {next(numbers)}: {kernel}")

        def show_bar(task: str, done: int, size: int) -> None:
            if show_status:
                show_status(progress_bar(task, done, size))

        with announcing_compilation(announce), listening(show_bar):
            yield show_status


@contextmanager
def status_line() -> Iterator[Callable[[str], None] | None]:
    """A line with a spinner, which appears when it is first set. None unless on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    status = console.status("", spinner="line")

    def show_status(line: str) -> None:
        status.update(Text(line))
        status.start()

    try:
        yield show_status
    finally:
        status.stop()


@cache
def _tell_of_compiling_once() -> None:
    tell("Compiling for this machine. This happens once, and is not counted as search time.")
