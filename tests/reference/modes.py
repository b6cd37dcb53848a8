"""Small random projects with modes, and every choice of them."""

from dataclasses import replace
from itertools import product

import numpy as np

import stochsched as ss


def with_modes(project, seed, choosing=4, tightness=None):
    """Some jobs get one or two more modes, of which a few need more than there is.

    The limits lie between the least and the most that can be used. By default, the first modes
    keep them.
    """
    random, modes = np.random.default_rng([seed, 5]), {}
    for job in [job for job in project.jobs if job.duration][:choosing]:
        ways = [(job.duration, job.law, dict(job.demands))]
        for _ in range(random.integers(1, 3)):
            length = int(random.integers(1, 8))
            law = job.law and ss.Uniform(length * random.random(), length * 2)
            held = {r: int(random.integers(0, most + 2)) for r, most in project.capacities.items()}
            ways.append((length, law, held))
        modes[job.id] = [
            ss.Mode(length, held | {n: int(random.integers(0, 9)) for n in ("n0", "n1")}, law=law)
            for length, law, held in ways
        ]
    limits = {}
    for name in ("n0", "n1"):
        uses = [[mode.demands.get(name, 0) for mode in own] for own in modes.values()]
        least, most, first = (sum(map(pick, uses)) for pick in (min, max, lambda own: own[0]))
        share = 0.5 if tightness is None else tightness
        limits[name] = max(int(least + share * (most - least)), first * (tightness is None))
    return replace(project, modes=modes, nonrenewable=limits)


def used(project, numbers, name):
    return sum(project.modes[id][k - 1].demands.get(name, 0) for id, k in numbers.items())


def fitting_choices(project):
    """Those within the capacities, whatever they use up."""
    options = [
        [
            number
            for number, mode in enumerate(own, 1)
            if not mode.duration
            or all(mode.demands.get(r, 0) <= most for r, most in project.capacities.items())
        ]
        for own in project.modes.values()
    ]
    return [dict(zip(project.modes, numbers, strict=True)) for numbers in product(*options)]


def feasible_choices(project):
    limits = project.nonrenewable.items()
    choices = fitting_choices(project)
    return [own for own in choices if all(used(project, own, n) <= most for n, most in limits)]
