"""The luck of costs. It has random streams of its own, so that costs change no duration."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.law_sampling import LawSampler
from stochsched.instances.uncertainty.laws import Law, open_unit
from stochsched.instances.uncertainty.risk_sampling import RiskDraws, stream_named
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.instances.uncertainty.tabled_laws import quickly


class Outlays(NamedTuple):
    """Levels, with a column a scenario: of the `jobs`' fixed costs, if any is uncertain; and for
    each risk, the `chances` below which it occurs, and that of what it then costs.
    """

    jobs: np.ndarray
    chances: np.ndarray
    risks: np.ndarray

    def columns(self, chosen: Any) -> "Outlays":
        return Outlays(*(levels[:, chosen] for levels in self))

    def of_risks(self, risks: Sequence[RiskEvent]) -> np.ndarray:
        """Risks × scenarios amounts, for the project's risks or for those after their responses."""
        amounts = np.zeros(self.chances.shape)
        for row, risk in enumerate(risks):
            if risk.cost:
                occurs = self.chances[row] < risk.probability
                amounts[row, occurs] = risk.cost.quantile(self.risks[row, occurs])
        return amounts


class CostSampler:
    def __init__(self, project: Project, stream: Callable[[int], np.random.Generator]) -> None:
        assert project.costs
        is_uncertain = any(cost.law for cost in project.costs.jobs.values())
        # Another of a job's modes may have a law, and must find its level there.
        is_uncertain |= any(one.alternatives for one in project.chosen.values())
        self._jobs, self._stream = len(project.jobs) * is_uncertain, stream_named(stream, "costs")
        self._risks = [stream_named(stream, f"cost of {risk.name}") for risk in project.risks]

    def draw(self, draws: RiskDraws) -> Outlays:
        count = draws.chances.shape[1]
        risks = np.array([own.random(count) for own in self._risks]).reshape(-1, count)
        return Outlays(
            open_unit(self._stream.random((self._jobs, count))), draws.chances, open_unit(risks)
        )


def amounts_of(laws: Mapping[int, Law]) -> Callable[[Outlays], np.ndarray]:
    """For these jobs' fixed costs, a function that gives them a row each."""
    sampler, rows = LawSampler(Project(Job(row, law) for row, law in laws.items())), list(laws)
    return lambda outlays: sampler.quantiles(outlays.jobs[rows], quickly)
