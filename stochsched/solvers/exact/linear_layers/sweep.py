"""A sweep goes through all lists, one length after another, while it can expect to end."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from stochsched.jit.reserves import reserve
from stochsched.solvers.exact.linear_layers.extension import (
    GROUP,
    LINK,
    PLACE,
    LayerStep,
    LinearLayer,
    extend_sets,
)
from stochsched.solvers.exact.linear_layers.fronts import ORIGIN, front_for
from stochsched.solvers.exact.linear_layers.model import MOST_JOBS, LinearModel, model_of
from stochsched.solvers.exact.linear_layers.states import FIRST_JOB, shape_for
from stochsched.solvers.problem import Problem
from stochsched.stopping import OutOfTime, StoppingRule

Offer = Callable[[list[int]], object]

_MOST_SCENARIOS = 2048
# A node is about as much work as one of the tree.
_WORK_A_NODE = 5000
# While layers grow by a factor g above the first figure, all that are left take about g³ times
# the second figure times the latest.
_GROWING, _STILL_TO_COME = 1.3, 4
# As shares of the optimum. Together with the rounding, a debt is within the tolerance of a proof.
_MOST_DEBT, _MOST_ERROR = 3e-6, 7.3e-6


def suits_layers(problem: Problem) -> bool:
    """Leads compare states by the mean."""
    is_small = len(problem.project.jobs) <= MOST_JOBS and len(problem.scenarios) <= _MOST_SCENARIOS
    return is_small and problem.objective.is_mean_makespan


def sweeper_for(problem: Problem, stopping: StoppingRule, memory: int) -> "LinearSweeper | None":
    """None if the problem is not for this search."""
    with suppress(OutOfTime):
        if suits_layers(problem) and (model := model_of(problem, stopping)):
            return LinearSweeper(problem, model, memory)
    return None


class LinearSweeper:
    """It keeps the layers that are done, so that a later call goes on from there."""

    def __init__(self, problem: Problem, model: LinearModel, memory: int) -> None:
        self.problem, self.model = problem, model
        self.shape, self.front = shape_for(model), front_for(model, memory // 12)
        (jobs, width), dtype = model.durations.shape, model.durations.dtype
        rows = max(2 * (FIRST_JOB + jobs), (memory - memory // 12) // (width * dtype.itemsize))
        self.times = reserve((rows, width), dtype)
        self.state = self.front.state[0]
        debt = min(_MOST_DEBT, _MOST_ERROR - problem.precision.error)
        self.state["most_debt"] = debt * problem.cutoff
        self.layers, self.works, self.is_over = [self._root()], [0], False
        self._work_a_second = math.inf

    def sweep(self, stopping: StoppingRule, offer: Offer) -> None:
        """Raise the bound on all lists, and `offer` the best. The sweep `is_over` once it has
        ended, or has run out of memory.
        """
        layers, works, first_work = self.layers, self.works, int(self.state["work"])
        while not self.is_over:
            began, cutoff = int(self.state["work"]), self.problem.cutoff
            if self._is_hopeless(began - first_work, stopping):
                return
            try:
                layer = self._extend(layers[-1], len(layers) - 1, stopping)
            except OutOfTime:
                return
            self.is_over = layer is None or not len(layer.origins)
            if layer is None:
                return
            bound = min(cutoff, float(layer.origins["bound"].min(initial=math.inf)))
            self.problem.record_bound(bound, self.state["most_debt"] / bound if bound > 0 else 0.0)
            layers.append(layer)
            works.append(int(self.state["work"]) - began)
            if not self.is_over and len(layers) > len(self.model.original):
                self.is_over = True
                offer(self._best_list(layers))

    def _is_hopeless(self, work: int, stopping: StoppingRule) -> bool:
        """Layers that still grow fast are followed by many that are larger."""
        if work and stopping.spent > 0.02:
            self._work_a_second = work / max(stopping.seconds, 1e-6)
        affordable = self._work_a_second * stopping.seconds_left
        if stopping.node_limit < math.inf:
            affordable = _WORK_A_NODE * (stopping.node_limit - stopping.nodes)
        growth = min(3.0, self.works[-1] / self.works[-2]) if self.works[2:] else 0.0
        return growth > _GROWING and _STILL_TO_COME * growth**3 * self.works[-1] > affordable

    def _root(self) -> LinearLayer:
        model, jobs = self.model, len(self.model.original)
        heads = self.times[FIRST_JOB : FIRST_JOB + jobs]
        heads[:] = model.release[:, None]
        for job, before in enumerate(model.before.tolist()):
            for earlier in (k for k in range(job) if before >> k & 1):
                heads[job] = np.maximum(heads[job], heads[earlier] + model.durations[earlier])
            for lag in range(*model.first_lag[job : job + 2]):
                ready = heads[model.lag_before[lag]] + model.lag_lengths[lag]
                heads[job] = np.maximum(heads[job], ready)
        self.times[:FIRST_JOB] = (heads + model.tails).max(axis=0)
        root = np.array([(2**jobs - 1, 2**jobs - 1, FIRST_JOB + jobs, 0, 0, 1)], GROUP)
        return LinearLayer(root, np.zeros(1, ORIGIN))

    def _extend(
        self, source: LinearLayer, length: int, stopping: StoppingRule
    ) -> LinearLayer | None:
        """None if the layer does not fit into the memory."""
        old, (links, groups) = source.groups, self._links(source.groups)
        origins = np.zeros(int(old["count"][links["parent"]].sum()), ORIGIN)
        place = np.zeros(1, PLACE)
        place["cutoff"], place["rising"] = self.problem.cutoff, length % 2
        if length % 2:
            place["high"] = old["row"].min()
        else:
            place["low"] = (old["row"] + old["count"] * old["height"]).max()
            place["high"] = len(self.times)
        task = LayerStep(place, links, source, LinearLayer(groups, origins), self.times)
        while place["link"][0] < len(links):
            if stopping.reached():
                raise OutOfTime
            nodes = self.state["work"] // _WORK_A_NODE
            fits = extend_sets(self.model, self.shape, self.front, task)
            more = int(self.state["work"] // _WORK_A_NODE - nodes)
            stopping.count(math.ceil(min(more, stopping.node_limit - stopping.nodes)))
            self.problem.incumbent.tick()
            if not fits:
                return None
        return LinearLayer(groups[groups["count"] > 0], origins[: place["states"][0]].copy())

    def _links(self, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        unlisted = parents["unlisted"][:, None]
        bits = np.uint64(1) << np.arange(len(self.model.before), dtype=np.uint64)
        parent, job = np.nonzero((unlisted & bits != 0) & (unlisted & self.model.linked == 0))
        sets, child = np.unique(unlisted[parent, 0] ^ bits[job], return_inverse=True)
        links, groups = np.zeros(len(job), LINK), np.zeros(len(sets), GROUP)
        links["child"], links["parent"], links["job"], groups["unlisted"] = child, parent, job, sets
        return links[np.argsort(child, kind="stable")], groups

    def _best_list(self, layers: list[LinearLayer]) -> list[int]:
        state, backwards = int(layers[-1].origins["bound"].argmin()), []
        for layer in reversed(layers[1:]):
            state, job, *_ = layer.origins[state]
            backwards.append(int(self.model.original[job]))
        return backwards[::-1]
