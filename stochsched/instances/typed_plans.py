"""The order in which a plan's rows can be timed."""

from collections.abc import Iterable, Sequence

from stochsched.errors import InputError, quoted
from stochsched.instances.graphs import topological_order
from stochsched.instances.recorded import TypedPlan


def earlier_steps(
    parents: Sequence[int | None], links: Iterable[tuple[int, int]]
) -> list[list[int]]:
    """Step 2n opens row n, once its predecessors are closed; step 2n + 1 closes it."""
    earlier: list[list[int]] = [[] for _ in range(2 * len(parents))]
    for number, parent in enumerate(parents):
        earlier[2 * number + 1].append(2 * number)
        if parent is not None:
            earlier[2 * number].append(2 * parent)
            earlier[2 * parent + 1].append(2 * number + 1)
    for before, after in links:
        earlier[2 * after].append(2 * before + 1)
    return earlier


def steps_of(typed: TypedPlan) -> list[int]:
    index = {row.id: number for number, row in enumerate(typed.rows)}
    try:
        parents = [index[row.parent] if row.parent else None for row in typed.rows]
        ends = [(link.before and index[link.before], index[link.after]) for link in typed.links]
    except KeyError as error:
        raise InputError(f"{quoted(error.args[0])} is none of the rows.") from None
    links = ((before, after) for before, after in ends if isinstance(before, int))
    order = topological_order(earlier_steps(parents, links))
    if len(order) < 2 * len(typed.rows) or len(index) < len(typed.rows):
        raise InputError("the links form a cycle, or two rows have one id.")
    return order
