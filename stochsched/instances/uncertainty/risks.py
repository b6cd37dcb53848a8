"""The risk register: events that lengthen several jobs at once."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.costs import checked_amount
from stochsched.instances.job import Job
from stochsched.instances.uncertainty.laws import Fixed, Law, as_law, open_unit
from stochsched.read_only import ReadOnlyDict

MAX_RISKS = 1000
MAX_FACTOR, MAX_SCALE = 1000.0, 1e6


@dataclass(frozen=True, init=False)
class Response:
    """What can be done about a risk. What it leaves out stays as it is.

    Parameters
    ----------
    probability, size, cost
        Those of the risk afterwards. The size is a number or a law for its delay or its factor.
    price
        What the response itself costs.

    Examples
    --------
    >>> import stochsched as ss
    >>> pumps = ss.Response(probability=0.05, price=2000)
    >>> water = ss.RiskEvent("Ground water", 0.25, ["dig"], delay=4, response=pumps)
    >>> ss.Project([ss.Job("dig", 3)], risks=[water]).mitigated("all").means
    array([3.2])
    """

    probability: float | None
    size: Law | None
    cost: Law | None
    price: float

    def __init__(
        self,
        probability: float | None = None,
        size: Any = None,
        *,
        cost: Any = None,
        price: float = 0.0,
    ) -> None:
        self.__dict__.update(
            probability=None if probability is None else _checked_probability(probability),
            size=_law(size),
            cost=_law(cost),
            price=checked_amount(price, "the cost of the response"),
        )


def _checked_probability(given: Any) -> float:
    if not isinstance(given, Real) or not 0 <= float(given) <= 1:
        raise InputError(f"the probability must lie between 0 and 1, not {quoted(given)}.")
    return float(given)


@dataclass(frozen=True, init=False)
class RiskEvent:
    """Something that occurs or not, once a scenario, for all its tasks together.

    Parameters
    ----------
    name
        Unique in the project. It also picks the risk's random stream.
    probability
        From 0 to 1.
    tasks
        The ids of the jobs that it hits, or `"all"` for every job but the milestones.
    delay, factor
        Give one, as a number or a law: the time added to each task, or what multiplies each.
        Factors apply before delays.
    scales
        By id, how many times the delay a task gets, or of the share that the factor adds. The
        default is 1. A negative scale saves time, but no duration falls below zero.
    place
        Where in a file the risk came from, for error messages.
    cost
        A number or a law: what it costs if it occurs. Such a risk needs no delay and no tasks.
    response
        A `Response`, which forecasts then weigh.

    Examples
    --------
    >>> import stochsched as ss
    >>> water = ss.RiskEvent("Ground water", 0.25, ["dig"], delay=ss.Pert(2, 4, 6))
    >>> ss.Project([ss.Job("dig", 3)], risks=[water]).means
    array([4.])
    """

    name: str
    probability: float
    tasks: tuple[str, ...]
    delay: Law | None
    factor: Law | None
    scales: Mapping[str, float] = field(hash=False, repr=False)
    place: str = field(compare=False, repr=False)
    cost: Law | None = field(default=None, repr=False)
    response: Response | None = field(default=None, repr=False)

    def __init__(
        self,
        name: str,
        probability: float,
        tasks: Iterable[str | int] | str | int,
        *,
        delay: Any = None,
        factor: Any = None,
        scales: Mapping[str, float] | None = None,
        place: str = "",
        cost: Any = None,
        response: Response | None = None,
    ) -> None:
        hit: Any = [tasks] if isinstance(tasks, str | Integral) else tasks
        try:
            if not str(name).strip():
                raise InputError("the name is empty.")
            if delay is None and factor is None and cost is not None:
                delay = 0.0
            if (delay is None) == (factor is None):
                raise InputError("give either a delay or a factor.")
            if not isinstance(response, Response | None):
                raise InputError("the response is a Response object.")
            self.__dict__.update(
                name=str(name),
                probability=_checked_probability(probability),
                tasks=tuple(dict.fromkeys(map(str, hit))),
                delay=_law(delay),
                factor=_law(factor),
                scales=_checked_scales(scales or {}),
                place=place,
                cost=_law(cost),
                response=response,
            )
            if not self.tasks and (self.cost is None or self.extremes != (self.neutral,) * 2):
                raise InputError('it hits no task. Name some, or write "all".')
            if self.factor and self.factor.mean > MAX_FACTOR:
                raise InputError(f"the factor is above the limit of {MAX_FACTOR:g}.")
        except InputError as error:
            raise InputError(f"risk {quoted(name)}: " + error.cause, place) from None

    @property
    def size(self) -> Law:
        """The law of the delay or the factor, given that the risk occurs."""
        law = self.delay or self.factor
        assert law is not None
        return law

    @property
    def neutral(self) -> float:
        """Internal. The size that changes nothing."""
        return 0.0 if self.delay else 1.0

    def sizes_at(self, levels: np.ndarray) -> np.ndarray:
        """Internal. One level decides both whether it occurs and its size, so strata cover both."""
        sizes, occurs = np.full(len(levels), self.neutral), levels < self.probability
        sizes[occurs] = self.size.quantile(open_unit(levels[occurs] / self.probability))
        return sizes

    def mitigated(self) -> "RiskEvent":
        """Internal. As its response leaves it."""
        if not (response := self.response):
            return self
        chance = self.probability if response.probability is None else response.probability
        size: dict[str, Any] = {"delay" if self.delay else "factor": response.size or self.size}
        return replace(
            self, probability=chance, cost=response.cost or self.cost, response=None, **size
        )

    def with_probability(self, probability: float) -> "RiskEvent":
        """Internal. A response keeps its share of it, but cannot undo what has occurred."""
        response = self.response
        if response and response.probability is not None:
            share = 1.0 if probability == 1 else response.probability / (self.probability or 1.0)
            response = replace(response, probability=min(1.0, share * probability))
        return replace(self, probability=probability, response=response)

    def on(self, tasks: Iterable[str]) -> "RiskEvent":
        """Internal. The same risk, on some of its tasks."""
        kept = tuple(tasks)
        return replace(
            self, tasks=kept, scales={i: self.scales[i] for i in kept if i in self.scales}
        )

    def groups(self) -> dict[float, list[str]]:
        """Internal. The tasks, by their scale."""
        found: dict[float, list[str]] = {}
        for id in self.tasks:
            found.setdefault(self.scales.get(id, 1.0), []).append(id)
        return found

    def scales_of(self, id: str | None = None) -> Any:
        """Internal. That of one task, or else all in a column."""
        if id is not None or not self.scales:
            return self.scales.get(id or "", 1.0)
        return np.array([[self.scales.get(task, 1.0)] for task in self.tasks])

    def effect(self, sizes: Any, id: str | None = None) -> Any:
        """Internal. The delays or factors at these sizes: for one task, or else a row a task."""
        if not self.scales:
            return sizes
        scales = self.scales_of(id)
        found = self.neutral + scales * np.where(scales == 0, 0.0, np.subtract(sizes, self.neutral))
        return found if self.delay else np.maximum(found, 0)

    @property
    def extremes(self) -> tuple[float, float]:
        """Internal. The least and the greatest size, whether or not it occurs."""
        ends = [*self.size.support] if self.probability > 0 else []
        ends += [self.neutral] if self.probability < 1 else []
        return min(ends), max(ends)


def _checked_scales(given: Any) -> Mapping[str, float]:
    if not isinstance(given, Mapping):
        raise InputError("the scales are numbers by the ids of tasks.")
    for id, scale in given.items():
        if (
            isinstance(scale, bool)
            or not isinstance(scale, Real)
            or not abs(float(scale)) <= MAX_SCALE
        ):
            cause = f"is {quoted(scale)}, not a number within ±{MAX_SCALE:,.0f}."
            raise InputError(f"the scale of {quoted(id)} {cause}")
    return ReadOnlyDict({str(id): float(scale) for id, scale in given.items() if scale != 1})


def _law(given: Any) -> Law | None:
    if given is None:
        return None
    return Fixed(given) if isinstance(given, Real) else as_law(given)  # type: ignore[arg-type]


def fit_risks(jobs: Sequence[Job], given: Iterable[RiskEvent]) -> dict[str, Any]:
    """The project's `risks` with their tasks spelt out, and its `jobs`, marked where delayed."""
    risks: dict[str, RiskEvent] = {}
    ids = {job.id for job in jobs}
    for risk in given:
        if not isinstance(risk, RiskEvent):
            raise InputError("risks are RiskEvent objects. For a file, use read(risks=).")
        if risk.tasks == ("all",) and "all" not in ids:
            risk = replace(risk, tasks=tuple(job.id for job in jobs if not job.is_milestone))
        for id in (id for id in risk.tasks if id not in ids):
            cause = f"risk {quoted(risk.name)} hits {quoted(id)}, which is no job."
            raise InputError(cause + suggestion(id, ids), risk.place)
        for id in risk.scales.keys() - set(risk.tasks):
            cause = f"risk {quoted(risk.name)} has a scale for {quoted(id)}, which it does not hit."
            raise InputError(cause, risk.place)
        if risk.name in risks:
            cause = f"there are two risks called {quoted(risk.name)}. Give each its own name."
            raise InputError(cause, risk.place)
        if len(risks) == MAX_RISKS:
            raise InputError(f"there are more than the limit of {MAX_RISKS:,} risks.", risk.place)
        risks[risk.name] = risk
    adding = [risk for risk in risks.values() if risk.delay and risk.extremes[1] > 0]
    delayed = {id for risk in adding for id in risk.tasks if risk.scales_of(id) > 0}
    fitted = (marked(job, job.id in delayed) for job in jobs)
    return {"risks": tuple(risks.values()), "jobs": tuple(fitted)}


def marked(job: Job, is_delayed: bool) -> Job:
    if job.is_delayed != is_delayed:
        job = copy(job)
        job.__dict__["is_delayed"] = is_delayed
    return job
