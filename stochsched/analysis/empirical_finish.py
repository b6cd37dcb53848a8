"""What finished real projects say of a plan that has only single durations."""

from contextlib import suppress
from typing import NamedTuple

from stochsched.errors import UnsupportedError
from stochsched.evaluation.stream import Batch, Fresh, Measured, Observer, Stream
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


class UnderEmpiricalLaws(Observer):
    """Other laws need scenarios of their own, so a second stream keeps step with the first."""

    simulations = 1.0

    def __init__(self, stream: Stream) -> None:
        self._makespans, self._wanted, self._done = Measured(MAKESPAN), 0, 0
        self._steps = stream.steps([self._makespans])

    def observe(self, batch: Batch) -> None:
        self._wanted += batch.durations.shape[1]
        # A policy that reasons from the laws may need them to be independent.
        with suppress(UnsupportedError, StopIteration):
            while self._done < self._wanted:
                self._done = next(self._steps)

    def finish(self) -> EmpiricalFinish | None:
        """None if nothing is left open."""
        if not self._done:
            return None
        makespans = self._makespans.values[: self._wanted]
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
    return UnderEmpiricalLaws(Stream(project, policy, source))
