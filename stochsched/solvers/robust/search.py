"""`robust-local-search`: partial order schedules under maximum lags, or with a guarantee."""

import math
from dataclasses import replace

import numpy as np

from stochsched.branching.outcome import Outcome
from stochsched.errors import quoted
from stochsched.objectives.guarantees.law_objectives import RobustMakespan
from stochsched.phrases import phrase
from stochsched.policies.feasibility.distances import contradicting_jobs
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.solvers.deterministic import solve_deterministic
from stochsched.solvers.problem import Problem
from stochsched.solvers.robust.candidates import Builder
from stochsched.solvers.robust.options import RobustOptions
from stochsched.solvers.robust.ordering import generate_orderings
from stochsched.solvers.robust.other_durations import is_hopeless, other_plan
from stochsched.solvers.robust.walk import ScheduleSearch
from stochsched.solvers.solver import Solver
from stochsched.stopping import StoppingRule

# The quantile of each duration for which a second plan is made.
_LONG = 0.95
_OPENING_NODES = 500
# Beyond this size, or with less time than this, CP-SAT's schedules do not repay loading it.
_MOST_JOBS_FOR_CP_SAT = 300
_LEAST_SECONDS_FOR_CP_SAT = 1.0


def search(problem: Problem, options: RobustOptions) -> Outcome:
    """Each policy that is found keeps every lag at the planning durations."""
    if not problem.project.jobs:
        problem.offer(PartialOrderSchedule())
        problem.incumbent.raise_bound(problem.incumbent.value)
        return Outcome()
    durations, basis = _planning_durations(problem)
    builder = Builder(problem, durations, options)
    outcome = _search_at(builder, basis)
    if not outcome.infeasible or _is_deterministic(builder):
        return outcome
    if is_hopeless(problem, problem.stopping.share(0.3)):
        return Outcome(
            f"{outcome.infeasible} Nor do the shortest durations have a schedule, so no scenario "
            "can succeed."
        )
    cause = outcome.infeasible[0].upper() + outcome.infeasible[1:]
    undecided = f"{cause} No other durations that were tried have one, but some may."
    return _search_at_others(problem, builder, cause) or Outcome(notes=[undecided])


def _search_at_others(problem: Problem, failed: Builder, cause: str) -> Outcome | None:
    if (plan := other_plan(problem, failed.durations, problem.stopping.share(0.7))) is None:
        return None
    options = failed.options
    # A guarantee does not cover failures, which here are the main concern.
    if not problem.objective.is_sampled:
        options = replace(options, failure_weight=options.failure_weight or 1.0)
    builder = Builder(problem, plan.durations, options)
    builder.from_starts(plan.starts)
    if builder.best is None:
        return None
    outcome = _search_at(builder, "other")
    note = f"{cause} So the policy is planned for other durations: mind its chance of failure."
    return Outcome(notes=[note, *outcome.notes], details=outcome.details)


def _search_at(builder: Builder, basis: str) -> Outcome:
    problem, durations, options = builder.problem, builder.durations, builder.options
    project, stopping = problem.project, problem.stopping
    if cycle := contradicting_jobs(project, durations):
        names = " -> ".join(quoted(project.ids[job]) for job in [*cycle[:30], cycle[0]])
        return Outcome(f"with the {basis} durations, the lags on {names} contradict each other.")
    problem.bound_all_policies()
    details: dict[str, object] = {}
    if options.ordering:
        project, pairs = generate_orderings(builder, stopping.share(0.5))
        builder.chainer.prefer(pairs)
        details["orderings"] = [[project.ids[job] for job in pair] for pair in pairs]
    walk = ScheduleSearch(builder, project)
    if builder.best and not options.ordering:
        walk.return_to_best()
    if not len(project.resources.capacities):
        stopping = stopping.share(nodes=100 * len(durations) * builder.margins_matter)
    if options.cp_sat == "first":
        walk.run(stopping.share(0.1, nodes=_OPENING_NODES))
    elif options.cp_sat == "fallback":
        walk.run(stopping.share(0.5))
    if options.cp_sat != "off" and builder.best is None:
        is_certain = _is_deterministic(builder)
        if _ask_cp_sat(builder, stopping.share(0.9 if is_certain else 0.5), first_only=True):
            return Outcome(
                f"with the {basis} durations, no schedule keeps both the lags and the capacities."
            )
        if builder.best is None and not is_certain:
            cause = f"No schedule was found for the {basis} durations."
            if outcome := _search_at_others(problem, builder, cause):
                return outcome
        walk.return_to_best()
    if options.cp_sat == "first" and (share := _cp_sat_share(builder)):
        _ask_cp_sat(builder, stopping.share(share), first_only=False)
        walk.return_to_best()
    if builder.has_delays and options.cp_sat == "first" and not options.ordering:
        walk = _better_of_two_plans(builder, walk, stopping)
    walk.run(stopping)
    return _outcome(problem, options, details)


def _better_of_two_plans(
    usual: Builder, walk: ScheduleSearch, stopping: StoppingRule
) -> ScheduleSearch:
    """An order that is planned for long durations often fails less, and needs smaller buffers."""
    problem = usual.problem
    walk.run(stopping.share(0.2))
    longer = np.maximum(
        usual.durations, np.quantile(problem.scenarios.durations, _LONG, axis=1, method="higher")
    )
    if stopping.reached() or usual.done or contradicting_jobs(problem.project, longer):
        return walk
    builder = Builder(problem, longer, usual.options, usual)
    other = ScheduleSearch(builder, problem.project)
    if len(longer) <= _MOST_JOBS_FOR_CP_SAT and _repays_cp_sat(problem.stopping):
        if _ask_cp_sat(builder, stopping.share(0.15), first_only=False):
            return walk
        other.return_to_best()
    other.run(stopping.share(0.3))
    scores = [one.best and one.best.score for one in (usual, builder)]
    return other if scores[1] and (not scores[0] or scores[1] < scores[0]) else walk


def _planning_durations(problem: Problem) -> tuple[np.ndarray, str]:
    """The durations that schedules are made for, and what to call them."""
    project = problem.project
    if not problem.objective.is_sampled or problem.may_resample:
        low, high = np.array([law.support for law in project.laws]).T
        return project.nominal.clip(low, high), "nominal"
    means = np.array(problem.scenarios.means)
    return means, "nominal" if np.array_equal(means, project.nominal) else "scenarios' mean"


def _is_deterministic(builder: Builder) -> bool:
    return bool((builder.problem.scenarios.durations == builder.durations[:, None]).all())


def _cp_sat_share(builder: Builder) -> float:
    """How much of what is left goes to shortening the schedule at the planning durations."""
    if builder.best is None or builder.done or len(builder.durations) > _MOST_JOBS_FOR_CP_SAT:
        return 0.0
    if _is_deterministic(builder):
        return 0.7
    return (0.1 if builder.has_delays else 0.2) if _repays_cp_sat(builder.problem.stopping) else 0.0


def _repays_cp_sat(stopping: StoppingRule) -> bool:
    return stopping.node_limit < math.inf or stopping.seconds_left >= _LEAST_SECONDS_FOR_CP_SAT


def _ask_cp_sat(builder: Builder, stopping: StoppingRule, first_only: bool) -> bool:
    """Chain each schedule that it finds, and use its bound. Return whether there is none."""
    problem, objective = builder.problem, builder.problem.statistic
    answer = solve_deterministic(
        problem.project,
        builder.durations,
        stopping,
        threads=problem.threads,
        seed=problem.seed,
        hint=builder.best.starts if builder.best else None,
        first_only=first_only,
        on_solution=builder.from_starts,
        on_wait=problem.incumbent.tick,
    )
    if answer.infeasible:
        return True
    if not problem.objective.is_sampled:
        bounding = problem.best_bound.scenarios.durations[:, 0]
        if np.allclose(builder.durations, bounding, rtol=1e-9, atol=0):
            problem.incumbent.raise_bound(answer.lower_bound)
    elif _is_deterministic(builder):
        bounds = np.full(len(problem.scenarios), answer.lower_bound)
        problem.incumbent.raise_bound(objective.value(bounds, problem.scenarios.probabilities))
    return False


def _outcome(problem: Problem, options: RobustOptions, details: dict[str, object]) -> Outcome:
    objective, policy, notes = problem.statistic, problem.incumbent.policy, []
    if policy is not None and isinstance(objective, RobustMakespan):
        details["rules"] = rules = objective.by_rule(problem.project, policy)
        rule = min(rules, key=rules.__getitem__)
        if objective.rule is None:
            notes.append(f"The least robust makespan is that of the rule {rule}.")
    elif policy is not None and problem.incumbent.value == math.inf:
        if not np.isfinite(policy.makespans(problem.project, problem.scenarios)).any():
            notes.append("No policy was found that keeps the lags in any scenario of the sample.")
            return Outcome(notes=notes, details=details)
        notes.append(
            "Runs that break a lag make the objective infinite for every policy tried. "
            "This one has the least mean makespan per success."
        )
    blind = not problem.objective.is_sampled and not options.failure_weight
    if policy is not None and blind and problem.project.has_maximum_lags:
        notes.append(
            phrase(
                "To prefer policies that rarely break a lag, solve with {option} failure-weight=1."
            )
        )
    is_sampled = problem.objective.is_sampled and len(problem.scenarios) > 1
    if is_sampled and not options.delays and policy and policy.rules.release:
        notes.append(
            phrase("Lags in place of release times often finish sooner: try {option} delays=on.")
        )
    return Outcome(notes=notes, details=details)


SOLVER = Solver(search, RobustOptions, scenarios=512)
