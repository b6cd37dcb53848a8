"""Earliest-start policies as genes, judged by their instability.

The best dates take too long to find for each candidate, so a rule stands in: along each path, the
time to spare is shared out in proportion to the jobs' standard deviations.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import load, maximum, store, zeros
from stochsched.policies.chaining.conversions import undated, undated_arcs
from stochsched.policies.chaining.unit_chains import ListChains, chain, new_chains, run_chained
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.solvers.local.annealing import in_blocks
from stochsched.solvers.local.partial_orders import PartialOrders
from stochsched.solvers.local.walk import Walk, drops_out, needs_judging, propose

# The end's share of the spare time, in mean standard deviations of a job.
_LAST_BUFFER = 2.5
# The rows of `_Rule.times`: each job's earliest and latest start with the mean durations, and the
# largest sum of deviations on a path before it, and from it on.
_EARLY, _LATE, _BEFORE, _AFTER = range(4)


class _Rule(NamedTuple):
    """A job without a weight gets no date. `release` has the project's own release times."""

    means: np.ndarray
    deviations: np.ndarray
    weights: np.ndarray
    release: np.ndarray
    deadline: float
    late_weight: float
    last_buffer: float
    times: np.ndarray


class StableOrders(PartialOrders):
    """On one calendar. The weights are scaled to suit the annealing's temperature."""

    def __init__(
        self,
        project: Project,
        sample: Scenarios,
        weights: np.ndarray,
        deadline: float,
        late_weight: float,
    ) -> None:
        super().__init__(undated(project), sample, EarliestStartPolicy)

        deviations, self.arcs = sample.durations.std(axis=1), undated_arcs(project)
        last = _LAST_BUFFER * float(deviations.mean()) + 1e-9
        self.rule = _Rule(
            sample.means,
            deviations,
            weights,
            self.arcs.release,
            deadline,
            late_weight,
            last,
            np.zeros(0),
        )

    def stepper(self, durations: np.ndarray) -> "partial[bool]":
        arcs = self.arcs._replace(release=self.arcs.release.copy())
        chains = new_chains(self.project, self.guide)
        rule = self.rule._replace(times=np.zeros((4, len(durations))))
        return partial(
            walk_stable_orders, chains, chains._replace(arcs=arcs), rule, in_blocks(durations)
        )


@step
def _pass_on(
    rule: _Rule, before: int, job: int, lag: float, is_whole: bool, is_forward: bool
) -> None:
    times, length = rule.times, lag + rule.means[before] * is_whole
    deviation = rule.deviations[before] * is_whole
    if is_forward:
        times[_EARLY, job] = max(times[_EARLY, job], times[_EARLY, before] + length)
        times[_BEFORE, job] = max(times[_BEFORE, job], times[_BEFORE, before] + deviation)
    else:
        times[_LATE, before] = min(times[_LATE, before], times[_LATE, job] - length)
        times[_AFTER, before] = max(times[_AFTER, before], times[_AFTER, job] + deviation)


@step
def _set_dates(chains: ListChains, rule: _Rule, order: np.ndarray) -> None:
    arcs, times, jobs = chains.arcs, rule.times, len(rule.means)
    for job in range(jobs):
        times[_EARLY, job], times[_LATE, job] = rule.release[job], rule.deadline - rule.means[job]
        times[_BEFORE, job], times[_AFTER, job] = 0.0, rule.deviations[job] + rule.last_buffer
    for turn in range(2 * jobs):
        place, is_forward = min(turn, 2 * jobs - 1 - turn), turn < jobs
        job = order[place]
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            _pass_on(rule, np.int64(arcs.before[arc]), job, 0.0, turn >= 0, is_forward)
        for entry in range(chains.first_awaited[place], chains.first_awaited[place + 1]):
            if chains.awaited[entry] < jobs:
                _pass_on(rule, np.int64(chains.awaited[entry]), job, 0.0, turn >= 0, is_forward)
        for lag in range(arcs.first_lag[job], arcs.first_lag[job + 1]):
            before, is_whole = np.int64(arcs.lag_before[lag]), not arcs.lag_from_start[lag]
            _pass_on(rule, before, job, arcs.lag_delay[lag], is_whole, is_forward)
    for job in range(jobs):
        share = times[_BEFORE, job] / (times[_BEFORE, job] + times[_AFTER, job])
        date = times[_EARLY, job] + share * (times[_LATE, job] - times[_EARLY, job])
        arcs.release[job] = max(rule.release[job], date * (rule.weights[job] > 0))


@kernel
def walk_stable_orders(
    chains: ListChains, dated: ListChains, rule: _Rule, blocks: np.ndarray, walk: Walk
) -> bool:
    """`dated` is the same workspace, with the dates for release times."""
    starts = chains.guide.starts
    while propose(walk):
        chain(chains, walk.candidate)
        _set_dates(dated, rule, walk.candidate)
        for block in range(len(blocks)):
            times = LaneTimes(blocks[block], starts, chains.guide.completions, walk.block)
            makespan = cost = zeros(walk.block)
            for place in range(len(times.durations)):
                job = np.uint32(walk.candidate[place])
                makespan = maximum(makespan, run_chained(dated, place, job, times))
                cost = cost + (load(starts, job, 0) - dated.arcs.release[job]) * rule.weights[job]
            store(walk.block, 0, 0, cost + maximum(makespan - rule.deadline, 0) * rule.late_weight)
            if drops_out(walk, block):
                break
        else:
            if needs_judging(walk):
                return True
    return False
