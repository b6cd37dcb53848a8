"""A project's resources as whole numbers in arrays, the form that kernels take."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stochsched.instances.job import Job
from stochsched.read_only import read_only

# Amounts this close, as a share of the capacity, are the same.
_ROUNDING = 1e-9
_LARGEST_DENOMINATOR = 10_000
_MOST_UNITS, _FINEST_UNITS = 10**15, 2**32


class Resources(NamedTuple):
    """Demands (jobs × resources) and capacities, both int64.

    Each resource has its own unit: the largest that keeps its demands whole. A resource that can
    never run short is left out, and a job that takes no time holds nothing. A forbidden set that
    was given directly is a resource of which each of its jobs holds one unit, with one too few.
    """

    demands: np.ndarray
    capacities: np.ndarray


def exceeds(amount: float, capacity: float) -> bool:
    """Whether the amount is too much, by more than rounding: 0.1 + 0.2 fits in 0.3."""
    return amount > capacity + min(_ROUNDING * capacity, 5e-7)


def resource_arrays(
    jobs: Sequence[Job], capacities: Mapping[str, float], forbidden_sets: Iterable[Sequence[int]]
) -> Resources:
    users: dict[str, dict[int, float]] = {resource: {} for resource in capacities}
    for number, job in enumerate(jobs):
        if job.demands and not job.takes_no_time:
            for resource, amount in job.demands.items():
                users[resource][number] = amount
    columns = []
    for resource, held in users.items():
        whole, (capacity,) = in_whole_units(set(held.values()), [capacities[resource]])
        if sum(whole[amount] for amount in held.values()) > capacity:
            columns.append(({job: whole[amount] for job, amount in held.items()}, capacity))
    for members in forbidden_sets:
        if not any(jobs[job].takes_no_time for job in members):
            columns.append((dict.fromkeys(members, 1), len(members) - 1))
    demands = np.zeros((len(jobs), len(columns)), dtype=np.int64)
    for column, (units, _) in enumerate(columns):
        demands[list(units), column] = list(units.values())
    limits = np.array([capacity for _, capacity in columns], dtype=np.int64)
    return Resources(read_only(demands), read_only(limits))


def in_whole_units(
    amounts: set[float], capacities: Sequence[float]
) -> tuple[dict[float, int], list[int]]:
    """A resource's demands and capacities, in the largest unit that keeps the demands whole."""
    whole, limits = _on_a_grid(amounts, capacities)
    unit = math.gcd(*whole.values()) or 1
    return {amount: n // unit for amount, n in whole.items()}, [n // unit for n in limits]


def _on_a_grid(
    amounts: set[float], capacities: Sequence[float]
) -> tuple[dict[float, int], list[int]]:
    """Exactly, if all are decimals or simple fractions; or else on a fine grid, rounded down."""
    exact, scale, most, largest = {}, 1, max(capacities), max((*capacities, *amounts))
    for amount in (*capacities, *amounts):
        fraction = _fraction(amount)
        if (
            fraction is None
            or (scale := math.lcm(scale, fraction.denominator)) * largest > _MOST_UNITS
        ):
            shares = {a: min(a / most, 2) if most else 2 for a in amounts}
            whole = {a: max(1, int(share * _FINEST_UNITS)) for a, share in shares.items()}
            levels = (n / most if most else 1 for n in capacities)
            return whole, [int(_FINEST_UNITS * (1 + _ROUNDING) * n) + (n > 0) for n in levels]
        exact[amount] = fraction
    return {a: int(exact[a] * scale) for a in amounts}, [int(exact[n] * scale) for n in capacities]


def _fraction(amount: float) -> Fraction | None:
    """What the number stands for: one of up to six decimals, or a fraction such as 1/6."""
    decimal = Fraction(round(amount * 10**6), 10**6)
    if math.isclose(decimal, amount, rel_tol=1e-14):
        return decimal
    simple = Fraction(amount).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, amount, rel_tol=_ROUNDING) else None
