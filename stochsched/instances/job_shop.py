"""A job shop as a project whose resources have capacity 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochsched.instances.job import Job
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.laws import Law


class Operation(NamedTuple):
    """A step of a route. Machines are counted from 1."""

    machine: int
    duration: float
    law: Law | None = None
    place: str = ""


def job_shop(routes: Sequence[Sequence[Operation]], machines: int, name: str = "") -> Project:
    """The project in which "3.2" is the second operation of the third route, and "M1" a machine."""
    jobs = [
        Job(
            f"{number}.{step}",
            operation.duration,
            [f"{number}.{step - 1}"] if step > 1 else [],
            law=operation.law,
            demands={f"M{operation.machine}": 1},
            place=operation.place,
        )
        for number, route in enumerate(routes, 1)
        for step, operation in enumerate(route, 1)
    ]
    return Project(jobs, {f"M{k}": 1 for k in range(1, machines + 1)}, name=name)


class Shop(NamedTuple):
    """Each job's neighbours on its route, and its machine, or -1 if it competes for none.

    The number of jobs stands for "no neighbour", and has an entry of its own in both routes.
    """

    route_before: np.ndarray
    route_after: np.ndarray
    machine: np.ndarray


def shop_of(project: Project) -> Shop | None:
    """None unless the jobs form routes without lags, and each competes for at most one machine.

    A machine is a resource that no two of its jobs can share. Jobs that take no time at the very
    start or end, such as a benchmark file's dummies, delay nothing and belong to no route.
    """
    demands, capacities = project.resources
    uses = demands > 0
    if project.lags or project.has_choices or (uses.sum(axis=1) > 1).any():
        return None
    for column, capacity in zip(demands.T, capacities, strict=True):
        if np.sort(column[column > 0])[:2].sum() <= capacity:
            return None
    order, nobody = project.order(), len(project.jobs)
    dummies, place = _dummies(project, order), np.argsort(order).tolist()
    before, after = np.full((2, nobody + 1), nobody, dtype=np.uint32)
    route = list(range(nobody))
    for job in order:
        earlier = [other for other in project.predecessors[job] if other not in dummies]
        if earlier and job not in dummies:
            latest = max(earlier, key=place.__getitem__)
            # Links from further back on the same route say nothing new.
            if after[latest] != nobody or any(route[other] != route[latest] for other in earlier):
                return None
            before[job], after[latest], route[job] = latest, job, route[latest]
    return Shop(before, after, uses @ np.arange(1, len(capacities) + 1) - 1)


def _dummies(project: Project, order: list[int]) -> set[int]:
    """The jobs that take no time, and have only such jobs before them or only such after them."""
    instant = {number for number, job in enumerate(project.jobs) if job.takes_no_time}
    opening: set[int] = set()
    closing = set(instant)
    for job in order:
        if job in instant and opening.issuperset(project.predecessors[job]):
            opening.add(job)
    for job in reversed(order):
        if job not in closing:
            closing.difference_update(project.predecessors[job])
    return opening | closing


def is_job_shop(project: Project) -> bool:
    """Whether there are routes and several machines, and every job that takes time needs one."""
    if len(project.capacities) < 2 or any(
        len(job.demands) != 1 and not job.takes_no_time for job in project.jobs
    ):
        return False
    shop = shop_of(project)
    return shop is not None and bool((shop.route_before < len(project.jobs)).any())
