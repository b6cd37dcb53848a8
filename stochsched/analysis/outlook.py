"""The forecasts beside the main one: milestones, what each risk costs, and what history says."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stochsched.analysis.date_limits import LimitChance, limit_chances
from stochsched.analysis.milestones import Milestone, asked_milestones, milestone_of, targets_of
from stochsched.errors import UnsupportedError
from stochsched.evaluation.estimates import Estimate, strict_json
from stochsched.execution.remainder import Remainder
from stochsched.execution.underway import continuation
from stochsched.formats.reading import has_default_laws
from stochsched.instances.actuals import Actuals
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.sampling import fresh_blocks, fresh_draws
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.statistics import Quantile
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule

# Each of these forecasts ends after so long, on the scenarios done by then.
_SECONDS, _SECONDS_FOR_RISKS = 0.7, 3.0
_MOST_SCENARIOS, _MOST_TIMES, _EMPIRICAL_SCENARIOS = 100_000, 4_000_000, 4000
_BATCH = 2**18


class RiskCost(NamedTuple):
    """The mean and the P80 under the same policy, if this risk alone could not occur."""

    name: str
    probability: float
    mean_without: float
    p80_without: float
    scenarios: int


class EmpiricalFinish(NamedTuple):
    """The P80 of the same policy under `--durations empirical`."""

    p80: float
    scenarios: int


@dataclass(frozen=True)
class Outlook:
    """The `outlook` of a result. Each part is simulated when it is first asked for."""

    project: Project = field(repr=False)
    policy: Policy = field(repr=False)
    estimate: Estimate = field(repr=False)
    seed: int = 0
    progress: Actuals | None = None
    given: Scenarios | None = field(default=None, repr=False)
    asked: Iterable[str] = ()

    @property
    def is_asked_for(self) -> bool:
        """Whether a result's own JSON spends time on it."""
        return bool(self.asked or self.project.risks)

    @cached_property
    def _left(self) -> tuple[Project, Policy, Remainder | None]:
        if self.progress is None:
            return self.project, self.policy, None
        rest, policy = continuation(self.project, self.policy, self.progress)
        return rest.project, policy, rest

    @cached_property
    def date_limits(self) -> list[LimitChance]:
        return limit_chances(self.project, self.policy, self.seed, self.progress, self.given)

    @cached_property
    def milestones(self) -> list[Milestone]:
        """Those that were asked for, and then the file's that lie ahead, the earliest first."""
        whole, asked = self.project, asked_milestones(self.project, self.asked)
        if not (targets := targets_of(whole, asked)):
            return []
        project, _, rest = self._left
        ahead = [id for id in targets if id in project.index]
        finishes = self._finishes([project.index[id] for id in ahead]) if ahead else ()
        chances = self.given.probabilities if self.given else None
        found = [
            milestone_of(whole, id, targets[id], row, chances)
            for id, row in zip(ahead, finishes, strict=True)
        ]
        for id in asked.keys() - project.index.keys():
            assert rest
            actual = np.array([rest.state.finishes[whole.index[id]]])
            found.append(milestone_of(whole, id, targets[id], actual, None))
        return sorted(found, key=lambda one: (one.id not in asked, one.mean, whole.index[one.id]))

    def _finishes(self, rows: list[int]) -> np.ndarray:
        project, policy, _ = self._left
        count = min(self.estimate.scenarios, _MOST_SCENARIOS, _MOST_TIMES // len(rows))
        blocks = self.given.blocks() if self.given else fresh_blocks(project, count, self.seed)
        run, stopping, parts = policy.runner(project), StoppingRule(_SECONDS), []
        for batch in policy.batches(in_batches(blocks)):
            parts.append(run(batch).completions[rows])
            if not self.given and stopping.reached():
                break
        return np.hstack(parts)

    @cached_property
    def risks(self) -> list[RiskCost]:
        """The costliest first. Given scenarios do not say which risks occurred, so have none."""
        if self.given or not self.project.risks:
            return []
        project = self._left[0]
        whole, *others = self._makespans_without() if project.risks else [np.zeros(1)]
        without = dict(zip((risk.name for risk in project.risks), others, strict=True))
        chances = {risk.name: risk.probability for risk in project.risks}
        mean, p80 = self.estimate.mean, self.estimate.quantiles[0.8]
        found = []
        for name in (risk.name for risk in self.project.risks):
            # Differences carry over from fewer scenarios to the main forecast with little noise.
            own = np.array(_figures(without.get(name, whole)))
            with np.errstate(invalid="ignore"):
                moved = own - _figures(whole) + (mean, p80)
            figures = np.where(np.isfinite(moved), moved, own).tolist()
            found.append(RiskCost(name, chances.get(name, 0.0), figures[0], figures[1], len(whole)))
        return sorted(found, key=lambda one: (one.mean_without, one.p80_without))

    def _makespans_without(self) -> np.ndarray:
        """A row with all risks, and then one without each, on the same random numbers."""
        project, policy, _ = self._left
        run, stopping, parts = policy.runner(project), StoppingRule(_SECONDS_FOR_RISKS), []
        count, done = min(self.estimate.scenarios, _MOST_TIMES // (1 + len(project.risks))), 0
        for block, risks, all_draws in fresh_draws(project, count, self.seed):
            first = 0
            while first < block.shape[1]:
                # Batches grow, so that a slow simulation passes its time by little.
                columns = slice(first, first + max(16, done // 2))
                base, draws = block[:, columns], all_draws.columns(columns)
                whole = run(risks.apply(base.copy(), draws)).makespans
                parts.append(np.tile(whole, (1 + len(project.risks), 1)))
                for row, risk in enumerate(project.risks):
                    if (hit := draws.sizes[row] != risk.neutral).any():
                        spared = draws.columns(hit)
                        spared.sizes[row] = risk.neutral
                        parts[-1][1 + row, hit] = run(risks.apply(base[:, hit], spared)).makespans
                first, done = first + len(whole), done + len(whole)
                if stopping.reached():
                    return np.hstack(parts)
        return np.hstack(parts)

    @cached_property
    def empirical(self) -> EmpiricalFinish | None:
        """Only where the file has single durations, and nothing ties them together."""
        whole = self.project
        if self.given or not whole.has_independent_durations or not has_default_laws(whole):
            return None
        project, policy = whole.with_durations("empirical"), self.policy
        try:
            if self.progress is not None:
                rest, policy = continuation(project, policy, self.progress)
                project = rest.project
            run = policy.runner(project)
        except UnsupportedError:
            # A policy that reasons from the laws may need them to be independent.
            return None
        stopping, parts = StoppingRule(_SECONDS), []
        blocks = fresh_blocks(project, _EMPIRICAL_SCENARIOS, self.seed)
        for batch in policy.batches(in_batches(blocks)):
            parts.append(run(batch).makespans)
            if stopping.reached():
                break
        makespans = np.concatenate(parts)
        is_open = makespans.min() < makespans.max()
        return EmpiricalFinish(_figures(makespans)[1], len(makespans)) if is_open else None

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.milestones:
            found["milestones"] = {one.id: one.to_json(self.project) for one in self.milestones}
        if self.risks:
            found["risks"] = [one._asdict() for one in self.risks]
        if self.empirical:
            day = date_of(self.project, self.empirical.p80)
            found["empirical"] = self.empirical._asdict() | {"date": day and str(day)}
        return strict_json(found)


def in_batches(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for block in blocks:
        size = max(16, _BATCH // max(1, len(block)))
        for first in range(0, block.shape[1], size):
            yield block[:, first : first + size]


def _figures(makespans: np.ndarray) -> tuple[float, float]:
    """The mean of the runs that finish, and the P80."""
    finished = makespans[np.isfinite(makespans)]
    return float(finished.mean()) if len(finished) else np.inf, Quantile(0.8).value(makespans, None)
