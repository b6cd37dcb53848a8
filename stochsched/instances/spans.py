"""How long a level-of-effort activity lasts."""

import numpy as np

from stochsched.instances.calendars.moments import days_per_unit
from stochsched.instances.costs import Span
from stochsched.instances.project import Project


def lengths_of(
    project: Project, span: Span, starts: np.ndarray, finishes: np.ndarray
) -> np.ndarray:
    """In working days, for jobs × scenarios times."""
    ends = []
    for events, time in ((span.first, span.since), (span.last, span.until)):
        rows = [
            (starts if event.is_start else finishes)[project.index[event.job]] for event in events
        ]
        ends.append(rows + ([] if time is None else [np.full(starts.shape[1], time)]))
    begin = np.min(ends[0], axis=0) if ends[0] else 0.0
    end = np.max(ends[1] or finishes, axis=0, initial=0.0)
    return np.maximum(end - begin, 0.0) * days_per_unit(project)


def early_times(project: Project) -> tuple[np.ndarray, np.ndarray]:
    """The starts and finishes with nominal durations on links alone, as one scenario."""
    if project.has_calendars:
        real = project.timeline.early_times(project.nominal)
        starts, finishes = (np.array(list(map(project.timeline.time, times))) for times in real)
    else:
        starts = project.heads(project.nominal)
        finishes = starts + project.nominal
    return starts[:, None], finishes[:, None]
