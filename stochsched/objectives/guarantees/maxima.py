"""Each job's longest duration, for the guarantees that need one."""

import numpy as np

from stochsched.errors import UnsupportedError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.phrases import phrase


def maxima_of(project: Project, purpose: str) -> np.ndarray:
    """With all that the job's risks can add."""
    high = supports(project)[:, 1].copy()
    for job in np.flatnonzero(np.isinf(high)):
        raise UnsupportedError(
            f"{purpose} needs a maximum for each duration, and the law of job "
            f"{quoted(project.ids[job])} has none. "
            + phrase(
                "Give three-point estimates, or a bounded law such as {durations} pert:0.8,1,1.5."
            )
        )
    return high
