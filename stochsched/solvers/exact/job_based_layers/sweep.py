"""A sweep goes through all lists below a node, one length after another.

That way a state meets every rival before it is extended. A layer has a *width*. When it overflows,
the half with the highest bounds is set aside, and the sweep goes on as a beam search: it still
finds a good list, and the least bound set aside is a bound for all that it has not seen. Widths
are chosen so that the sweep reaches the last layer within the limits of time and nodes.
"""

import math

import numpy as np

from stochsched.branching.asking import Asker
from stochsched.branching.driver import Driver
from stochsched.objectives.compiled import Goal, goal_value
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.solvers.exact.job_based_layers.extension import (
    ANY_JOB,
    FREE_JOB_FIRST,
    PLACE,
    Extension,
    extend,
)
from stochsched.solvers.exact.job_based_layers.layers import Layer, compact, layer_for
from stochsched.solvers.exact.job_based_layers.model import model_of, widened
from stochsched.solvers.exact.job_based_layers.prefix import (
    Prefix,
    Prefixes,
    fill_completions,
    prefix_run,
)
from stochsched.solvers.exact.job_based_layers.states import (
    BOUND,
    FIRST_OPEN,
    frame_for,
    frame_jobs,
    settle,
)
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule

_LEAST_WIDTH = 2


class Sweeper:
    """Sweeps for one problem, in two layers of at most `memory` bytes together."""

    def __init__(
        self, driver: Driver[Prefix, Problem], goal: Goal, dominance: bool, memory: int
    ) -> None:
        self.driver, self.problem, self.dominance = driver, driver.problem, dominance
        self.goal = goal._replace(weights=widened(goal.weights, goal.weights.dtype))
        self.model = model_of(self.problem.project, self.problem.scenarios, goal.weights.dtype)
        self.frames = frame_for(self.model), frame_for(self.model)
        self.layers = layer_for(self.model, memory // 2), layer_for(self.model, memory // 2)
        self.prefixes = Prefixes(self.problem)
        self._asker = Asker(driver, driver.rules + driver.bounds, self._shown_node)
        if self._asker.has_compiled_rules:
            run = prefix_run(self.problem, self._asker.view)
            self._asker.fill_with(run, fill_completions=fill_completions)

    def root_bound(self) -> float:
        self._begin(self.layers[0])
        return float(self.layers[0].bounds[0])

    def sweep(self, node: Prefix, most: float, stopping: StoppingRule) -> float:
        """Offer the best list that layers of at most `most` states lead to.

        Return a bound for the lists that may be better still, infinite if there is none.
        """
        source, target = self.layers
        stopping = stopping.share()
        self._begin(source)
        jobs = len(self.problem.project.jobs)
        timers = len(self.model.original) - jobs
        forced = np.argsort(self.model.original)[timers:][node.jobs].tolist()
        # An unsafe rule might discard the only child that a free job leaves.
        branching = FREE_JOB_FIRST if self.dominance and not self.driver.unsafe else ANY_JOB
        set_aside = np.array([math.inf])
        for length in range(jobs):
            parents = _ranked(source)
            if not len(parents):
                return float(set_aside[0])
            job = forced[length] if length < len(forced) else branching
            place, cutoff = np.zeros(1, PLACE), float(self.driver.cutoff)
            self._asker.state["incumbent"] = self.problem.incumbent.value
            limits = cutoff, math.inf, self.dominance, place, set_aside
            task = Extension(self.goal, parents, length, job, *limits, self._asker.view)
            width = self._affordable(jobs - length, set_aside[0] == math.inf, stopping)
            states = int(min(most, max(_LEAST_WIDTH, width), len(target.first)))
            if not self._fill(task, source, target._replace(first=target.first[:states]), stopping):
                return float(min(set_aside[0], source.bounds[parents[0]]))
            source, target = target, source
        for best in _ranked(source)[:1]:
            order = self.model.original[source.orders[best, :jobs]]
            policy = JobBasedPolicy.from_numbers(self.problem.project, order)
            self.problem.incumbent.offer(policy, float(source.bounds[best]))
        return float(set_aside[0])

    def _affordable(self, layers_left: int, complete: bool, stopping: StoppingRule) -> float:
        """The width with which the sweep ends within the limits.

        A sweep that has set nothing aside gets more than an even share: it may be at its widest,
        and on the way to a proof.
        """
        nodes = stopping.node_limit - stopping.nodes
        if nodes == math.inf and stopping.nodes:
            nodes = stopping.seconds_left * stopping.nodes / max(stopping.seconds, 1e-9)
        return nodes * min(0.6, (7 if complete else 1.3) / layers_left)

    def _begin(self, layer: Layer) -> None:
        """Leave the state of the empty list, and no other."""
        _clear(layer)
        frame = self.frames[0]
        frame.listed[:] = released = self.model.owner < 0
        height = FIRST_OPEN + np.count_nonzero(released)
        layer.times[:FIRST_OPEN] = layer.sets[0] = layer.keys[0] = 0
        if self.problem.project.has_calendars:
            # A milestone that is released on a morning ends just after the working time before it.
            least = self.problem.precision.as_floor(self.problem.best_bound.values)
            layer.times[BOUND, : len(least)] = least
        layer.times[FIRST_OPEN:height] = self.model.durations[released]
        frame_jobs(self.model, frame)
        settle(self.model, frame, layer.times, 0)
        layer.first[0], layer.bounds[0] = 0, goal_value(self.goal, layer.times, BOUND)
        layer.used[0] = 1, height

    def _fill(self, task: Extension, source: Layer, target: Layer, stopping: StoppingRule) -> bool:
        _clear(target)
        parents, place = task.parents, task.place
        while (begun := int(place["parent"][0])) < len(parents):
            if stopping.reached():
                return False
            allowed = math.ceil(min(len(parents), begun + stopping.node_limit - stopping.nodes))
            task = task._replace(parents=parents[:allowed])
            if not extend(self.model, task, *self.frames, source, target):
                task = _make_room(task, target)
            self._asker.settle()
            stopping.count(int(place["parent"][0]) - begun)
            self.problem.incumbent.tick()
        return True

    def _shown_node(self) -> Prefix:
        state, order = self._asker.state, self._asker.view.decided.order
        return Prefix(self.prefixes, order[: state["size"]].tolist(), float(state["bound"]))


def _clear(layer: Layer) -> None:
    layer.bounds[: layer.used["states"][0]] = math.inf
    compact(layer)


def _ranked(layer: Layer) -> np.ndarray:
    """The states that are left, by their bounds, and then by those of the mean makespan."""
    states = np.flatnonzero(layer.bounds[: layer.used["states"][0]] < math.inf)
    return states[np.lexsort((layer.sums[states, BOUND], layer.bounds[states]))]


def _make_room(task: Extension, layer: Layer) -> Extension:
    """Close the gaps. If that would free too little, first set the worse states aside."""
    ranked = _ranked(layer)
    rows = np.cumsum(layer.height[ranked])
    share = np.maximum(
        rows / layer.used["rows"][0], np.arange(1, len(ranked) + 1) / layer.used["states"][0]
    )
    if share[-1] > 0.85:
        worse = ranked[share > 0.5]
        least = float(layer.bounds[worse[0]])
        task.set_aside[0] = min(task.set_aside[0], least)
        task = task._replace(ceiling=min(task.ceiling, least))
        layer.bounds[worse] = math.inf
    compact(layer)
    return task
