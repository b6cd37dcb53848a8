"""Beck and Wilson's random job shops."""

import math
from collections.abc import Sequence
from itertools import product
from random import Random

from stochsched.instances.generators.arguments import check_count, check_range
from stochsched.instances.job_shop import Operation, job_shop
from stochsched.instances.project import Project
from stochsched.instances.project_checks import MAX_JOBS
from stochsched.instances.uncertainty.laws import Fixed, Normal


def generate_jobshop(size: int, *, uncertainty: float, seed: int | str = 0) -> Project:
    """A random job shop of `size` routes, each of which visits all of `size` machines.

    Nominal durations are uniform on 1 to 99. Each has a normal law around it, whose deviation is
    uniform between 0 and `uncertainty` times the nominal duration; negative draws become zero.
    A seed gives the same routes and nominal durations at every uncertainty.

    Parameters
    ----------
    size
        The number of routes, and of machines.
    uncertainty
        The largest ratio of a standard deviation to its nominal duration.
    seed
        The same seed gives the same result.

    Returns
    -------
    Project
        With a job for each operation.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.generate_jobshop(4, uncertainty=0.5, seed=1)
    <Project 'shop4_u0.5_1': 16 jobs, 4 resources>

    References
    ----------
    Beck and Wilson (2007), Proactive algorithms for job shop scheduling with probabilistic
    durations, Section 6.1.
    """
    check_count(size, "the size", math.isqrt(MAX_JOBS))
    check_range(uncertainty, "the uncertainty", 0, 100)
    random = Random(f"jobshop {size} {seed}")

    def operation(machine: int) -> Operation:
        mean = random.randint(1, 99)
        sigma = random.random() * uncertainty * mean
        return Operation(machine, mean, Normal(mean, sigma) if sigma else Fixed(mean))

    routes = [list(map(operation, random.sample(range(1, size + 1), size))) for _ in range(size)]
    return job_shop(routes, size, f"shop{size}_u{uncertainty:g}_{seed}")


def jobshop_design(
    size: int = 10,
    per_cell: int = 10,
    seed: int = 0,
    *,
    uncertainties: Sequence[float] = (0.1, 0.5, 1.0),
) -> list[Project]:
    """`per_cell` random job shops, each at every uncertainty: by default, Beck and Wilson's.

    Parameters
    ----------
    size, seed
        As in `generate_jobshop`.
    per_cell
        How many shops.
    uncertainties
        The levels at which each is given.

    Returns
    -------
    list of Project
        Named after their size, uncertainty, seed and number.

    Examples
    --------
    >>> import stochsched as ss
    >>> [project.name for project in ss.jobshop_design(4, per_cell=1)]
    ['shop4_u0.1_0_1', 'shop4_u0.5_0_1', 'shop4_u1_0_1']
    """
    check_count(per_cell, "the number of projects a cell", 10_000)
    return [
        generate_jobshop(size, uncertainty=uncertainty, seed=f"{seed}_{k}")
        for uncertainty, k in product(uncertainties, range(1, per_cell + 1))
    ]
