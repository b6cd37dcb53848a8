"""Random projects with ProGen's three parameters, and the design that PSPLIB is built on."""

import math
from collections.abc import Collection, Sequence
from itertools import product
from random import Random

from stochsched.errors import InputError
from stochsched.instances.generators.arguments import check_count, check_range
from stochsched.instances.generators.needs import (
    MOST,
    capacity,
    efficient_modes,
    limit,
    single_modes,
)
from stochsched.instances.generators.networks import random_network
from stochsched.instances.job import Job
from stochsched.instances.modes import MAX_NONRENEWABLE, Mode
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.law_families import BENCHMARK_DURATIONS

MAX_GENERATED_JOBS = 10_000

NETWORK_COMPLEXITIES = (1.5, 1.8, 2.1)
RESOURCE_FACTORS = (0.25, 0.5, 0.75, 1.0)
RESOURCE_STRENGTHS = (0.2, 0.5, 0.7, 1.0)


def generate_progen(
    jobs: int = 20,
    *,
    network_complexity: float = 1.8,
    resource_factor: float = 0.5,
    resource_strength: float = 0.5,
    resources: int = 4,
    modes: int = 1,
    nonrenewable: int = 0,
    nonrenewable_factor: float = 1.0,
    nonrenewable_strength: float = 0.5,
    seed: int | str = 0,
    durations: str = BENCHMARK_DURATIONS,
    name: str = "progen",
) -> Project:
    """A random project between a dummy start and a dummy end, like those of PSPLIB.

    Nominal durations and demands are whole numbers from 1 to 10.

    Parameters
    ----------
    jobs, resources
        How many, without the dummies.
    network_complexity
        The arcs per job, counting the dummies. No arc is implied by the others.
    resource_factor
        The share of the resources that a job uses, on average.
    resource_strength
        Where each capacity lies between the largest single demand (0) and the peak of the
        earliest-start schedule (1).
    modes, nonrenewable
        The modes of each job, of which none dominates another, and the non-renewable resources.
    nonrenewable_factor, nonrenewable_strength
        The share of those that a mode uses, and where each limit lies between the least (0) and
        the most (1) that the jobs can use. Under low strengths, no choice of modes may be feasible.
    durations
        The family of laws around the nominal durations.
    seed
        The same seed gives the same result.
    name
        The project's name.

    Returns
    -------
    Project
        With the two dummies.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.generate_progen(30, network_complexity=1.5, seed=1)
    >>> len(project.jobs), sum(len(job.after) for job in project.jobs)
    (32, 48)

    References
    ----------
    Kolisch, Sprecher and Drexl (1995), Characterization and generation of a general class of
    resource-constrained project scheduling problems.
    """
    check_count(jobs, "the number of jobs", MAX_GENERATED_JOBS)
    check_count(resources, "the number of resources", 100)
    check_range(network_complexity, "the network complexity", 0.5, 5)
    check_range(resource_factor, "the resource factor", 0, 1)
    check_range(resource_strength, "the resource strength", 0, 1)
    check_count(modes, "the number of modes", MOST)
    check_count(nonrenewable, "the number of non-renewable resources", MAX_NONRENEWABLE, least=0)
    check_range(nonrenewable_factor, "the non-renewable resource factor", 0, 1)
    check_range(nonrenewable_strength, "the non-renewable resource strength", 0, 1)
    random = Random(f"progen {seed}")
    arcs = math.ceil(round(network_complexity * (jobs + 2), 9))
    predecessors = random_network(jobs, arcs, random)
    if predecessors is None:
        raise InputError(
            f"found no network of {jobs} jobs with complexity {network_complexity:g} in which no "
            f"arc is implied. Ask for a {'higher' if arcs <= jobs else 'lower'} complexity."
        )
    held = [f"R{k + 1}" for k in range(resources)]
    used_up = [f"N{k + 1}" for k in range(nonrenewable)]
    if modes == 1 and not nonrenewable:
        ways = single_modes(jobs, held, resource_factor, random)
    else:
        kinds = [(held, resource_factor), (used_up, nonrenewable_factor)]
        ways = efficient_modes(jobs, modes, kinds, random)
    by_id = dict(enumerate([[Mode(0)], *ways, [Mode(0)]], 1))
    return Project(
        _framed(predecessors, [own[0] for own in ways]),
        {own: capacity(own, ways, predecessors, resource_strength) for own in held},
        modes=by_id if modes > 1 or nonrenewable else None,
        nonrenewable={own: limit(own, ways, nonrenewable_strength) for own in used_up},
        name=name,
    ).with_durations(durations)


def progen_design(
    jobs: int = 20,
    per_cell: int = 10,
    seed: int = 0,
    *,
    network_complexities: Sequence[float] = NETWORK_COMPLEXITIES,
    resource_factors: Sequence[float] = RESOURCE_FACTORS,
    resource_strengths: Sequence[float] = RESOURCE_STRENGTHS,
    resources: int = 4,
    modes: int = 1,
    nonrenewable: int = 0,
    nonrenewable_factors: Sequence[float] = (1.0,),
    nonrenewable_strengths: Sequence[float] = (0.5,),
    durations: str = BENCHMARK_DURATIONS,
) -> list[Project]:
    """`per_cell` projects for each combination of the parameters: by default, PSPLIB's 48.

    A smaller design, with fewer values or fewer projects a cell, is a subset of a larger one.

    Parameters
    ----------
    jobs, resources, modes, nonrenewable, seed, durations
        As in `generate_progen`.
    per_cell
        How many projects for each combination.
    network_complexities, resource_factors, resource_strengths
        The values to combine.
    nonrenewable_factors, nonrenewable_strengths
        More of them, if there are non-renewable resources.

    Returns
    -------
    list of Project
        Named after their parameters.

    Examples
    --------
    >>> import stochsched as ss
    >>> design = ss.progen_design(per_cell=1)
    >>> len(design), design[0].name
    (48, 'j20_nc1.5_rf0.25_rs0.2_1')
    """
    check_count(per_cell, "the number of projects a cell", 10_000)
    projects = []
    pairs = (
        list(product(nonrenewable_factors, nonrenewable_strengths)) if nonrenewable else [(0, 0)]
    )
    for complexity, factor, strength, (share, plenty), k in product(
        network_complexities, resource_factors, resource_strengths, pairs, range(1, per_cell + 1)
    ):
        name = f"j{jobs}_nc{complexity:g}_rf{factor:g}_rs{strength:g}"
        name += f"_m{modes}" if modes != 1 else ""
        name += f"_nf{share:g}_ns{plenty:g}_{k}" if nonrenewable else f"_{k}"
        projects.append(
            generate_progen(
                jobs,
                network_complexity=complexity,
                resource_factor=factor,
                resource_strength=strength,
                resources=resources,
                modes=modes,
                nonrenewable=nonrenewable,
                nonrenewable_factor=share,
                nonrenewable_strength=plenty,
                seed=f"{seed} {name}",
                durations=durations,
                name=name,
            )
        )
    return projects


def _framed(predecessors: Sequence[Collection[int]], ways: Sequence[Mode]) -> list[Job]:
    """The jobs in these modes, between the two dummies."""
    sinks = sorted(set(range(len(ways))).difference(*predecessors))
    real = [
        Job(j + 2, way.duration, [i + 2 for i in predecessors[j]] or [1], demands=way.demands)
        for j, way in enumerate(ways)
    ]
    return [Job(1, 0), *real, Job(len(ways) + 2, 0, [j + 2 for j in sinks])]
