"""The line that shows a search's progress on a terminal."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stochsched.branching.incumbent import Progress
from stochsched.cli.output import announcing


class _Display:
    def __init__(self, show: Callable[[str], None]) -> None:
        self.show = show

    def on_progress(self, progress: Progress) -> None:
        self.show(progress_line(progress))


def progress_line(progress: Progress) -> str:
    parts = [f"{progress.seconds:.1f} s"]
    if math.isfinite(progress.incumbent):
        parts.append(f"incumbent {progress.incumbent:.6g}")
    if progress.lower_bound is not None:
        parts.append(f"bound {progress.lower_bound:.6g}")
    if progress.gap is not None:
        parts.append(f"gap {progress.gap:.2%}")
    return "   ".join([*parts, f"nodes {progress.nodes:,}"])


@contextmanager
def live_progress() -> Iterator[list[object]]:
    """The callbacks to hand to `solve`: none unless standard error is a terminal."""
    with announcing() as show_status:
        if show_status:
            show_status("Searching. Ctrl-C keeps the best so far.")
        yield [_Display(show_status)] if show_status else []
