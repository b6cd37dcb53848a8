"""`compiled_rule` and `compiled_bound`: a user's function as machine code with an address."""

import inspect
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from traceback import extract_tb
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types

from stochsched.branching.compiled_nodes import FIELDS, InterpretedNode, NodeType, as_node
from stochsched.branching.node_view import Callbacks, NodeView, call_from_python, new_view
from stochsched.branching.nodes import Node, OrderNode, WaitNode
from stochsched.errors import InputError, quoted
from stochsched.jit.addresses import call
from stochsched.jit.nanoseconds import nanoseconds
from stochsched.users_code import ask

# No search has more waits at a node.
_MOST_WAITS = 200_000


class IndexOutOfRange(InputError, IndexError):
    """In a compiled rule."""


class CompiledCode:
    """It is compiled on first use, with every index checked. Threads may call it at once."""

    beside_built_in = True

    def __init__(self, function: Any) -> None:
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function) or not _takes_a_node(function):
            raise InputError("a compiled rule is a function of one argument, the node.")
        self.__wrapped__, self.name, self.__doc__ = function, function.__name__, function.__doc__
        self._entry: Any = None
        self._compiling, self._own = threading.Lock(), threading.local()

    def __reduce__(self) -> tuple:
        return _remade, (type(self), self.__wrapped__, self.name)

    def __repr__(self) -> str:
        return f"<compiled {self.name}>"

    def address_for(self, view: NodeView) -> int:
        """Internal. All views have the same type."""
        with self._compiling:
            if self._entry is None:
                self._entry = _entry(self._compiled(NodeType(numba.typeof(view))), view)
            return self._entry.address

    def explain_failure(self, view: NodeView) -> None:
        """Internal. Run it in Python on the node where it failed, which gives the line."""
        try:
            with np.errstate(divide="raise", invalid="raise"):
                ask(_rebuilt(self.__wrapped__, lambda plain: plain, {}), InterpretedNode(view))
        except (IndexError, ArithmeticError) as error:
            frames = [f for f in extract_tb(error.__traceback__) if "numpy" not in f.filename]
            place = f"{frames[-1].filename}, line {frames[-1].lineno}"
            kind = IndexOutOfRange if isinstance(error, IndexError) else InputError
            raise kind(f"in {self.name}, {error}.", place) from None
        cause = f"{self.name} failed when compiled, though Python runs it on the same node."
        raise InputError(cause, self._place(""))

    def _compiled(self, node: NodeType) -> Any:
        checked = numba.njit(boundscheck=True, no_cpython_wrapper=True)
        function = _rebuilt(self.__wrapped__, checked, {})
        try:
            function.compile((node,))
        except Exception as error:
            text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
            cause = f"{self.name} cannot be compiled. {_cause(text)}"
            raise InputError(cause, self._place(text)) from None
        answer = function.nopython_signatures[0].return_type
        if not isinstance(answer, types.Boolean | types.Integer | types.Float):
            cause = f"{self.name} must always return one number or truth value, not {answer}."
            raise InputError(cause, self._place(""))
        return function

    def _place(self, message: str) -> str:
        """The first line of the function's file that numba names, or else where it begins."""
        code = self.__wrapped__.__code__
        tail = re.escape(re.split(r"[\\/]", code.co_filename)[-1])
        named = re.search(rf'{tail}(?:", line | \()(\d+)', message)
        return f"{code.co_filename}, line {named[1] if named else code.co_firstlineno}"

    def _answer(self, node: Node) -> float:
        """For a search in Python."""
        shown = getattr(self._own, "shown", None)
        if shown is None or not shown.suits(node):
            shown = self._own.shown = _ShownNode(self, node)
        return shown.answer(node)


class CompiledRule(CompiledCode):
    def dominated(self, node: Node) -> bool:
        return abs(self._answer(node)) > 0


class CompiledBound(CompiledCode):
    def bound(self, node: Node) -> float:
        return self._answer(node)


def compiled_rule(function: Callable[[Any], bool]) -> CompiledRule:
    """Make a dominance rule of a function that numba can compile. It runs beside the built-in ones.

    Parameters
    ----------
    function
        Is given the node, and returns whether it is dominated. The node's fields are numbers and
        read-only arrays: `depth`, `bound`, `incumbent`, `completions`; `order`, or else `waiting`
        and `for_any`; and `durations`, `probabilities`, `demands`, `capacities` and `links`.

    Returns
    -------
    DominanceRule
        For the `rules` of `solve`, `compare` and `check_rule`.

    Examples
    --------
    >>> import stochsched as ss
    >>> @ss.compiled_rule
    ... def second_job_is_not_first(node):
    ...     return node.order[0] == 1
    >>> project = ss.Project([ss.Job(id, 2, crew=1) for id in "ab"], {"crew": 1})
    >>> ss.solve(project, policy="job-based", rules=[second_job_is_not_first]).objective
    4.0
    """
    return CompiledRule(function)


def compiled_bound(function: Callable[[Any], float]) -> CompiledBound:
    """Make a lower bound of a function that numba can compile.

    Parameters
    ----------
    function
        Is given the node, as in `compiled_rule`. It returns a value that no policy below the node
        beats on the search's sample.

    Returns
    -------
    LowerBound
        For the `rules` of `solve`, `compare` and `check_rule`.

    Examples
    --------
    >>> import stochsched as ss
    >>> @ss.compiled_bound
    ... def first_job(node):
    ...     return (node.completions[0] * node.probabilities).sum()
    >>> isinstance(first_job, ss.LowerBound)
    True
    """
    return CompiledBound(function)


def _remade(kind: type[CompiledCode], function: Any, name: str) -> CompiledCode:
    made = kind(function)
    made.name = name
    return made


def _takes_a_node(function: Any) -> bool:
    return len(inspect.signature(function).parameters) == 1


def _rebuilt(function: Any, wrap: Callable[[Any], Any], done: dict[Any, Any]) -> Any:
    """A copy in which the functions of numba's that it calls are wrapped as it is itself."""
    if function in done:
        return done[function]

    def own(value: Any) -> Any:
        is_compiled = numba.extending.is_jitted(value)
        return _rebuilt(value.py_func, wrap, done) if is_compiled else value

    names, cells = dict(function.__globals__), [CellType() for _ in function.__closure__ or ()]
    copy = FunctionType(function.__code__, names, None, function.__defaults__, tuple(cells))
    done[function] = wrap(copy)
    for name in names.keys() & _names_in(function.__code__):
        names[name] = own(names[name])
    for cell, old in zip(cells, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            cell.cell_contents = own(old.cell_contents)
    return done[function]


def _names_in(code: Any) -> set[str]:
    return set(code.co_names).union(*map(_names_in, filter(inspect.iscode, code.co_consts)))


def _cause(message: str) -> str:
    if unknown := re.search(r"Unknown attribute '(\w+)' of type Node\b", message):
        return f"A node has no field {quoted(unknown[1])}. It has {', '.join(FIELDS)}."
    if "readonly array" in message and "setitem" in message:
        return "A node's arrays are read-only."
    lines = [line.strip() for line in message.splitlines()]
    said = next((line for line in lines if line and not line.startswith("Failed in")), "")
    return f"numba says: {said[:300].rstrip('.:')}."


def _entry(function: Any, example: NodeView) -> Any:
    def enter(view: NodeView) -> None:
        state = view.state[0]
        began = nanoseconds(view.scratch)
        try:
            state.answer = 1.0 * function(as_node(view))
        except Exception:
            call(state.explain, view)
        state.nanoseconds = nanoseconds(view.scratch) - began

    return numba.cfunc(types.void(numba.typeof(example)))(enter)


class _ShownNode:
    """One thread's view of nodes that are Python's."""

    def __init__(self, code: CompiledCode, node: Node) -> None:
        self._node, self._callbacks = node, Callbacks()
        most_waits = 0 if isinstance(node, OrderNode) else _MOST_WAITS
        self._view = view = new_view(node.problem, 1, most_waits)
        self._state, self._address = view.state[0], code.address_for(view)
        self._state["fill_waits"] = self._callbacks.address_of(self._fill_waits)
        self._state["fill_completions"] = self._callbacks.address_of(self._fill_completions)
        self._state["explain"] = self._callbacks.address_of(lambda: code.explain_failure(view))

    def suits(self, node: Node) -> bool:
        return node.problem is self._node.problem and type(node) is type(self._node)

    def answer(self, node: Node) -> float:
        state, self._node = self._state, node
        state["depth"], state["bound"], state["incumbent"] = node.depth, node.bound, node.incumbent
        state["answer"], state["has_waits"], state["has_completions"] = np.nan, False, False
        if isinstance(node, OrderNode):
            state["size"] = len(order := [node.project.index[id] for id in node.order])
            self._view.decided.order[: len(order)] = order
        call_from_python(self._address, self._view)
        self._callbacks.raise_failure()
        return float(state["answer"])

    def _fill_waits(self) -> None:
        assert isinstance(self._node, WaitNode)
        decided, index, waits = self._view.decided, self._node.project.index, self._node.waits
        self._state["size"], decided.for_any[: len(waits)] = len(waits), False
        for place, wait in enumerate(waits):
            decided.waiting[place] = index[wait.job]
            decided.for_any[place, [index[id] for id in wait.for_any]] = True

    def _fill_completions(self) -> None:
        self._view.decided.completions[:] = self._node.completions
