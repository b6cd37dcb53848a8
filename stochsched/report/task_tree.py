"""The Gantt chart and the criticality as rows of the page, rolled up by the outline."""

from dataclasses import dataclass, field
from functools import cache

from stochsched.analysis.job_risks import JobRisk
from stochsched.analysis.sensitivity import Risk
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.task_names import outline_of
from stochsched.report.job_plots import most_critical
from stochsched.report.style import time_marks
from stochsched.report.wording import rounded

# The rows may take so many bytes, of which each needs about this many beside its texts.
MAX_BYTES, _ROW_BYTES = 6_000_000, 430
# Parts start open, level by level, while no more rows than this show.
_OPEN_ROWS = 60


@dataclass
class TreeRow:
    """A task, or a part of the outline with the rows in it."""

    job: JobRisk
    rows: list["TreeRow"] = field(default_factory=list)
    tasks: int = 0
    is_open: bool = False


class TaskTree:
    def __init__(self, risk: Risk) -> None:
        self.project, outline = risk.project, outline_of(risk.project)
        ranked = most_critical(risk, len(risk.jobs))
        self.tasks, self.shown = len(ranked), 0
        self.rows: list[TreeRow] = []
        parts: dict[tuple[str, ...], TreeRow] = {}
        room = MAX_BYTES
        for job in ranked:
            path = outline.get(job.id, ())
            paths = [path[:depth] for depth in range(1, len(path) + 1)]
            texts = [job.id + job.label, *(own[-1] for own in paths if own not in parts)]
            room -= sum(_ROW_BYTES + _bytes(text) for text in texts)
            if room < 0:
                break
            rows, self.shown = self.rows, self.shown + 1
            for own in paths:
                if own not in parts:
                    rows.append(parts.setdefault(own, TreeRow(risk.parts[own])))
                parts[own].tasks += 1
                rows = parts[own].rows
            rows.append(TreeRow(job))
        for rows in (self.rows, *(part.rows for part in parts.values())):
            rows.sort(key=lambda row: (row.job.start[1], row.job.finish[1]))
        self.has_parts = bool(parts)
        self._open_top_levels()
        self.low = min((job.start[0] for job in ranked), default=0.0)
        high = max((max(job.finish[2], job.planned[1]) for job in ranked), default=0.0)
        self.length = 1.01 * (high - self.low) or 1.0
        self.marks = time_marks(self.project, self.low, self.low + 0.88 * self.length, 5)
        self.when = cache(self._when)

    def _open_top_levels(self) -> None:
        level, visible = self.rows, len(self.rows)
        while below := [inner for row in level for inner in row.rows]:
            visible += len(below)
            if visible > _OPEN_ROWS and len(level) > 1:
                return
            for row in level:
                row.is_open = True
            level = below

    def share(self, time: float) -> str:
        """A time's place on the axis, in per cent."""
        return f"{100 * (time - self.low) / self.length:.4g}"

    def bar(self, job: JobRisk) -> str:
        times = job.start[0], job.start[1], job.finish[1], job.finish[2], job.planned[1]
        return ";".join(
            f"--{name}:{self.share(t)}%" for name, t in zip("abcdp", times, strict=True)
        )

    def _when(self, time: float, morning: bool = False) -> str:
        day = date_of(self.project, time, morning)
        return f"{day.day} {day:%b %y}" if day else rounded(time)


def _bytes(text: str) -> int:
    """At most, once escaped."""
    escaped = sum(not letter.isprintable() or letter in "<>&'\"" for letter in text)
    return len(text.encode("utf-8", "replace")) + 9 * escaped
