"""What finished real projects say of a plan that has only single durations."""

from contextlib import suppress
from typing import NamedTuple

from stochsched.errors import UnsupportedError
from stochsched.evaluation.stream import Batch, Fresh, InStep, Stream
from stochsched.execution.underway import continuation
from stochsched.formats.reading import has_default_laws
from stochsched.instances.actuals import Actuals
from stochsched.instances.project import Project
from stochsched.objectives.measures import MAKESPAN
from stochsched.objectives.statistics import Quantile
from stochsched.policies.policy import Policy


class EmpiricalFinish(NamedTuple):
    """The P80 of the same policy under `--durations empirical`."""

    p80: float
    scenarios: int


class UnderEmpiricalLaws(InStep):
    def observe(self, batch: Batch) -> None:
        # A policy that reasons from the laws may need them to be independent.
        with suppress(UnsupportedError):
            super().observe(batch)

    def finish(self) -> EmpiricalFinish | None:
        """None if nothing is left open."""
        if not self.done:
            return None
        makespans = self.values
        is_open = makespans.min() < makespans.max()
        return EmpiricalFinish(Quantile(0.8).value(makespans), len(makespans)) if is_open else None


def empirical_observer(
    whole: Project, policy: Policy, source: Fresh, progress: Actuals | None
) -> UnderEmpiricalLaws | None:
    """Only where the file has single durations, and nothing ties them together."""
    if not (whole.has_independent_durations and has_default_laws(whole)):
        return None
    project = whole.with_durations("empirical")
    if progress is not None:
        rest, policy = continuation(project, policy, progress)
        project = rest.project
    return UnderEmpiricalLaws(Stream(project, policy, source), MAKESPAN)
