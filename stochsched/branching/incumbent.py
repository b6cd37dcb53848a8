"""The best policy and bound so far, and who is told about them."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

from stochsched.errors import InputError
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule
from stochsched.users_code import ask_whether

_REPORT_EVERY = 0.1
_LATEST_KEPT = 4


@dataclass(frozen=True)
class Progress:
    """Where a search stands. `incumbent` is the best policy's objective, infinite without one.

    Attributes
    ----------
    seconds, nodes
        What the search has used.
    incumbent, lower_bound
        On the search's sample. The bound is None while there is none.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Progress(seconds=1.0, nodes=500, incumbent=50.0, lower_bound=48.0).gap
    0.04
    """

    seconds: float
    nodes: int
    incumbent: float
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.incumbent, self.lower_bound)


@runtime_checkable
class Callback(Protocol):
    """Is told of each better policy, and about ten times a second. True stops the search.

    Examples
    --------
    >>> import stochsched as ss
    >>> class GoodEnough:
    ...     def on_progress(self, progress):
    ...         return progress.incumbent < 50
    >>> isinstance(GoodEnough(), ss.Callback)
    True
    """

    def on_progress(self, progress: Progress) -> bool | None: ...


def relative_gap(value: float | None, lower_bound: float | None) -> float | None:
    if value is None or lower_bound is None or value == math.inf:
        return None
    return max(0.0, value - lower_bound) / abs(value) if value else 0.0


class Incumbent:
    """The best policy so far with its value on the search's sample, and the best valid bound.

    A search steers by `lower_bound`, as it computed it. Users are given `valid_bound`, from which
    the worst case of rounding is taken off. If Ctrl-C has to end a solver abruptly, this is what
    `solve` returns. Should the solver fail, `solve` falls back on the policies that are `kept`.
    Safe between threads.
    """

    def __init__(self, stopping: StoppingRule, callbacks: Iterable[Callback] = ()) -> None:
        self.policy: Policy | None = None
        self.value = math.inf
        self.lower_bound: float | None = None
        self.valid_bound: float | None = None
        self.takes_bounds = True
        self.history: list[Progress] = []
        self.holds_drafts = False
        self._first: Policy | None = None
        self._latest: deque[Policy] = deque(maxlen=_LATEST_KEPT)
        self._aside: Incumbent | None = None
        self._stopping = stopping
        self._callbacks = tuple(callbacks)
        self._reported = -math.inf
        self._lock = threading.RLock()

    def offer(self, policy: Policy, value: float) -> bool:
        """Keep a feasible policy if it is the first or the best."""
        with self._lock:
            better = self.policy is None or value < self.value
            if better:
                self.replace(policy, value)
            return better

    def replace(self, policy: Policy, value: float) -> None:
        """Keep a feasible policy that was judged better on other scenarios."""
        if math.isnan(value):
            raise InputError("the objective returned NaN.")
        with self._lock:
            self.policy, self.value = policy, value
            if self._first is None:
                self._first = policy
            else:
                self._latest.append(policy)
            self.report()

    def kept(self) -> list[Policy]:
        """The latest few policies, the newest first, and then the very first."""
        with self._lock:
            return [*reversed(self._latest), self._first] if self._first else []

    def aside(self, stopping: StoppingRule, callbacks: Iterable[Callback]) -> "Incumbent":
        """A new incumbent for a side search."""
        self._aside = side = Incumbent(stopping, callbacks)
        side.holds_drafts = self.holds_drafts
        return side

    def with_asides(self) -> Iterator["Incumbent"]:
        """This one, that of its latest side search, and so on."""
        yield self
        if self._aside:
            yield from self._aside.with_asides()

    def raise_bound(self, bound: float, error: float = 0.0) -> None:
        """`error` is the most by which the bound can be too high, as a share of it."""
        valid = float(bound - abs(bound) * error if math.isfinite(bound) else bound)
        with self._lock:
            if not self.takes_bounds:
                return
            if self.lower_bound is None or bound > self.lower_bound:
                self.lower_bound = float(bound)
            if self.valid_bound is None or valid > self.valid_bound:
                self.valid_bound = valid

    def take_bound_of(self, other: "Incumbent") -> None:
        if other.lower_bound is not None and other.valid_bound is not None:
            self.raise_bound(other.valid_bound)
            error = relative_gap(other.lower_bound, other.valid_bound)
            self.raise_bound(other.lower_bound, error or 0.0)

    def refuse_bounds(self) -> None:
        """Forget every bound, and take no more."""
        with self._lock:
            self.takes_bounds, self.lower_bound, self.valid_bound = False, None, None
            self.history[:] = [replace(entry, lower_bound=None) for entry in self.history]

    def for_drafts(self) -> "Incumbent":
        """An incumbent that reports as this one does, for policies that are not fit to return."""
        drafts = self.aside(self._stopping, self._callbacks)
        drafts.history, drafts.holds_drafts = self.history, True
        drafts.take_bound_of(self)
        return drafts

    @property
    def report_is_due(self) -> bool:
        return self._stopping.seconds - self._reported >= _REPORT_EVERY

    def tick(self) -> None:
        """Report if it is time to. Solvers call this often."""
        if self.report_is_due:
            self.report()

    def report(self) -> None:
        with self._lock:
            self._reported = self._stopping.seconds
            bound = None if self.valid_bound is None else min(self.valid_bound, self.value)
            progress = Progress(self._reported, self._stopping.nodes, self.value, bound)
            last = self.history[-1] if self.history else None
            if last is None or (last.incumbent, last.lower_bound) != (self.value, bound):
                self.history.append(progress)
            for callback in self._callbacks:
                is_enough = ask_whether(callback.on_progress, progress)
                if is_enough and self._stopping.reason != "interrupted":
                    self._stopping.cancel("callback")
