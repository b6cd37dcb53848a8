"""What a tree search needs of a solver's problem."""

from typing import Protocol

import numpy as np

from stochsched.branching.incumbent import Incumbent
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.precision import Precision
from stochsched.stopping import StoppingRule


class SampledProblem(Protocol):
    """`solvers/problem.py` describes each of these."""

    @property
    def project(self) -> Project: ...

    @property
    def policy_class(self) -> str: ...

    @property
    def objective(self) -> Criterion: ...

    @property
    def scenarios(self) -> Scenarios: ...

    @property
    def lanes(self) -> np.ndarray: ...

    @property
    def precision(self) -> Precision: ...

    @property
    def rules(self) -> tuple[object, ...]: ...

    @property
    def relied_on(self) -> set[str]: ...

    @property
    def stopping(self) -> StoppingRule: ...

    @property
    def incumbent(self) -> Incumbent: ...

    @property
    def cutoff(self) -> float: ...

    def record_bound(self, bound: float, error: float = 0.0) -> None: ...
