"""`--what-if`: how much sooner the project ends with one more unit of each tight resource."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stochsched.analysis.outlook import in_batches
from stochsched.analysis.resource_use import resource_use
from stochsched.blame import described, is_ours
from stochsched.errors import InternalError, listed
from stochsched.evaluation.intervals import student_interval
from stochsched.execution.underway import continuation
from stochsched.instances.project import Project
from stochsched.instances.resources import exceeds
from stochsched.instances.uncertainty.sampling import fresh_blocks
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.solvers.arguments import brings_code, stopping_rule
from stochsched.solvers.result import CapacityGain, Result
from stochsched.stopping import StoppingRule

MAX_RESOURCES = 8
# Shares of the time limit: the main search's, and of the rest, that of the final comparison.
_MAIN, _COMPARING = 0.4, 0.25
_STARTING_CLASSES = ("es", "pos", "linear", "preselective", "job-based", "resource-based")

Plan = tuple[Project, Policy]


def with_capacity_gains(solve: Callable[..., Result], asked: dict[str, Any]) -> Result:
    """Solve, and then solve again for each resource, from the policy found.

    A further search may gain something by itself. So one is also made with no unit added: gains
    count from the better of the two policies, and their difference counts as noise.
    """
    project = asked.pop("project")
    limits = (asked[name] for name in ("time_limit", "node_limit", "gap", "simulation_limit"))
    whole, notes = stopping_rule(*limits)
    main_limit = whole.time_limit * (_MAIN if project.resources.capacities.size else 1)
    result = solve(project, **asked | {"time_limit": main_limit})
    result = replace(result, notes=(*notes, *result.notes))
    if result.policy is None or result.validation is None or result.stopped == "interrupted":
        return result
    stopping = StoppingRule(max(0.0, whole.time_limit - result.seconds))
    try:
        gains, notes = _WhatIf(solve, asked, (project, result.policy), stopping).gains(result)
    except KeyboardInterrupt:
        if asked["on_interrupt"] == "raise":
            raise
        notes = (*result.notes, "Interrupted before more resources were tried.")
        return replace(result, stopped="interrupted", notes=notes)
    except InternalError as failure:
        raise InternalError(failure.cause, result) from failure
    except Exception as error:
        if not is_ours(error, brings_code(asked | {"project": project})):
            raise
        raise InternalError(described(error), result) from error
    return replace(result, capacity_gains=gains, notes=(*result.notes, *notes))


def with_one_more(project: Project, resource: str) -> Project:
    """Where the capacity changes, there is one more unit at every date."""
    calendars = project.calendars
    if calendars and (levels := calendars.capacities.get(resource)):
        raised = {resource: {day: units + 1 for day, units in levels.items()}}
        calendars = replace(calendars, capacities={**calendars.capacities, **raised})
        return replace(project, calendars=calendars)
    return project.with_capacities({resource: project.capacities[resource] + 1})


class _WhatIf:
    def __init__(
        self, solve: Callable[..., Result], asked: dict[str, Any], plan: Plan, limit: StoppingRule
    ) -> None:
        self.solve, self.asked, self.plan, self.stopping = solve, asked, plan, limit

    def gains(self, result: Result) -> tuple[dict[str, CapacityGain], tuple[str, ...]]:
        project, policy = self.plan
        if not (tight := self._tight()):
            return {}, ("No resource is tight, so one more unit would gain nothing.",)
        names, searching = [None, *tight[:MAX_RESOURCES]], self.stopping.share(1 - _COMPARING)
        keywords = self.asked | {"validate": 1, "certify": None, "replications": None}
        keywords["initial"] = policy if policy.policy_class in _STARTING_CLASSES else None
        keywords["on_interrupt"] = "raise"
        plans: dict[str | None, Plan] = {}
        for place, name in enumerate(names):
            if place > 1 and searching.reached():
                break
            other = project if name is None else with_one_more(project, name)
            keywords["time_limit"] = searching.seconds_left / (len(names) - place)
            found = self.solve(other, **self._for(other, keywords))
            plans[name] = other, found.policy or policy
        assert result.validation
        main, control, *others = self._makespans(
            [self.plan, *plans.values()], result.validation.scenarios
        )
        chances = getattr(self.asked["validate"], "probabilities", None)
        luck = _gain(main, control, chances, 0.0, policy).gain
        better = control if luck > 0 else main
        gains = {
            str(name): _gain(better, makespans, chances, abs(luck), plans[name][1])
            for name, makespans in zip(names[1:], others, strict=False)
        }
        notes: tuple[str, ...] = ()
        if untried := tight[len(gains) :]:
            notes = (f"--what-if left out the less busy {listed(untried)}. Try --capacity.",)
        return dict(sorted(gains.items(), key=lambda item: -item[1].gain)), notes

    @staticmethod
    def _for(project: Project, keywords: dict[str, Any]) -> dict[str, Any]:
        if isinstance(given := keywords["scenarios"], Scenarios):
            return keywords | {
                "scenarios": Scenarios(project, given.durations, given.probabilities)
            }
        return keywords

    def _left(self, plan: Plan) -> Plan:
        if self.asked["progress"] is None:
            return plan
        rest, policy = continuation(*plan, self.asked["progress"])
        return rest.project, policy

    def _tight(self) -> list[str]:
        """The busiest first: those at times too short for one more of the jobs that need them."""
        project, policy = self._left(self.plan)
        durations, short = next(fresh_blocks(project, 16, self.asked["seed"])), set()
        for followed in (EarliestStartPolicy(), policy):
            uses = resource_use(project, followed.runner(project)(durations), 0.0)
            for use in uses:
                needs = [job.demands[use.name] for job in project.jobs if use.name in job.demands]
                wanted = np.minimum(use.high + max(needs) * (followed is policy), sum(needs))
                if any(map(exceeds, wanted * (use.high > 0), use.available)):
                    short.add(use.name)
        return [use.name for use in uses if use.name in short]

    def _makespans(self, plans: list[Plan], count: int) -> np.ndarray:
        """A row a plan, all on the same scenarios."""
        plans, given = [self._left(plan) for plan in plans], self.asked["validate"]
        runs, parts = [policy.runner(project) for project, policy in plans], []
        is_given = isinstance(given, Scenarios)
        blocks = (
            given.blocks() if is_given else fresh_blocks(plans[0][0], count, self.asked["seed"])
        )
        for batch in self.plan[1].batches(in_batches(blocks)):
            parts.append([run(batch).makespans for run in runs])
            if not is_given and self.stopping.reached():
                break
        return np.hstack(parts)


def _gain(
    before: np.ndarray, after: np.ndarray, chances: np.ndarray | None, luck: float, policy: Policy
) -> CapacityGain:
    """Over the scenarios in which both keep every lag."""
    kept = np.isfinite(before) & np.isfinite(after)
    if not kept.any():
        return CapacityGain(0.0, math.inf, 0, policy)
    falls = before[kept] - after[kept]
    gain = float(np.average(falls, weights=None if chances is None else chances[kept]))
    reach = student_interval(falls)[1] - gain if chances is None else 0.0
    return CapacityGain(gain, reach + luck + 1e-9 * float(before[kept].max()), len(falls), policy)
