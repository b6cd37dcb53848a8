"""The q-deterministic problem, whose durations are μ + qσ (Beck and Wilson 2007, Section 4.2)."""

import math
from typing import Literal, get_args

import numpy as np
from scipy import special

from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Normal
from stochsched.instances.uncertainty.risk_effects import moments

QName = Literal["q0", "q1", "q2", "q3", "proved"]

_RANDOM_PATHS = 2000
_HIGHEST_LEVEL = 0.9999


def means_and_deviations(project: Project) -> tuple[np.ndarray, np.ndarray]:
    """Each job's μ and σ. Those of a normal law are taken before negative draws become zero."""
    if project.risks:
        means, variances = moments(project)
        return means, np.sqrt(variances)
    pairs = [
        (law.mu, law.sigma)
        if isinstance(law, Normal) and law.mu >= 0
        else (law.mean, math.sqrt(law.variance))
        for law in project.laws
    ]
    means, deviations = np.array(pairs, dtype=float).reshape(-1, 2).T
    return means, deviations


def q_value(name: str, project: Project, deviations: np.ndarray, level: float) -> float:
    """One of the values of the paper's Table 2, or the greatest that is proved to give a bound.

    The paper's n, for a shop of n routes of n jobs, is here the number of jobs on the longest chain
    of precedences.
    """
    if name not in get_args(QName):
        raise InputError(
            f"q is a number or one of {', '.join(get_args(QName))}, not {quoted(name)}."
        )
    score = float(special.ndtri(min(max(level, 0.5), _HIGHEST_LEVEL)))
    if name == "q0" or not deviations.any():
        return 0.0
    if name == "proved":
        return score / math.sqrt(np.count_nonzero(deviations))
    length = _longest_chain(project)
    q1 = score / math.sqrt(2 * length)
    q3 = score / math.sqrt(length) * _unevenness(deviations, length)
    return {"q1": q1, "q2": (q1 + q3) / 2, "q3": q3}[name]


def _longest_chain(project: Project) -> int:
    jobs = [1] * len(project.jobs)
    for job in project.order():
        jobs[job] += max((jobs[arc.before] for arc in project.arcs[job]), default=0)
    return max(jobs)


def _unevenness(deviations: np.ndarray, length: int) -> float:
    """The root mean square of the σ on a path over their mean, on average over random paths."""
    count = max(10, min(_RANDOM_PATHS, 100 * _RANDOM_PATHS // length))
    paths = np.random.default_rng(0).choice(deviations, (count, length))
    paths = paths[paths.any(axis=1)]
    ratios = np.sqrt((paths**2).mean(axis=1)) / paths.mean(axis=1)
    return float(ratios.mean()) if len(ratios) else 1.0


def why_no_bound(project: Project, q: float, level: float) -> str | None:
    """What keeps the least makespan for μ + qσ from bounding every ES policy's quantile.

    A policy's critical path for μ + qσ has at most M uncertain jobs. If they are independent and
    normal, and q ≤ Φ⁻¹(level) / √M, that path's own quantile is at least as long. Turning negative
    draws into zero can only lengthen it.
    """
    if project.risks:
        return "risks make the durations dependent, and not normal"
    uncertain = [law for law in project.laws if law.variance > 0]
    if not uncertain:
        return None
    if project.correlation:
        return "the durations are correlated"
    if not all(isinstance(law, Normal) and law.mu >= 0 for law in uncertain):
        return "not every uncertain duration is normal"
    if level < 0.5:
        return "the level is below 0.5"
    proved = q_value("proved", project, means_and_deviations(project)[1], level)
    if q > proved:
        return f"q is above {proved:.4g}, the greatest value that is proved"
    return None
