"""A project as the kernels for priority lists see it: tasks, links between them, and packed needs.

A *task* is a job or a *timer*. Task t has the events 2t (its start) and 2t + 1 (its completion).
A timer stands for a time lag or a release date, and needs nothing. Or it is a *blocker*: it holds
the units that a resource lacks until its capacity changes again.

The free units of several resources share a word. Each has a field with a guard bit on top, so one
subtraction tests them all: a task fits if it clears no guard.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.simulation.calendar_tables import (
    ELAPSED_NUMBER,
    CalendarTables,
    calendar_tables,
    real_times,
)
from stochsched.simulation.capacities import dated_resources

# A lag that is shorter may take no time at all, once it is rounded.
LASTING = 1e-3


class ExtraArc(NamedTuple):
    """Job `after` waits for the start of job `before`, or else for its completion."""

    before: int
    after: int
    from_start: bool


class Links(NamedTuple):
    """Event e lets the tasks `target[first[e] : first[e + 1]]` come a step nearer to starting.

    `switch` gives each link's number among the extra arcs, or -1.
    """

    first: np.ndarray
    target: np.ndarray
    switch: np.ndarray


class Packing(NamedTuple):
    """From `first[t]` on, task t asks for `required` of a `word`, and holds `taken` of it.

    `full` has the words while nothing is held. Those of the busiest resources come first, and
    `fields` has the place and the width of each field of the first word.
    """

    first: np.ndarray
    word: np.ndarray
    required: np.ndarray
    taken: np.ndarray
    full: np.ndarray
    guards: np.ndarray
    fields: np.ndarray


class Tasks(NamedTuple):
    """The `jobs` come first, and then the timers: `dates`, of which the first are `blockers`.

    Those end at the real time in `delay`. Any other timer k ends `delay[k]` after the event
    `anchor[k]`. `calendars` has an entry for every task.
    """

    jobs: int
    blockers: int
    dates: int
    links: Links
    anchor: np.ndarray
    delay: np.ndarray
    calendars: CalendarTables | None


def tasks_of(
    project: Project,
    extra: Sequence[ExtraArc] | np.ndarray = (),
    release: Mapping[int, float] | None = None,
) -> Tasks:
    """The extra arcs must form no cycle with the project's own. `release` is in project time."""
    tasks, own = (
        _own_tasks(project, release)
        if release
        else project.memo.get("tasks", lambda: _own_tasks(project, {}))
    )
    added = np.array(extra, dtype=np.int64).reshape(-1, 3)
    events = np.concatenate([own[0], 2 * added[:, 0] + 1 - added[:, 2]])
    switches = np.concatenate([np.full(own.shape[1], -1), np.arange(len(added))])
    by_event, count = np.argsort(events, kind="stable"), tasks.jobs + len(tasks.delay)
    first = np.searchsorted(events[by_event], np.arange(2 * count + 1)).astype(np.uint32)
    targets = np.concatenate([own[1], added[:, 1]])[by_event].astype(np.uint32)
    return tasks._replace(links=Links(first, targets, switches[by_event].astype(np.int32)))


def _own_tasks(project: Project, further: Mapping[int, float]) -> tuple[Tasks, np.ndarray]:
    """The tasks without links, and the events and the targets of the project's own."""
    jobs, tables = len(project.jobs), calendar_tables(project)
    after, before, delay, from_start = project.arc_table
    events, lags = 2 * before.astype(np.int64) + ~from_start, np.flatnonzero(delay)
    periods, release = dated_resources(project).periods, project.timeline.release if tables else {}
    dates = [*(period.until for period in periods), *release.values()]
    dates += real_times(tables, list(further.values())).tolist() if further else []
    # Lags that end together share a timer.
    hours = tables.of_delay[lags] if tables else np.zeros(len(lags))
    timers, which = np.unique([events[lags], delay[lags], hours], axis=1, return_inverse=True)
    anchors, first = timers[0].astype(np.int64), jobs + len(dates)
    events[lags] = 2 * (first + which.ravel()) + 1
    links = [(2 * (jobs + k) - 1, jobs + k) for k, period in enumerate(periods) if period.since]
    links += [
        (2 * timer + 1, job) for timer, job in enumerate([*release, *further], jobs + len(periods))
    ]
    own = np.hstack(
        [(events, after), (anchors, first + np.arange(len(anchors))), np.reshape(links, (-1, 2)).T]
    )
    if tables:
        numbers = np.concatenate([tables.of_job, [ELAPSED_NUMBER] * len(dates), timers[2]])
        # A timer runs from its anchor, even while its calendar rests.
        at_once = np.concatenate([tables.under_way, np.ones(len(numbers) - jobs, dtype=bool)])
        tables = tables._replace(of_job=numbers.astype(np.int32), under_way=at_once)
    anchors = np.concatenate([np.full(len(dates), -1), anchors])
    unlinked = Links(*np.zeros((3, 0)))
    delays = np.append(dates, timers[1])
    tasks = Tasks(jobs, len(periods), len(dates), unlinked, anchors, delays, tables)
    return tasks, own.astype(np.int64)


def packing_of(project: Project, least_bits: int) -> Packing:
    """In words of 32 or 64 bits. They have 64 wherever one resource needs them."""
    return project.memo.get(f"packing {least_bits}", lambda: _packing(project, least_bits))


def _packing(project: Project, least_bits: int) -> Packing:
    tasks, (demands, capacities, periods) = tasks_of(project), dated_resources(project)
    holder, column = np.nonzero(demands)
    amount, biases = demands[holder, column], np.zeros_like(capacities)
    loads = np.bincount(column, amount * project.means[holder], len(capacities))
    for period in periods:
        # Jobs go on when the capacity falls, so the free units can be as far below zero.
        biases[period.column] = capacities[period.column]
    widths = [int(units).bit_length() + 1 for units in capacities + biases]
    bits = 64 if max(widths, default=0) > 32 else least_bits
    word, shift, used = np.zeros_like(capacities), np.zeros_like(capacities), [0]
    for resource in np.argsort(-loads / np.maximum(capacities, 1), kind="stable").tolist():
        used += [0] * (used[-1] + widths[resource] > bits)
        word[resource], shift[resource] = len(used) - 1, used[-1]
        used[-1] += widths[resource]
    required = amount + biases[column]
    if tasks.calendars:
        required[tasks.calendars.under_way[holder]] = 0
    lacking = [(p.column, capacities[p.column] - p.units, 0) for p in periods]
    holder = np.append(holder, tasks.jobs + np.arange(len(periods)))
    column, amount, required = np.hstack(
        [(column, amount, required), np.array(lacking, dtype=np.int64).reshape(-1, 3).T]
    )
    keys, entry = np.unique(holder * len(used) + word[column], return_inverse=True)
    kind = np.uint32 if bits == 32 else np.uint64

    def packed(
        units: np.ndarray, resources: np.ndarray, places: np.ndarray, size: int
    ) -> np.ndarray:
        words = np.zeros(size, dtype=np.uint64)
        np.add.at(words, places, units.astype(np.uint64) << shift[resources].astype(np.uint64))
        return words.astype(kind)

    every, tops = np.arange(len(capacities)), np.array([1 << width - 1 for width in widths])
    count = tasks.jobs + len(tasks.delay)
    return Packing(
        np.searchsorted(keys // len(used), np.arange(count + 1)).astype(np.uint32),
        (keys % len(used)).astype(np.uint32),
        packed(required, column, entry, len(keys)),
        packed(amount, column, entry, len(keys)),
        packed(tops + capacities + biases, every, word, len(used)),
        packed(tops, every, word, len(used)),
        np.array(sorted(zip(shift[word == 0], np.compress(word == 0, widths), strict=True)), int),
    )


def first_word_of(packing: Packing, tasks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each task requires and takes of the first word, and the span of its other needs.

    Any timers that the packing does not know of come last, and need nothing.
    """
    edges = np.pad(packing.first, (0, tasks + 1 - len(packing.first)), "edge")
    first, last = edges[:-1], edges[1:]
    has_it = (first < last) & (np.append(packing.word, 1)[first] == 0)
    required, taken = (np.append(a, a.dtype.type(0))[first] * has_it for a in packing[2:4])
    return required, taken, np.column_stack([first + has_it, last])
