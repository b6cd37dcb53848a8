"""What a project costs: its jobs, work that spans others, and the overhead until the finish."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.uncertainty.laws import Law, as_law
from stochsched.read_only import ReadOnlyDict

MAX_AMOUNT = 1e15


def checked_amount(amount: Any, what: str, least: float = 0.0) -> float:
    if isinstance(amount, bool) or not isinstance(amount, Real):
        raise InputError(f"{what} must be a number, not a {type(amount).__name__}.")
    if amount < least or not amount <= MAX_AMOUNT:
        raise InputError(
            f"{what} must lie between {least:,.0f} and {MAX_AMOUNT:,.0f}, not {str(amount)[:20]}."
        )
    return float(amount)


@dataclass(frozen=True, init=False)
class Cost:
    """What a job, or one of its modes, costs.

    Parameters
    ----------
    fixed
        The planned amount, whatever the duration; or a law, whose mean is then planned.
    per_day
        For each working day that it takes. If the project counts in periods, for each period.
    law
        The law of the fixed amount, where the planned one is not its mean.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", 4)], costs={"dig": ss.Cost(1000, per_day=250)})
    >>> ss.solve(project).outlook.cost.planned
    2000.0
    """

    fixed: float
    per_day: float
    law: Law | None

    def __init__(self, fixed: Any = 0.0, per_day: float = 0.0, *, law: Any = None) -> None:
        if not isinstance(fixed, Real):
            if law is not None:
                raise InputError("beside `law`, the fixed cost must be a number.")
            law = as_law(fixed)
            fixed = law.mean
        self.__dict__.update(
            # Files hold credits too.
            fixed=checked_amount(fixed, "the cost", -MAX_AMOUNT),
            per_day=checked_amount(per_day, "the cost per day"),
            law=None if law is None else as_law(law),
        )

    @property
    def mean(self) -> float:
        """Of the fixed amount."""
        return self.law.mean if self.law else self.fixed


class Event(NamedTuple):
    job: str
    is_start: bool


class Span(NamedTuple):
    """Level of effort: it costs `per_day` from the earliest of `first` to the latest of `last`.

    It runs from time `since` at the latest, and until time `until` at the earliest. Without `last`
    events or such a time, it lasts until the finish.
    """

    name: str
    per_day: float
    first: tuple[Event, ...] = ()
    last: tuple[Event, ...] = ()
    since: float | None = None
    until: float | None = None


@dataclass(frozen=True, init=False)
class Costs:
    """All that a project costs, but for its risks and modes, which have their own.

    Parameters
    ----------
    jobs
        By id, a `Cost` or a fixed amount.
    overhead
        For each working day until the finish.
    budget
        The sum to keep within, whose chance a forecast then gives.
    spent
        What is already paid or committed, beside the jobs.
    spans
        Internal. The level-of-effort activities of a planner's file.
    currency
        Its sign or code, for reports.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("dig", 4)], costs=ss.Costs({"dig": 1000}, overhead=50))
    >>> ss.solve(project).outlook.cost.mean
    1200.0
    """

    jobs: Mapping[str, Cost] = field(hash=False)
    overhead: float
    budget: float | None
    spent: float
    spans: tuple[Span, ...]
    currency: str

    def __init__(
        self,
        jobs: Mapping[Any, Any] | None = None,
        *,
        overhead: float = 0.0,
        budget: float | None = None,
        spent: float = 0.0,
        spans: Iterable[Span] = (),
        currency: str = "",
    ) -> None:
        if not isinstance(jobs, Mapping | None):
            raise InputError(
                'costs go from ids to amounts, as in {"roof": Cost(9000, per_day=400)}.'
            )
        self.__dict__.update(
            jobs=ReadOnlyDict((str(id), as_cost(cost)) for id, cost in (jobs or {}).items()),
            overhead=checked_amount(overhead, "the overhead"),
            budget=None if budget is None else checked_amount(budget, "the budget"),
            spent=checked_amount(spent, "what is spent", -MAX_AMOUNT),
            spans=tuple(spans),
            currency=str(currency),
        )

    def with_jobs(self, costs: Mapping[str, Cost]) -> "Costs":
        """Internal."""
        return replace(self, jobs={**self.jobs, **costs}) if costs else self


def as_cost(given: Any) -> Cost:
    return given if isinstance(given, Cost) else Cost(given)


def checked_costs(given: Any, index: Mapping[str, int], is_needed: bool) -> Costs | None:
    """A project has costs if any are given, or are `needed` for those of its risks or modes."""
    if given is None:
        return Costs() if is_needed else None
    costs = given if isinstance(given, Costs) else Costs(given)
    named = (event.job for span in costs.spans for event in (*span.first, *span.last))
    for id in (*costs.jobs, *named):
        if id not in index:
            cause = f"the costs name {quoted(id)}, which is not in the project."
            raise InputError(cause + suggestion(id, index))
    return costs
