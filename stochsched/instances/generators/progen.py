"""Random projects with ProGen's three parameters, and the design that PSPLIB is built on."""

import math
from collections.abc import Sequence
from itertools import accumulate, product
from random import Random

from stochsched.errors import InputError
from stochsched.instances.generators.arguments import check_count, check_range
from stochsched.instances.generators.networks import random_network
from stochsched.instances.job import Job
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
    random = Random(f"progen {seed}")
    arcs = math.ceil(round(network_complexity * (jobs + 2), 9))
    predecessors = random_network(jobs, arcs, random)
    if predecessors is None:
        raise InputError(
            f"found no network of {jobs} jobs with complexity {network_complexity:g} in which no "
            f"arc is implied. Ask for a {'higher' if arcs <= jobs else 'lower'} complexity."
        )
    lengths = [random.randint(1, 10) for _ in range(jobs)]
    demands = _demands(jobs, [f"R{k + 1}" for k in range(resources)], resource_factor, random)
    starts: list[int] = []
    for earlier in predecessors:
        starts.append(max((starts[job] + lengths[job] for job in earlier), default=0))
    capacities = {
        f"R{k + 1}": _capacity(
            [held.get(f"R{k + 1}", 0) for held in demands], starts, lengths, resource_strength
        )
        for k in range(resources)
    }
    sinks = sorted(set(range(jobs)).difference(*predecessors))
    real = [
        Job(j + 2, lengths[j], [i + 2 for i in predecessors[j]] or [1], demands=demands[j])
        for j in range(jobs)
    ]
    framed = [Job(1, 0), *real, Job(jobs + 2, 0, [j + 2 for j in sinks])]
    return Project(framed, capacities, name=name).with_durations(durations)


def progen_design(
    jobs: int = 20,
    per_cell: int = 10,
    seed: int = 0,
    *,
    network_complexities: Sequence[float] = NETWORK_COMPLEXITIES,
    resource_factors: Sequence[float] = RESOURCE_FACTORS,
    resource_strengths: Sequence[float] = RESOURCE_STRENGTHS,
    resources: int = 4,
    durations: str = BENCHMARK_DURATIONS,
) -> list[Project]:
    """`per_cell` projects for each combination of the parameters: by default, PSPLIB's 48.

    A smaller design, with fewer values or fewer projects a cell, is a subset of a larger one.

    Parameters
    ----------
    jobs, resources, seed, durations
        As in `generate_progen`.
    per_cell
        How many projects for each combination.
    network_complexities, resource_factors, resource_strengths
        The values to combine.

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
    for complexity, factor, strength, k in product(
        network_complexities, resource_factors, resource_strengths, range(1, per_cell + 1)
    ):
        name = f"j{jobs}_nc{complexity:g}_rf{factor:g}_rs{strength:g}_{k}"
        projects.append(
            generate_progen(
                jobs,
                network_complexity=complexity,
                resource_factor=factor,
                resource_strength=strength,
                resources=resources,
                seed=f"{seed} {name}",
                durations=durations,
                name=name,
            )
        )
    return projects


def _demands(jobs: int, names: list[str], factor: float, random: Random) -> list[dict[str, int]]:
    """Every job uses a resource, if the factor allows, before any job uses two."""
    first = [(job, random.choice(names)) for job in random.sample(range(jobs), jobs)]
    rest = [(job, name) for job, taken in first for name in names if name != taken]
    random.shuffle(rest)
    demands: list[dict[str, int]] = [{} for _ in range(jobs)]
    for job, name in sorted((first + rest)[: round(factor * jobs * len(names))]):
        demands[job][name] = random.randint(1, 10)
    return demands


def _capacity(demands: list[int], starts: list[int], lengths: list[int], strength: float) -> int:
    changes = [0] * (max(starts) + max(lengths) + 1)
    for units, start, length in zip(demands, starts, lengths, strict=True):
        changes[start] += units
        changes[start + length] -= units
    least, peak = max(demands), max(accumulate(changes))
    return least + math.floor(strength * (peak - least) + 0.5)
