"""What the beginning of a list decides, for linear and for job-based policies."""

from dataclasses import replace

import numpy as np

from stochsched.bounds.jensen import expect_order
from stochsched.bounds.single_machine import rivals_of
from stochsched.branching.relaxation import Relaxation
from stochsched.branching.sampled_problem import SampledProblem
from stochsched.branching.set_table import SetTable
from stochsched.branching.wait_relaxation import ANY, WaitRelaxation
from stochsched.instances.graphs import joined
from stochsched.jit.direct_calls import direct
from stochsched.jit.kernels import kernel
from stochsched.jit.lanes import LANES, lane_matrix, load, maximum, store, zeros
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.policy import Policy
from stochsched.simulation.fast_paths.job_order import simulate_order
from stochsched.simulation.fast_paths.network import Arcs, arcs_of, needs_of
from stochsched.simulation.fast_paths.steps import LaneTimes, ready_time, run_job


class LinearListRelaxation(WaitRelaxation):
    """A set has its waiting job once all of its jobs, or all but one, are listed."""

    def __init__(self, problem: SampledProblem, sets: SetTable) -> None:
        super().__init__(problem, sets)
        self.place = np.zeros(len(problem.project.jobs), dtype=np.int32)
        self.selection = np.zeros(3 * len(sets.first), dtype=np.int32)
        self.select = direct(_select, sets, self.place, self.place, self.selection)

    def _decode(self, decisions: bytes) -> None:
        end = self.select(self.sets, np.frombuffer(decisions, np.int32), self.place, self.selection)
        self._link(self.selection[:end])

    def policy(self) -> Policy:
        ids = self.problem.project.ids
        return replace(super().policy(), order=[ids[job] for job in self.place.argsort()])  # type: ignore[call-arg]


class JobBasedRelaxation(Relaxation):
    """The listed jobs run as in the policy. The rest start after them, and need no resources."""

    def __init__(self, problem: SampledProblem) -> None:
        super().__init__(problem)
        project = problem.project
        self.arcs, self.needs, self.rivals = arcs_of(project), needs_of(project), rivals_of(project)
        self.free = lane_matrix(self.needs.first_unit[-1], LANES, problem.precision.dtype)
        self.topological = joined([project.order()])
        self.sequence, self.marks = self.topological.copy(), self.topological.copy()
        self.listed = 0
        order, arcs, times = self.sequence, self.arcs, self.times
        self.complete = direct(_complete, order, order, order, order)
        self.simulate_order = direct(simulate_order, order, arcs, self.needs, self.free, times)
        self.run_the_rest = direct(_run_the_rest, order, 0, arcs, self.rivals, times)
        self.expect_order = direct(expect_order, order, 0, arcs, self.rivals, self.expected)

    def _decode(self, decisions: bytes) -> None:
        order = np.frombuffer(decisions, np.int32)
        self.listed = len(order)
        self.complete(order, self.topological, self.marks, self.sequence)

    def simulate(self) -> None:
        self.simulate_order(
            self.sequence[: self.listed], self.arcs, self.needs, self.free, self.times
        )
        self.run_the_rest(self.sequence, self.listed, self.arcs, self.rivals, self.times)

    def expect(self) -> float:
        return self.expect_order(self.sequence, self.listed, self.arcs, self.rivals, self.expected)

    def policy(self) -> Policy:
        return JobBasedPolicy.from_numbers(self.problem.project, self.sequence)


@kernel
def _select(sets: SetTable, order: np.ndarray, place: np.ndarray, selection: np.ndarray) -> int:
    """Write the decisions that a beginning implies, and return where they end."""
    for job in range(len(place)):
        place[job] = len(order)
    for k in range(len(order)):
        place[order[k]] = k
    end = 0
    for number in range(len(sets.first) - 1):
        last, unlisted = sets.job[sets.first[number]], 0
        for job in sets.job[sets.first[number] : sets.first[number + 1]]:
            unlisted += place[job] == len(order)
            if place[job] > place[last]:
                last = job
        if unlisted <= 1:
            selection[end], selection[end + 1], selection[end + 2] = number, last, ANY
            end += 3
    return end


@kernel
def _complete(
    order: np.ndarray, topological: np.ndarray, marks: np.ndarray, sequence: np.ndarray
) -> None:
    """Write the listed jobs, and behind them the others in an order that respects the arcs."""
    for job in topological:
        marks[job] = 0
    for k in range(len(order)):
        sequence[k], marks[order[k]] = order[k], 1
    end = len(order)
    for job in topological:
        if not marks[job]:
            sequence[end] = job
            end += 1


@kernel
def _run_the_rest(
    sequence: np.ndarray, listed: int, arcs: Arcs, rivals: np.ndarray, times: LaneTimes
) -> None:
    """An unlisted job waits for the last start, its predecessors and its listed rivals."""
    durations, starts, completions, makespans = times
    zero = zeros(durations)
    for job in sequence[listed:]:
        for column in range(0, durations.shape[1], LANES):
            start = ready_time(zero, arcs, job, column, times)
            if listed:
                start = maximum(start, load(starts, sequence[listed - 1], column))
            store(starts, job, column, start)
        for earlier in sequence[:listed]:
            if rivals[job, earlier]:
                for column in range(0, durations.shape[1], LANES):
                    start = maximum(load(starts, job, column), load(completions, earlier, column))
                    store(starts, job, column, start)
        for column in range(0, durations.shape[1], LANES):
            completion = run_job(arcs, times, job, column, load(starts, job, column))
            store(makespans, 0, column, maximum(load(makespans, 0, column), completion))
