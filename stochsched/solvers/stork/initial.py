"""The initial solution, from list scheduling with ten priority rules (Stork 2000, Section 6.1)."""

from dataclasses import replace
from typing import NamedTuple

from stochsched.branching.set_table import SetTable, conditions_by_order
from stochsched.policies.chaining.conversions import following_list, list_of_schedule
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.simulation.conditions import Condition
from stochsched.solvers.catalogue import LOCAL_SEARCH
from stochsched.solvers.exact.incumbents import side_problem
from stochsched.solvers.priority_rules import priority_orders
from stochsched.solvers.problem import Problem


class InitialSchedule(NamedTuple):
    """A schedule for the mean durations: the jobs as they start, and each job's completion."""

    order: list[int]
    completions: list[float]


def best_plan(problem: Problem) -> InitialSchedule:
    if not problem.objective.measure.is_makespan:
        return _annealed_plan(problem)
    priorities = priority_orders(problem.project, problem.scenarios.means)
    plans = (_list_schedule(problem, priority) for _, priority in priorities)
    return min(plans, key=lambda plan: max(plan.completions, default=0.0))


def waiting_policy(problem: Problem, plan: InitialSchedule, sets: SetTable) -> Policy:
    """In each set, the job that starts last waits: in the class es, for the first to finish."""
    conditions = conditions_by_order(sets, plan.order)
    problem.stopping.check()
    if problem.policy_class == "linear":
        return LinearPolicy.from_list(problem.project, plan.order, conditions)
    if problem.policy_class == "es":
        first = plan.completions.__getitem__
        conditions = [Condition(job, (min(others, key=first),)) for job, others in conditions]
    return WAITING_CLASSES[problem.policy_class].from_conditions(problem.project, conditions)


def _annealed_plan(problem: Problem) -> InitialSchedule:
    """The ten rules aim at the makespan, so other objectives start from a local search."""
    project = problem.project
    problem.bound_all_policies()
    if problem.policy_class == "es" and (found := _searched(problem, "es", 0.3)):
        problem.offer(found)
    listed = _searched(problem, "job-based", 0.3)
    assert isinstance(listed, JobBasedPolicy)
    run = listed.runner(project)(problem.scenarios.means[:, None])
    order = [project.index[id] for id in listed.order]
    return InitialSchedule(order, run.completions[:, 0].tolist())


def search_locally(problem: Problem) -> None:
    """Use what is left of the budget on a project that is too large for the tree."""
    project, wanted = problem.project, problem.policy_class
    if problem.stopping.reached():
        return
    found = _searched(problem, "es" if wanted == "es" else "job-based", 0.7)
    if isinstance(found, JobBasedPolicy):
        order = [project.index[id] for id in found.order]
        found = following_list(project, order, problem.scenarios, wanted)
    if found:
        problem.offer(found)


def _list_schedule(problem: Problem, priority: list[int]) -> InitialSchedule:
    problem.stopping.check()
    project, means = problem.project, problem.scenarios.means
    run = ResourceBasedPolicy.from_numbers(project, priority).runner(project)(means[:, None])
    starts, completions = run.starts[:, 0], run.completions[:, 0]
    return InitialSchedule(list_of_schedule(project, starts, completions), completions.tolist())


def _searched(problem: Problem, policy_class: str, share: float) -> Policy | None:
    """A good policy for the problem's own sample, from the local search."""
    # A candidate that Python must judge costs as much as several nodes of the tree.
    per_node = 4 if problem.objective.measure.costs else 100
    part = problem.stopping.share(share, nodes=20 + len(problem.project.jobs) ** 4 // per_node)
    side = replace(side_problem(problem, part, policy_class), threads=1)
    LOCAL_SEARCH.solver.run_aside(side)
    return side.incumbent.policy
