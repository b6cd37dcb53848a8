"""ProGen's durations and demands, and the capacities and limits that a strength gives them."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, permutations
from random import Random

from stochsched.errors import InputError
from stochsched.instances.modes import Mode

# Durations and demands are whole numbers from 1 to this.
MOST = 10
# Equal values are what makes a mode dominated. After so many draws with them, values are distinct.
_DRAWS_WITH_TIES = 20


def single_modes(jobs: int, names: list[str], factor: float, random: Random) -> list[list[Mode]]:
    lengths = [random.randint(1, MOST) for _ in range(jobs)]
    demands: list[dict[str, int]] = [{} for _ in range(jobs)]
    for job, name in _requests(jobs, names, factor, random):
        demands[job][name] = random.randint(1, MOST)
    return [[Mode(length, held)] for length, held in zip(lengths, demands, strict=True)]


def efficient_modes(
    jobs: int, modes: int, kinds: list[tuple[list[str], float]], random: Random
) -> list[list[Mode]]:
    """Each job's modes, the shortest first. `kinds` pairs resources with their resource factor."""
    uses: list[list[str]] = [[] for _ in range(jobs * modes)]
    for names, factor in kinds:
        for row, name in _requests(jobs * modes, names, factor, random) if names else ():
            uses[row].append(name)
    return [_efficient(uses[job * modes : (job + 1) * modes], random) for job in range(jobs)]


def _requests(rows: int, names: list[str], factor: float, random: Random) -> list[tuple[int, str]]:
    """Who uses what. Every row uses a resource, if the factor allows, before any uses two."""
    first = [(row, random.choice(names)) for row in random.sample(range(rows), rows)]
    rest = [(row, name) for row, taken in first for name in names if name != taken]
    random.shuffle(rest)
    return sorted((first + rest)[: round(factor * rows * len(names))])


def _efficient(uses: list[list[str]], random: Random) -> list[Mode]:
    """Modes that use these resources, and of which none dominates another."""
    # A mode that uses nothing would dominate every longer one.
    uses = sorted(uses, key=lambda names: not names)
    if not all(uses[:-1]):
        raise InputError(
            "two modes of a job would use no resource, so that one dominates the other. "
            "Ask for a higher resource factor."
        )
    for _ in range(_DRAWS_WITH_TIES):
        modes = _drawn(uses, random, with_ties=True)
        if not any(_dominates(one, other) for one, other in permutations(modes, 2)):
            return modes
    return _drawn(uses, random, with_ties=False)


def _drawn(uses: list[list[str]], random: Random, with_ties: bool) -> list[Mode]:
    """The demand for a resource falls as the duration grows."""

    def ascending(count: int) -> list[int]:
        values = range(1, MOST + 1)
        return sorted(
            random.choices(values, k=count) if with_ties else random.sample(values, count)
        )

    lengths = ascending(len(uses))
    resources = dict.fromkeys(name for names in uses for name in names)
    amounts = {name: ascending(sum(name in names for names in uses)) for name in resources}
    return [
        Mode(length, {name: amounts[name].pop() for name in names})
        for length, names in zip(lengths, uses, strict=True)
    ]


def _dominates(one: Mode, other: Mode) -> bool:
    needs_no_more = all(units <= other.demands.get(name, 0) for name, units in one.demands.items())
    return needs_no_more and one.duration <= other.duration


def capacity(
    name: str, ways: list[list[Mode]], predecessors: Sequence[Collection[int]], strength: float
) -> int:
    """Between what one job must hold, and the peak when all start early and hold their most."""
    greediest = [max(own, key=lambda mode: mode.demands.get(name, 0)) for own in ways]
    finishes: list[float] = []
    changes: list[tuple[float, float]] = []
    for mode, earlier in zip(greediest, predecessors, strict=True):
        start = max((finishes[job] for job in earlier), default=0.0)
        finishes.append(start + mode.duration)
        units = mode.demands.get(name, 0)
        changes += [(start, units), (finishes[-1], -units)]
    peak = max(accumulate(units for _, units in sorted(changes)))
    return _between(max(map(min, _demands(name, ways))), peak, strength)


def limit(name: str, ways: list[list[Mode]], strength: float) -> int:
    """Between the least and the most that the jobs can use up."""
    least, most = (sum(map(extreme, _demands(name, ways))) for extreme in (min, max))
    return _between(least, most, strength)


def _demands(name: str, ways: list[list[Mode]]) -> Iterator[list[float]]:
    return ([mode.demands.get(name, 0) for mode in own] for own in ways)


def _between(least: float, most: float, strength: float) -> int:
    return int(least) + math.floor(strength * (most - least) + 0.5)
