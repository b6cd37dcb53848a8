"""The node that a compiled rule is given: a `NodeView`, whose fields numba reads on demand."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, models, overload_attribute, register_model

from stochsched.branching.node_view import NodeView
from stochsched.branching.nodes import NO_ORDER, NO_WAITS, WrongKindOfNode
from stochsched.jit.addresses import CALLBACK, call


class NodeType(types.Type):
    def __init__(self, view: Any) -> None:
        self.view = view
        super().__init__("Node")


@register_model(NodeType)
class _NodeModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: NodeType) -> None:
        super().__init__(manager, kind, manager[kind.view].get_value_type())


@intrinsic
def as_node(_: Any, view: Any) -> Any:
    return NodeType(view)(view), lambda context, builder, signature, values: values[0]


@intrinsic
def _as_view(_: Any, node: Any) -> Any:
    return node.view(node), lambda context, builder, signature, values: values[0]


def _fields(wrap: Callable[..., Any], call: Any) -> dict[str, Any]:
    """Each is a function of a view, for compiled code or for Python."""

    @wrap
    def waits(view: NodeView) -> int:
        state = view.state[0]
        if state["is_order"]:
            raise WrongKindOfNode(NO_WAITS)
        if not state["has_waits"]:
            call(state["fill_waits"], state["source"])
            state["has_waits"] = True
        return state["size"]

    def order(view: NodeView) -> np.ndarray:
        if not view.state[0]["is_order"]:
            raise WrongKindOfNode(NO_ORDER)
        return view.shown.order[: view.state[0]["size"]]

    def completions(view: NodeView) -> np.ndarray:
        state = view.state[0]
        if not state["has_completions"]:
            call(state["fill_completions"], state["source"])
            state["has_completions"] = True
        return view.shown.completions

    fields = {
        "depth": lambda view: view.state[0]["depth"],
        "bound": lambda view: view.state[0]["bound"],
        "incumbent": lambda view: view.state[0]["incumbent"],
        "order": order,
        "waiting": lambda view: view.shown.waiting[: waits(view)],
        "for_any": lambda view: view.shown.for_any[: waits(view)],
        "completions": completions,
        "durations": lambda view: view.given.durations,
        "probabilities": lambda view: view.given.probabilities,
        "demands": lambda view: view.given.demands,
        "capacities": lambda view: view.given.capacities,
        "links": lambda view: view.given.links,
    }
    return {name: wrap(field) for name, field in fields.items()}


FIELDS = _fields(lambda field: field, lambda address, table: CALLBACK(int(address))(int(table)))


class InterpretedNode:
    """The same for the function as Python runs it."""

    def __init__(self, view: NodeView) -> None:
        self._view = view

    def __getattr__(self, name: str) -> Any:
        return FIELDS[name](self._view)


def _declare(name: str, field: Any) -> None:
    overload_attribute(NodeType, name)(lambda node: lambda node: field(_as_view(node)))


_inlined = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
for _name, _field in _fields(_inlined, call).items():
    _declare(_name, _field)
