"""From a list of jobs to a schedule that keeps the lags and capacities, for known durations."""

from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.jit.draws import uniform
from stochsched.jit.kernels import kernel, step
from stochsched.policies.feasibility.distances import ROUNDING, distances_of

_RANDOM_TRIES = 5
_REPAIRS_A_JOB = 6
_PLACEMENTS_A_CALL = 10_000


class _Graph(NamedTuple):
    """The distances that leave job j are numbered from `first[j]`."""

    first: np.ndarray
    other: np.ndarray
    length: np.ndarray


class _Windows(NamedTuple):
    """When each job may still start. `latest` is negated, so that both ends only ever rise."""

    forward: _Graph
    backward: _Graph
    two_sided: bool
    slack: float
    heads: np.ndarray
    floor: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    queue: np.ndarray
    queued: np.ndarray
    repairs: np.ndarray


class _Profile(NamedTuple):
    """`used[k]` holds from `times[k]` on, for the first `size[0]` steps."""

    lengths: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    size: np.ndarray
    times: np.ndarray
    used: np.ndarray


class Scheduler:
    """The serial scheme, for a project whose lags do not contradict each other."""

    def __init__(
        self, project: Project, durations: np.ndarray, random_starts: bool, state: np.ndarray
    ) -> None:
        jobs, distances = len(durations), distances_of(project)
        lengths, horizon = distances.lengths(durations), distances.horizon(durations)
        self.project, self.starts = project, np.zeros(jobs)
        self._state, self._scatter = state, horizon if random_starts else 0.0
        self._windows = _Windows(
            _graph(distances.tail, distances.head, lengths, jobs),
            _graph(distances.head, distances.tail, lengths, jobs),
            project.has_maximum_lags,
            ROUNDING * horizon,
            project.heads(durations),
            *np.zeros((3, jobs)),
            *np.zeros((3, jobs), dtype=np.int64),
        )
        demands, capacities = project.resources
        # A job of no duration needs its resources for a moment.
        self._profile = _Profile(
            np.maximum(durations, 1e-9 * (horizon or 1)),
            demands,
            capacities,
            np.zeros(1, dtype=np.int64),
            np.zeros(2 * jobs + 2),
            np.zeros((2 * jobs + 2, len(capacities)), dtype=np.int64),
        )

    def schedule(self, jobs: np.ndarray, floors: np.ndarray) -> int | None:
        """Fill `starts`, none of them before its floor; or return a job that finds no place."""
        stuck = _schedule(
            self._windows, self._profile, jobs, floors, self._scatter, self._state, self.starts
        )
        return None if stuck < 0 else stuck


def _graph(tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray, jobs: int) -> _Graph:
    by_tail = np.argsort(tails, kind="stable")
    first = np.searchsorted(tails[by_tail], np.arange(jobs + 1))
    return _Graph(first, heads[by_tail], lengths[by_tail])


@kernel
def _propagate(windows: _Windows, graph: _Graph, labels: np.ndarray, job: int) -> None:
    """Pass on the rise of one job's label, visiting only the jobs that it moves."""
    queue, queued, front, waiting = windows.queue, windows.queued, 0, 1
    queue[0] = job
    while waiting:
        moved = queue[front]
        front, waiting, queued[moved] = front + 1 if front + 1 < len(queue) else 0, waiting - 1, 0
        for k in range(graph.first[moved], graph.first[moved + 1]):
            other, label = graph.other[k], labels[moved] + graph.length[k]
            if label > labels[other] + windows.slack:
                labels[other] = label
                # Without maximum lags, each job passes its label on when it is placed.
                if windows.two_sided and not queued[other]:
                    back = front + waiting
                    queue[back if back < len(queue) else back - len(queue)] = other
                    queued[other], waiting = 1, waiting + 1


@step
def _step_at(profile: _Profile, time: float) -> int:
    k = profile.size[0] - 1
    while profile.times[k] > time:
        k -= 1
    return k


@step
def _first_fit(profile: _Profile, job: int, start: float, slack: float) -> float:
    k = _step_at(profile, start + slack)
    while k + 1 < profile.size[0] and profile.times[k] < start + profile.lengths[job] - slack:
        for resource in range(len(profile.capacities)):
            if (
                profile.used[k, resource] + profile.demands[job, resource]
                > profile.capacities[resource]
            ):
                start = profile.times[k + 1]
        k += 1
    return start


@step
def _split(profile: _Profile, time: float, slack: float) -> int:
    """The step that begins at this time, made if need be."""
    k = _step_at(profile, time + slack)
    if profile.times[k] >= time - slack:
        return k
    for later in range(profile.size[0], k, -1):
        profile.times[later] = profile.times[later - 1]
        for resource in range(len(profile.capacities)):
            profile.used[later, resource] = profile.used[later - 1, resource]
    profile.times[k + 1] = time
    profile.size[0] += 1
    return k + 1


@step
def _place(windows: _Windows, profile: _Profile, job: int, start: float) -> None:
    first = _split(profile, start, windows.slack)
    for k in range(first, _split(profile, start + profile.lengths[job], windows.slack)):
        for resource in range(len(profile.capacities)):
            profile.used[k, resource] += profile.demands[job, resource]
    windows.earliest[job], windows.latest[job] = start, -start
    _propagate(windows, windows.forward, windows.earliest, job)
    if windows.two_sided:
        _propagate(windows, windows.backward, windows.latest, job)


@step
def _reset(windows: _Windows, profile: _Profile) -> None:
    for job in range(len(windows.floor)):
        windows.earliest[job], windows.latest[job] = windows.floor[job], -np.inf
    profile.size[0], profile.times[0] = 1, 0.0
    for resource in range(len(profile.capacities)):
        profile.used[0, resource] = 0


@kernel
def _schedule(
    windows: _Windows,
    profile: _Profile,
    jobs: np.ndarray,
    floors: np.ndarray,
    scatter: float,
    state: np.ndarray,
    starts: np.ndarray,
) -> int:
    """Place each job at the first time that fits, from its earliest or from a random one.

    If that is too late for an earliest start, the jobs that set the limit are moved later by as
    much, and the schedule begins again.
    """
    for job in range(len(jobs)):
        windows.floor[job], windows.repairs[job] = max(windows.heads[job], floors[job]), 0
    for job in jobs:
        _propagate(windows, windows.forward, windows.floor, job)
    place = placements = 0
    while place < len(jobs):
        if place == 0:
            _reset(windows, profile)
        job = jobs[place]
        earliest, latest = windows.earliest[job], windows.slack - windows.latest[job]
        start = earliest
        for tries_left in range(_RANDOM_TRIES if scatter else 0, -1, -1):
            delay = uniform(state) * min(scatter, latest - earliest) if tries_left else 0.0
            start = _first_fit(profile, job, earliest + max(0.0, delay), windows.slack)
            if start <= latest:
                break
        placements += 1
        if start <= latest:
            _place(windows, profile, job, start)
            starts[job], place = start, place + 1
        elif scatter or windows.repairs[job] == _REPAIRS_A_JOB or placements > _PLACEMENTS_A_CALL:
            return job
        else:
            windows.floor[job], place = start, 0
            windows.repairs[job] += 1
            _propagate(windows, windows.forward, windows.floor, job)
    return -1
