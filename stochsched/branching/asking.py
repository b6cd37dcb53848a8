"""Users' rules and bounds inside a compiled search."""

from collections.abc import Callable
from functools import partial
from time import perf_counter_ns
from typing import Any

from stochsched.branching.compiled_rules import CompiledCode
from stochsched.branching.driver import Asked, Driver
from stochsched.branching.node_view import Callbacks, new_view
from stochsched.branching.nodes import Node
from stochsched.jit.addresses import callback_address
from stochsched.jit.structs import Struct, table_of
from stochsched.stopping import OutOfTime
from stochsched.users_code import ask_number, ask_whether


class Asker:
    """One thread's `view`. A rule in Python is given the `current` node, and one thread at a time.

    Nodes with no room for `most_waits` are lists.
    """

    def __init__(
        self, driver: Driver, asked: list[Asked], current: Callable[[], Node], most_waits: int = 0
    ) -> None:
        self._driver, self._asked, self._current = driver, asked, current
        self.view = view = new_view(driver.problem, len(asked), most_waits)
        self.state, self._callbacks = view.state[0], Callbacks()
        for rule, one in zip(view.rules, asked, strict=True):
            rule["is_bound"] = one.is_bound
            if isinstance(one.part, CompiledCode):
                rule["address"] = one.part.address_for(view)
            else:
                rule["address"] = self._callbacks.address_of(partial(self._ask, one))
        self.has_compiled_rules = any(isinstance(one.part, CompiledCode) for one in asked)
        if self.has_compiled_rules:
            self.state["explain"] = self._callbacks.address_of(self._explain)
        self.state["is_on"] = bool(asked)

    def fill_with(self, source: Struct, **kernels: Any) -> None:
        """Name the kernels that take the `source`, and fill in what a compiled rule looks at."""
        self._source, self.state["source"] = source, table_of(source)
        for name, kernel in kernels.items():
            self.state[name] = callback_address(kernel, source)

    def settle(self) -> None:
        """After each call of a kernel: count what the rules did, and raise what they raised."""
        rules = self.view.rules
        for one, (*_, calls, pruned, raised, time) in zip(self._asked, rules.tolist(), strict=True):
            self._driver.count(one, calls, pruned, raised, time / 1e9)
        if self._asked:
            rules[["calls", "pruned", "raised", "nanoseconds"]] = 0
            self._callbacks.raise_failure()

    def _ask(self, one: Asked) -> None:
        with self._driver.asking:
            try:
                # The kernel cannot tell how slow a rule is. Not to prune is always sound.
                self._driver.problem.stopping.check()
            except OutOfTime:
                return
            node, began = self._current(), perf_counter_ns()
            self.state["answer"] = (ask_number if one.is_bound else ask_whether)(one.method, node)
            self.state["nanoseconds"] = perf_counter_ns() - began

    def _explain(self) -> None:
        self._asked[self.state["number"]].part.explain_failure(self.view)
