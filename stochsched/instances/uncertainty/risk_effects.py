"""What a project's risks do to the moments and ranges of its durations."""

from collections.abc import Iterable

import numpy as np

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.instances.structure import Structure
from stochsched.instances.uncertainty.risks import RiskEvent
from stochsched.phrases import phrase


def risk_named(project: Structure, name: str) -> RiskEvent:
    """By its name, whatever the case."""
    names = [risk.name for risk in project.risks]
    alike = [risk for risk in project.risks if risk.name == name] or [
        risk for risk in project.risks if risk.name.casefold() == str(name).strip().casefold()
    ]
    if len(alike) != 1:
        known = (
            f"The risks are {listed(names)}." if names else phrase("Give a register with {risks}.")
        )
        raise InputError(
            f"there is no risk {quoted(name)}. " + known + suggestion(str(name), names)
        )
    return alike[0]


def responses_named(project: Structure, names: Iterable[str]) -> dict[str, RiskEvent]:
    """By their risks' names, or `all`."""
    found, known = dict[str, RiskEvent](), {risk.name for risk in project.risks}
    for name in names:
        is_all = str(name).strip().casefold() == "all" and name not in known
        risks = (
            [risk for risk in project.risks if risk.response]
            if is_all
            else [risk_named(project, name)]
        )
        if not (risks and risks[0].response):
            which = "no risk has a" if is_all else f"the risk {quoted(name)} has no"
            raise InputError(
                f'{which} response. Give the register a column such as "mitigated probability".'
            )
        found |= {risk.name: risk for risk in risks}
    return found


def rows_of(project: Structure, risk: RiskEvent) -> np.ndarray:
    return np.array([project.index[id] for id in risk.tasks], dtype=int)


def joint_effect(
    hits: Iterable[tuple[RiskEvent, np.ndarray]], id: str
) -> tuple[np.ndarray, np.ndarray]:
    """The factor and the delay that one task gets from these risks, each at its sizes."""
    factor, delay = np.ones(1), np.zeros(1)
    for risk, sizes in hits:
        if risk.factor:
            factor = factor * np.maximum(risk.effect(sizes, id), 1e-12)
        else:
            delay = delay + risk.effect(sizes, id)
    return factor, delay


def moments(project: Structure) -> tuple[np.ndarray, np.ndarray]:
    """Each duration's mean and variance, with the risks. A saving counts in full, even where it
    exceeds the duration, so such a mean is too low if anything.
    """
    mean, variance = np.array([(law.mean, law.variance) for law in project.laws]).reshape(-1, 2).T
    for risk in sorted(project.risks, key=lambda risk: risk.factor is None):
        rows, chance, excess = rows_of(project, risk), risk.probability, risk.size.mean
        excess -= risk.neutral
        scales = np.ravel(risk.scales_of())
        own_mean = risk.neutral + chance * excess * scales
        own_variance = chance * (risk.size.variance + (1 - chance) * excess**2) * scales**2
        if risk.factor:
            variance[rows] *= own_variance + own_mean**2
            variance[rows] += own_variance * mean[rows] ** 2
            mean[rows] *= own_mean
        else:
            variance[rows] += own_variance
            mean[rows] += own_mean
    return np.maximum(mean, 0), variance.copy()


def supports(project: Structure) -> np.ndarray:
    """Each job's least and greatest duration, with the risks, as jobs × 2."""
    ends = np.array([law.support for law in project.laws], dtype=float).reshape(-1, 2)
    for risk in sorted(project.risks, key=lambda risk: risk.factor is None):
        rows, extremes = rows_of(project, risk), np.sort(risk.effect(risk.extremes))
        if risk.factor:
            with np.errstate(invalid="ignore"):
                ends[rows] = np.nan_to_num(ends[rows] * extremes, posinf=np.inf)
        else:
            ends[rows] += extremes
    return np.maximum(ends, 0)
