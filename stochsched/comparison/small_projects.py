"""Random projects on which rules go wrong, and the ways to make one smaller."""

from collections.abc import Iterator
from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from stochsched.instances.generators.progen import generate_progen
from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios

Case = tuple[Project, Scenarios]
_FEWEST_FOR_PROGEN = 16


def mid_sized_case(size: int, random: np.random.Generator) -> Case:
    """Durations vary widely, which makes a tree deep. The smallest have few lists, so that a
    search can go through them all. Others are like the benchmarks.
    """
    if size < _FEWEST_FOR_PROGEN:
        project = small_case(size, random, linked=1.5)[0]
    else:
        project = generate_progen(
            size,
            resource_factor=float(random.choice([0.5, 0.75, 1])),
            resource_strength=float(random.choice([0.2, 0.3, 0.5])),
            seed=int(random.integers(2**31)),
        )
    durations = project.nominal[:, None] * random.exponential(1, (len(project.jobs), 16))
    return project, Scenarios(project, durations.round(2))


def small_case(size: int, random: np.random.Generator, linked: float = 1.0) -> Case:
    """Ties, zero durations, twins and unequal probabilities all occur.

    Neither the ids nor the order of the jobs follow the precedences.
    """
    capacities = {f"r{k + 1}": int(random.integers(1, 7)) for k in range(random.integers(1, 4))}
    ids = [ascii_lowercase[k] for k in random.permutation(size)]
    durations = random.integers(1, 8, (size, 1)) * random.uniform(0.2, 1.8, (size, 6))
    durations = durations.round(random.choice([0, 2])) * (random.random((size, 1)) > 0.1)
    density, jobs = linked * random.uniform(0.1, 0.4), []
    for k, id in enumerate(ids):
        after = [other for other in ids[:k] if random.random() < density]
        demands = {name: int(random.integers(units + 1)) for name, units in capacities.items()}
        jobs.append(Job(id, float(durations[k].mean()), after, demands=demands))
        if k and random.random() < 0.15:
            jobs[k], durations[k] = replace(jobs[k - 1], id=id), durations[k - 1]
    shuffled = random.permutation(size)
    project = Project([jobs[k] for k in shuffled], capacities)
    chances = random.dirichlet(np.ones(6)) if random.random() < 0.2 else None
    return project, Scenarios(project, durations[shuffled], chances)


def smaller_cases(project: Project, scenarios: Scenarios) -> Iterator[Case]:
    """The same with one job, scenario, resource or precedence fewer."""
    durations, chances = scenarios.durations, scenarios.probabilities
    for gone, id in enumerate(project.ids):
        rest = (_without_arc(job, id) for job in project.jobs if job.id != id)
        smaller = Project(rest, project.capacities)
        yield smaller, Scenarios(smaller, np.delete(durations, gone, axis=0), chances)
    for gone in range(len(scenarios) if len(scenarios) > 1 else 0):
        kept = None if chances is None else np.delete(chances, gone) / (1 - chances[gone])
        yield project, Scenarios(project, np.delete(durations, gone, axis=1), kept)
    for resource in project.capacities:
        rest = (_without_resource(job, resource) for job in project.jobs)
        capacities = {name: n for name, n in project.capacities.items() if name != resource}
        yield Project(rest, capacities), scenarios
    for later in project.jobs:
        for id in later.after:
            rest = (_without_arc(job, id) if job is later else job for job in project.jobs)
            yield Project(rest, project.capacities), scenarios


def _without_arc(job: Job, before: str) -> Job:
    return replace(job, after=tuple(id for id in job.after if id != before))


def _without_resource(job: Job, resource: str) -> Job:
    return replace(job, demands={name: n for name, n in job.demands.items() if name != resource})
