"""The hindsight bound: no policy beats the best schedule for a scenario's known durations.

Any lower bound on that schedule will do, so the search can be stopped at any time. Scenarios take
turns, each round with more nodes. The problem is relaxed for the kernel: a time lag counts only
as far as it puts one job after the end of another, and only the 16 busiest resources count.
"""

import math
from collections.abc import Callable

import numpy as np

from stochsched.bounds import known_durations as known
from stochsched.bounds.simplex import MOST_SETS, find_weights, tableau_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.jit.ahead import Call
from stochsched.jit.bitsets import empty_sets, flags_of, from_flags, from_integers
from stochsched.jit.lanes import LANES, lane_matrix
from stochsched.jit.reserves import reserve
from stochsched.simulation.conditions import finished_before
from stochsched.stopping import StoppingRule
from stochsched.threads import in_threads

MOST_JOBS = 300
_FIRST_NODES, _GROWTH = 300, 3
_NODES_A_CALL = 4000
# So many nodes of the kernel count as one of a search.
_NODES_A_NODE = 100
_CHAINS, _MEMOS = 2**15, 2**19
# Besides all jobs, these shares of the last ones get weights of their own.
_ENDINGS = (0.85, 0.7, 0.55, 0.4, 0.3, 0.2)
# Far more than double precision can have rounded.
_MARGIN = 1e-12


class Hindsight:
    """Raises `bounds`, which has one for each scenario. Those that are `solved` are final.

    `together` lists the sets of jobs that can run together, if they are known.
    """

    def __init__(
        self,
        project: Project,
        scenarios: Scenarios,
        bounds: np.ndarray,
        together: np.ndarray | None,
    ) -> None:
        jobs, order = len(project.jobs), np.array(project.order(), dtype=int)
        self.bounds, self.solved = bounds, np.zeros(len(bounds), dtype=bool)
        self.nodes = _FIRST_NODES
        self.strides = np.full(len(bounds), 0.01)
        self.durations, self.order = scenarios.durations, order
        self.together = (
            None if together is None or len(together) > MOST_SETS else together[:, order]
        )
        demands, capacities = project.resources
        busiest = np.argsort(-(scenarios.means @ demands / np.maximum(capacities, 1)))[:LANES]
        demands, capacities = demands[order][:, busiest], capacities[busiest]
        earlier = flags_of(from_integers(finished_before(project), jobs), jobs)[order][:, order]
        weightings = [*(demands / np.maximum(capacities, 1)).T, *(2 * demands > capacities).T]
        weightings.sort(key=lambda weights: -(weights @ scenarios.means[order]))
        if self.together is not None:
            tableau, tails = tableau_of(self.together), project.tails(scenarios.means)[order]
            for share in _ENDINGS:
                find_weights(tableau, scenarios.means[order] * (tails <= np.quantile(tails, share)))
                weightings.insert(0, tableau.weights.copy())
        self.template = known.Scenario(
            from_flags(earlier),
            np.random.default_rng(0).integers(2**62, size=jobs),
            _in_lanes(capacities[None]),
            _in_lanes(demands),
            _in_lanes(np.array(weightings[:LANES]).T),
            np.zeros(jobs),
            np.zeros(jobs),
        )
        self._searches: list[_Search] = []

    def run_round(
        self, wanted: np.ndarray, stopping: StoppingRule, threads: int, tick: Callable[[], None]
    ) -> None:
        """Give each of the `wanted` scenarios a turn. They are pairs of a number and a makespan
        beyond which its bound is of no interest.
        """
        self._searches += [_Search(self) for _ in range(len(self._searches), threads)]
        turns, part = iter(wanted.tolist()), stopping.share()

        def work(search: _Search) -> None:
            for number, enough in turns:
                if part.reached():
                    return
                search.take_turn(int(number), enough, part)
                tick()

        in_threads(work, self._searches[:threads], part)
        self.nodes *= 1 if stopping.reached() else _GROWTH


def kernel_calls(project: Project) -> list[Call]:
    """For compiling ahead."""

    def arguments() -> tuple:
        means = Scenarios(project, project.means[:, None])
        search = _Search(Hindsight(project, means, np.zeros(1), None))
        return search.scenario, search.path, search.memory, 0

    return [(known.search_schedules, arguments)] if len(project.jobs) <= MOST_JOBS else []


def _in_lanes(matrix: np.ndarray) -> np.ndarray:
    lanes = lane_matrix(len(matrix), LANES, np.float64)
    lanes[:, : matrix.shape[1]] = matrix
    return lanes


class _Search:
    """One thread's workspace for the search of one scenario after another."""

    def __init__(self, whole: Hindsight) -> None:
        self.whole, jobs = whole, len(whole.order)
        self.scenario = known.Scenario._make(array.copy() for array in whole.template)
        self.tableau = None if whole.together is None else tableau_of(whole.together)
        self.path = known.Path(
            np.zeros(1, known.STATE),
            np.zeros(jobs + 1, known.LEVEL),
            np.zeros((jobs + 1, jobs + 1), known.TIMED),
            np.zeros((jobs + 1, jobs + 1), known.TIMED),
            lane_matrix(jobs + 1, LANES, np.float64),
            lane_matrix(jobs + 1, LANES, np.float64),
            empty_sets(1, jobs),
        )
        self.memory = known.Memory(
            np.zeros(_CHAINS, np.int32),
            reserve((_MEMOS,), known.MEMO),
            empty_sets(_MEMOS, jobs),
            reserve((3 * _MEMOS,), known.TIMED),
            np.zeros(jobs),
        )

    def take_turn(self, number: int, enough: float, stopping: StoppingRule) -> None:
        """Raise the target from pass to pass, by a stride that grows while passes are cheap."""
        whole, state = self.whole, self.path.state[0]
        self._load(number)
        while not whole.solved[number]:
            began, stride = int(state["nodes"]), whole.strides[number]
            target = min(enough, max(whole.bounds[number], 1e-300) * (1 + stride))
            if not self._search_below(target, stopping):
                whole.strides[number] = max(0.004, stride * (0.7 if began else 0.5))
                return
            whole.bounds[number] = max(whole.bounds[number], state["bound"] * (1 - _MARGIN))
            whole.solved[number] = state["found"] or state["bound"] == 0
            if target >= enough:
                return
            if state["nodes"] - began < whole.nodes / 6:
                whole.strides[number] = min(2 * stride, 0.1)

    def _load(self, number: int) -> None:
        whole, scenario = self.whole, self.scenario
        scenario.durations[:] = whole.durations[whole.order, number]
        scenario.demands[:] = whole.template.demands * (scenario.durations[:, None] > 0)
        if self.tableau:
            find_weights(self.tableau, scenario.durations)
            scenario.weights[:, -1] = self.tableau.weights
        self.path.state[:], self.memory.chains[:] = 0, known.NO_MEMO

    def _search_below(self, target: float, stopping: StoppingRule) -> bool:
        state = self.path.state[0]
        state["depth"], state["is_new"], state["target"] = 0, True, target
        self.path.listed[:] = self.path.levels[:1] = 0
        # Once a schedule is found, the proof of the best is usually near.
        while state["nodes"] < self.whole.nodes * (1 + state["found"]) and not stopping.reached():
            began = int(state["nodes"])
            last = began + min(_NODES_A_CALL, self.whole.nodes)
            has_ended = known.search_schedules(self.scenario, self.path, self.memory, last)
            nodes = (state["nodes"] - began) / _NODES_A_NODE
            stopping.count(math.ceil(min(nodes, max(0, stopping.node_limit - stopping.nodes))))
            if has_ended:
                return True
        return False
