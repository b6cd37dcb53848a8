"""The ways to do a job, and the resources that are used up for good."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, NamedTuple

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.costs import Cost, as_cost
from stochsched.instances.job import Job, checked_needs, checked_units
from stochsched.instances.uncertainty.laws import Law
from stochsched.read_only import ReadOnlyDict

MAX_MODES, MAX_MODES_IN_ALL, MAX_NONRENEWABLE = 100, 150_000, 100


@dataclass(frozen=True, init=False)
class Mode:
    """One way to do a job.

    Parameters
    ----------
    duration, law
        As for a `Job`.
    demands
        The units that it holds of each renewable resource, and uses up of each non-renewable one.
    name
        What reports call it. By default, its number.
    cost
        A `Cost` or a fixed amount, in place of the job's own.

    Examples
    --------
    >>> import stochsched as ss
    >>> ways = [ss.Mode(6, {"money": 10}), ss.Mode(4, {"money": 25}, name="Two shifts")]
    >>> project = ss.Project([ss.Job("dig", 6)], modes={"dig": ways}, nonrenewable={"money": 30})
    >>> ss.solve(project).policy.modes
    {'dig': 2}
    """

    duration: float
    demands: Mapping[str, float] = field(hash=False)
    law: Law | None
    name: str
    cost: Cost | None

    def __init__(
        self,
        duration: Any,
        demands: Mapping[str, float] | None = None,
        *,
        law: Any = None,
        name: str = "",
        cost: Any = None,
    ) -> None:
        if not isinstance(demands, Mapping | None):
            raise InputError('the demands of a mode go from names to units, as in {"crew": 2}.')
        self.__dict__.update(checked_needs(duration, law, demands or {}), name=str(name))
        self.__dict__["cost"] = None if cost is None else as_cost(cost)


class Chosen(NamedTuple):
    """The mode that a job has been fixed in, what it uses up, and how many others it had."""

    number: int
    name: str
    used: Mapping[str, float]
    alternatives: int


def in_mode(job: Job, mode: Mode, nonrenewable: Mapping[str, float]) -> Job:
    held = {name: units for name, units in mode.demands.items() if name not in nonrenewable}
    if (job.duration, job.law, job.demands) == (mode.duration, mode.law, held):
        return job
    return replace(job, duration=mode.duration, law=mode.law, demands=held)


def used_by(mode: Mode, nonrenewable: Mapping[str, float]) -> Mapping[str, float]:
    return ReadOnlyDict(item for item in mode.demands.items() if item[0] in nonrenewable)


def fit_modes(
    jobs: Sequence[Job], capacities: Mapping[str, float], modes: Any, nonrenewable: Any
) -> dict[str, Any]:
    """A project's `nonrenewable` and `modes`, and its `jobs`, each in its first mode.

    A job without modes that uses something up gets one, so that a job's demands are all renewable.
    """
    limits = _checked_limits(nonrenewable, capacities)
    if not isinstance(modes, Mapping | None):
        raise InputError('modes goes from ids to lists, as in {"dig": [Mode(6), Mode(4)]}.')
    if not (limits or modes):
        return {"modes": ReadOnlyDict(), "nonrenewable": limits}
    given, ids = {str(id): own for id, own in (modes or {}).items()}, [job.id for job in jobs]
    for id in sorted(given.keys() - set(ids)):
        cause = f"modes names {quoted(id)}, which is not in the project."
        raise InputError(cause + suggestion(id, ids))
    found, known = {}, {**capacities, **limits}
    for job in jobs:
        if job.id in given:
            found[job.id] = _checked_modes(job, given[job.id], known)
        elif not limits.keys().isdisjoint(job.demands):
            found[job.id] = (Mode(job.duration, job.demands, law=job.law),)
    if (count := sum(map(len, found.values()))) > MAX_MODES_IN_ALL:
        raise InputError(f"the project has {count:,} modes; the limit is {MAX_MODES_IN_ALL:,}.")
    first = (in_mode(job, found[job.id][0], limits) if job.id in found else job for job in jobs)
    return {"jobs": tuple(first), "modes": ReadOnlyDict(found), "nonrenewable": limits}


def _checked_limits(given: Any, capacities: Mapping[str, float]) -> Mapping[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError('nonrenewable goes from names to limits, as in {"money": 500}.')
    limits = {
        str(name): checked_units(amount, f"the limit of {quoted(name)}")
        for name, amount in (given or {}).items()
    }
    for name in sorted(limits.keys() & capacities.keys()):
        raise InputError(f"{quoted(name)} is both renewable and non-renewable. Give two names.")
    if len(limits) > MAX_NONRENEWABLE:
        raise InputError(f"the limit is {MAX_NONRENEWABLE} non-renewable resources.")
    return ReadOnlyDict(limits)


def _checked_modes(job: Job, given: Any, resources: Mapping[str, float]) -> tuple[Mode, ...]:
    def refusal(cause: str) -> InputError:
        return InputError(f"job {quoted(job.id)} {cause}", job.place)

    modes = tuple(given) if isinstance(given, Iterable) else ()
    if not modes or not all(isinstance(mode, Mode) for mode in modes):
        raise refusal("needs a list of one or more Mode objects for its modes.")
    if len(modes) > MAX_MODES:
        raise refusal(f"has {len(modes):,} modes; the limit is {MAX_MODES}.")
    for number, mode in enumerate(modes, 1):
        for name in mode.demands.keys() - resources.keys():
            raise refusal(
                f"needs {quoted(name)} in mode {number}, which has no capacity or limit."
                + suggestion(name, resources)
            )
    return modes


def checked_numbers(given: Any) -> dict[str, int]:
    """From ids to the numbers of modes."""
    if not isinstance(given, Mapping):
        raise InputError('modes are chosen by number, as in {"dig": 2}.')
    for id, number in given.items():
        if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < 1:
            raise InputError(
                f"the mode of job {quoted(id)} is a whole number from 1, not {quoted(number)}."
            )
    return {str(id): int(number) for id, number in given.items()}
