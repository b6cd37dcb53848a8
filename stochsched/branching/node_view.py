"""How a kernel shows its node to users' rules and bounds, which it calls by their addresses.

So a rule, in Python or compiled, runs inside the search, and no kernel is compiled anew for it.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochsched.branching.sampled_problem import SampledProblem
from stochsched.jit.addresses import CALLBACK, call
from stochsched.jit.kernels import routine
from stochsched.jit.reserves import reserve
from stochsched.jit.structs import Struct, table_of

# `size` counts the listed jobs or the waits. A rule leaves its `answer` and the time that it took.
# What is costly to show is filled in on demand, by the function at `fill_…`, which is given
# `source`. `explain` is called if a compiled rule fails.
_STATE = np.dtype(
    [(name, "f8") for name in ("bound", "incumbent", "answer", "raised")]
    + [(name, "i8") for name in ("depth", "size", "nanoseconds")]
    + [(name, "i8") for name in ("fill_waits", "fill_completions", "source", "explain", "number")]
    + [(name, "?") for name in ("is_on", "is_due", "is_order", "has_waits", "has_completions")],
    align=True,
)
_RULE = np.dtype(
    [(name, "i8") for name in ("address", "is_bound", "calls", "pruned", "raised", "nanoseconds")]
)


class Decided(NamedTuple):
    """The first `size` entries of `order`, or of `waiting` and `for_any`, are the node's."""

    order: np.ndarray
    waiting: np.ndarray
    for_any: np.ndarray
    completions: np.ndarray


class Given(NamedTuple):
    """What is the same at every node."""

    durations: np.ndarray
    probabilities: np.ndarray
    demands: np.ndarray
    capacities: np.ndarray
    links: np.ndarray


class NodeView(Struct):
    """One thread's. The search writes to `decided`, and `shown` is the same memory, read-only."""

    state: np.ndarray
    rules: np.ndarray
    decided: Decided
    shown: Decided
    given: Given
    scratch: np.ndarray


def new_view(problem: SampledProblem, rules: int, most_waits: int) -> NodeView:
    """Without any waits, the nodes are lists. Without rules, it takes no memory."""
    project, scenarios, state = problem.project, problem.scenarios, np.zeros(1, _STATE)
    state["is_order"], state["raised"] = not most_waits, -np.inf
    jobs, waits = (project.jobs, most_waits) if rules else ((), 0)
    decided = Decided(
        np.zeros(len(jobs), np.int64),
        reserve((waits,), np.int64),
        reserve((waits, len(jobs)), bool),
        reserve((len(jobs), len(scenarios)), float),
    )
    links = [(arc.before, job) for job in range(len(jobs)) for arc in project.arcs[job]]
    even = np.full(len(scenarios), 1 / len(scenarios))
    given = (
        scenarios.durations,
        even if scenarios.probabilities is None else scenarios.probabilities,
        project.demand_table if rules else np.zeros((0, 0)),
        np.array([*project.capacities.values()], float),
        np.array(list(dict.fromkeys(links)), np.int64).reshape(-1, 2),
    )
    return NodeView(
        state,
        np.zeros(rules, _RULE),
        decided,
        Decided(*map(_read_only, decided)),
        Given(*map(_read_only, given)),
        np.zeros(1, np.int64),
    )


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Callbacks:
    """Python functions that compiled code can call. No exception can pass through that code, so
    the first is kept until it has returned, and nothing more is called.
    """

    def __init__(self) -> None:
        self._kept: list[Any] = []
        self._failures: list[BaseException] = []

    def address_of(self, function: Callable[[], object]) -> int:
        failures = self._failures

        def guarded(_: int) -> None:
            try:
                if not failures:
                    function()
            except BaseException as error:
                failures.append(error)

        self._kept.append(CALLBACK(guarded))
        return ctypes.cast(self._kept[-1], ctypes.c_void_p).value or 0

    def raise_failure(self) -> None:
        if self._failures:
            raise self._failures.pop()


def call_from_python(address: int, view: NodeView) -> None:
    CALLBACK(int(address))(table_of(view))


@routine
def ask_rules(view: NodeView, bound: float, cutoff: float) -> float:
    """The bound by the user's rules, which is infinite for a dominated node."""
    state = view.state[0]
    state.bound, state.is_due, state.has_waits, state.has_completions = bound, False, False, False
    for number in range(len(view.rules)):
        rule = view.rules[number]
        state.answer, state.nanoseconds, state.number = np.nan, -1, number
        call(rule.address, view)
        rule.calls += state.nanoseconds >= 0
        rule.nanoseconds += max(state.nanoseconds, 0)
        if not rule.is_bound:
            state.answer = np.inf if abs(state.answer) > 0 else -np.inf
        if state.answer > state.bound:
            state.bound = state.raised = state.answer
            rule.raised += 1
            if state.bound >= cutoff:
                rule.pruned += 1
                break
    return state.bound
