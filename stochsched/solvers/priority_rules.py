"""The classic priority rules: as starts for the searches, and as the algorithm `priority-rule`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stochsched.bounds.tails import scenario_tails
from stochsched.branching.outcome import Outcome
from stochsched.instances.project import Project
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.simulation.conditions import finished_before
from stochsched.solvers.problem import Problem
from stochsched.solvers.solver import Solver


def priority_orders(project: Project, durations: np.ndarray) -> Iterator[tuple[str, list[int]]]:
    """Each rule's name and its list of job numbers, which respects the project's arcs."""
    for name, priority in _priorities(project, durations):
        yield name, project.order(priority)


def _priorities(project: Project, durations: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    tails = project.tails(durations)
    yield "lft", durations - tails
    yield "lst", -tails
    heads = project.heads(durations)
    yield "mslk", -tails - heads
    weights = durations.copy()
    for job, earlier in enumerate(project.predecessors):
        weights[list(earlier)] += durations[job]
    yield "grpw", -weights
    yield "est", heads
    yield "eft", heads + durations
    yield "spt", durations
    yield "lpt", -durations
    demands, capacities = project.resources
    yield "grd", -durations * (demands / np.maximum(capacities, 1)).sum(axis=1)
    yield "mts", -_successor_counts(project)


def _successor_counts(project: Project) -> np.ndarray:
    counts = np.zeros(len(project.jobs))
    size = len(counts) // 8 + 1
    for earlier in finished_before(project):
        bits = np.frombuffer(earlier.to_bytes(size, "little"), dtype=np.uint8)
        counts += np.unpackbits(bits, count=len(counts), bitorder="little")
    return counts


@dataclass(frozen=True)
class RuleOptions:
    rule: Literal[
        "lft", "lst", "mslk", "mts", "grpw", "spt", "lpt", "est", "eft", "grd",
        "slft", "slst", "random",
    ] = "lft"  # fmt: skip


def _priority(problem: Problem, rule: str) -> np.ndarray:
    project, sample = problem.project, problem.scenarios
    if rule == "random":
        return np.random.default_rng([problem.seed, 2]).random(len(project.jobs))
    if rule in ("slft", "slst"):
        count = int(min(len(sample), problem.stopping.simulations_left)) or 1
        problem.stopping.count(0, count)
        durations, chances = sample.durations[:, :count], sample.probabilities
        latest = (rule == "slft") * durations - scenario_tails(project, durations)
        return np.average(latest, axis=1, weights=None if chances is None else chances[:count])
    # With the laws' own means, a rule gives the same policy whatever the seed.
    means = project.means if problem.may_resample else sample.means
    return next(priority for name, priority in _priorities(project, means) if name == rule)


def _run(problem: Problem, options: RuleOptions) -> Outcome:
    """One rule, without search. Ties go to the job that the project lists first."""
    project, priority = problem.project, _priority(problem, options.rule)
    # Rounding must not break ties.
    priority = (priority / (np.abs(priority).max(initial=0.0) or 1.0)).round(10)
    # A milestone holds nothing, and passing it at once lets its successors compete.
    priority[[job.takes_no_time for job in project.jobs]] = -2
    if problem.policy_class == "job-based":
        problem.offer(JobBasedPolicy.from_numbers(project, project.order(priority)))
    else:
        problem.offer(ResourceBasedPolicy.from_numbers(project, priority.argsort(kind="stable")))
    problem.bound_all_policies()
    return Outcome(details={"rule": options.rule})


SOLVER = Solver(_run, RuleOptions)
