"""From a leaf's conditions to a policy that is feasible for all durations, or to more sets."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from stochsched.jit.bitsets import empty_sets, flags_of
from stochsched.objectives.compiled import Goal
from stochsched.policies.feasibility.forbidden_sets import (
    WORK_PER_CALL,
    Users,
    blocking_of,
    new_cursor,
    next_sets,
)
from stochsched.solvers.exact.waiting_tree.costs import CostModel, new_cost_model
from stochsched.solvers.exact.waiting_tree.drafts import Drafts
from stochsched.solvers.exact.waiting_tree.leaf_waits import (
    NOT_OPEN,
    STATE,
    SetBatch,
    exclude_if_implied,
    rate,
    resolve,
    update_blocking,
)
from stochsched.solvers.exact.waiting_tree.pool import MOST_SETS
from stochsched.solvers.exact.waiting_tree.simulator import ANEW, link, update
from stochsched.solvers.exact.waiting_tree.system import Decisions, new_system, restore, save
from stochsched.solvers.exact.waiting_tree.times import new_times
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime, StoppingRule

_BATCH = 256
_RATED = 400
_MOST_BLOCKED = 10
# Slack counts from this share of the critical path down.
_HORIZON = 0.15


class LaneSample(NamedTuple):
    """Lane matrices of the scenarios, and of the least value that any policy has in each.

    With `drafts`, a leaf becomes a list, and not just a system of waits without a cycle. A sample
    that `is_example` only gives the types of the kernels' arguments, and nothing is compiled.
    """

    durations: np.ndarray
    goal: Goal
    floor: np.ndarray
    drafts: Drafts | None = None
    is_example: bool = False


def floor_of(problem: Problem) -> np.ndarray:
    if costs := problem.objective.measure.costs:
        # The jobs' costs add up only above the node's own, so a higher floor would weaken the tree.
        return np.full_like(problem.lanes[0], costs.settled)
    return problem.precision.as_floor(problem.best_bound.values)


class Scan(NamedTuple):
    """The sets that were open, the most harmful first. If `complete`, all are resolved now."""

    complete: bool
    sets: np.ndarray
    harms: np.ndarray


class LeafResolver:
    """Holds conditions with their times, and runs through the sets that they leave open."""

    def __init__(self, problem: Problem, sample: LaneSample, users: Users) -> None:
        project, jobs = problem.project, len(problem.project.jobs)
        self.problem, self.users = problem, users
        self.times = new_times(project, sample.durations)
        self.system = new_system(project, problem.policy_class, self.times.lags, 4 * MOST_SETS)
        self.costs: CostModel = new_cost_model(sample.goal, jobs, problem.objective.measure.costs)
        self.costs.floor[0] = sample.floor
        if not sample.is_example:
            link(self.system, self.times, self.costs)
        horizon = max(1e-9, _HORIZON * float(project.tails(problem.scenarios.means).max()))
        self.batch = SetBatch(
            np.array([(0.0, horizon)], STATE),
            sample.goal.weights / sample.goal.total_weight,
            empty_sets(_BATCH, jobs),
            np.arange(_BATCH, dtype=np.int32),
            np.zeros(_BATCH),
            np.zeros(jobs, dtype=np.int32),
        )
        self._blocking = blocking_of(project, [])
        # Fewer sets a call where there are many scenarios, so that the clock is seen.
        self._stride = max(1, min(64, 2**24 // sample.durations.size))

    @property
    def bound(self) -> float:
        return float(self.costs.state["bound"][0])

    def load(self, decisions: Decisions, cutoff: float) -> bool:
        """Make these the conditions. False if their bound reaches the cutoff."""
        restore(self.system, decisions)
        self.costs.state["cutoff"] = cutoff
        return bool(update(self.system, self.times, self.costs, ANEW))

    def binding(self, decisions: Decisions) -> Decisions:
        """The conditions that hold a job back in some scenario. The rest change no time."""
        self.load(decisions, math.inf)
        jobs = len(self.times.row)
        completions, waiting = self.times.completions[:jobs], decisions.entries["job"]
        kept = np.zeros(len(waiting), dtype=bool)
        for entry, named in enumerate(flags_of(decisions.for_any, jobs)):
            ends = completions[named].min(axis=0) + self.times.durations[waiting[entry]]
            kept[entry] = (ends >= completions[waiting[entry]]).any()
        return decisions.part(kept)

    def without_implied(self, stopping: StoppingRule) -> Decisions:
        """The conditions, less those that follow from the others, as far as the time allows."""
        restore(self.system, save(self.system).kept)
        for entry in reversed(range(self.system.state["size"][0])):
            if stopping.seconds_left > 0 and stopping.reason != "interrupted":
                exclude_if_implied(self.system, self.batch, entry)
        return save(self.system).kept

    def rate(self, stopping: StoppingRule, most: int) -> np.ndarray:
        """The `most` open sets that harm most, of the first ones that the enumeration meets."""
        sets, harms = empty_sets(0, len(self.times.row)), np.zeros(0)
        with suppress(OutOfTime):
            for found, batch_harms, _ in islice(self._batches(stopping, rate), _RATED):
                harmful = batch_harms > 0
                sets = np.concatenate([sets, found[harmful]])
                harms = np.concatenate([harms, batch_harms[harmful]])
                if len(sets) > 2 * most:
                    worst = np.argsort(-harms, kind="stable")[:most]
                    sets, harms = sets[worst], harms[worst]
        return sets[np.argsort(-harms, kind="stable")[:most]]

    def complete(self, stopping: StoppingRule) -> Scan:
        """Add a condition for each open set, until too many of them would reach the cutoff."""
        sets, harms, blocked = [empty_sets(0, len(self.times.row))], [np.zeros(0)], 0
        for found, batch_harms, newly_blocked in self._batches(stopping, resolve):
            sets.append(found)
            harms.append(batch_harms)
            blocked += newly_blocked
            if self.system.state["size"][0] + _BATCH >= len(self.system.entries):
                blocked = _MOST_BLOCKED
            if blocked >= _MOST_BLOCKED:
                break
        # Conditions that delay nothing one by one can still close a circle of zero durations.
        complete = not blocked and update(self.system, self.times, self.costs, ANEW)
        worst = np.argsort(-np.concatenate(harms), kind="stable")
        return Scan(complete, np.concatenate(sets)[worst], np.concatenate(harms)[worst])

    def _batches(
        self, stopping: StoppingRule, treat: Callable[..., int]
    ) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """The enumeration skips jobs that always keep apart, and `treat` tests the rest."""
        system, batch, cursor = self.system, self.batch, new_cursor(self.users)
        size, batches = -1, 0
        while cursor.place["resource"][0] < len(self.users.capacities):
            stopping.check()
            # A long enumeration counts as nodes, so that a node limit ends it too.
            if (batches := batches + 1) > _RATED:
                stopping.count()
                if stopping.reached():
                    raise OutOfTime
            if size != (size := system.state["size"][0]):
                update_blocking(system, self._blocking)
            count = next_sets(self.users, self._blocking, cursor, batch.found, WORK_PER_CALL)
            batch.harms[:], blocked = NOT_OPEN, 0
            for first in range(0, count, self._stride):
                stopping.check()
                part = min(self._stride, count - first)
                blocked += treat(system, self.times, self.costs, batch, first, part)
            self.problem.incumbent.tick()
            was_open = batch.harms != NOT_OPEN
            yield batch.found[was_open], batch.harms[was_open], blocked
