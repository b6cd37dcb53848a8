"""The open nodes of a search, and the order in which they are taken."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Generic, Protocol, TypeVar

from sortedcontainers import SortedList

from stochsched.branching.nodes import Node

N = TypeVar("N", bound=Node)

# With this many nodes in its pool, a search finishes subtrees depth first, to bound its memory.
MAX_POOLED = 300_000


class Frontier(Protocol[N]):
    def push(self, siblings: Sequence[N]) -> None:
        """Take the children of the node that was popped last, the most promising first."""

    def pop(self) -> N: ...

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[N]: ...


class DepthFirst(Generic[N]):
    """Always the most promising child of the deepest node."""

    def __init__(self) -> None:
        self.stack: list[N] = []

    def push(self, siblings: Sequence[N]) -> None:
        self.stack.extend(reversed(siblings))

    def pop(self) -> N:
        return self.stack.pop()

    def __len__(self) -> int:
        return len(self.stack)

    def __iter__(self) -> Iterator[N]:
        return iter(self.stack)


class BestFirst(Generic[N]):
    """Always the node with the lowest bound, and the deepest of those."""

    def __init__(self) -> None:
        self.pool: SortedList = SortedList()
        self.overflow: DepthFirst[N] = DepthFirst()
        self.serial = count()

    def priority(self, node: N) -> float:
        return node.bound

    @property
    def is_full(self) -> bool:
        return len(self.pool) >= MAX_POOLED or bool(self.overflow.stack)

    def push(self, siblings: Sequence[N]) -> None:
        if self.is_full:
            self.overflow.push(siblings)
            return
        for node in siblings:
            self.pool.add((self.priority(node), -node.depth, next(self.serial), node))

    def pop(self) -> N:
        return self.overflow.pop() if self.overflow.stack else self.pool.pop(0)[-1]

    def __len__(self) -> int:
        return len(self.pool) + len(self.overflow.stack)

    def __iter__(self) -> Iterator[N]:
        return chain(self.overflow, (entry[-1] for entry in self.pool))


class Flexible(BestFirst[N]):
    """Several depth-first paths that advance in turn (Stork 2000, Section 6.5).

    A path that ends goes on from the open node whose bound has risen least for its depth.
    """

    def __init__(self, paths: int) -> None:
        super().__init__()
        self.paths = paths
        self.tips: deque[N] = deque()
        self.root_bound = -math.inf

    def priority(self, node: N) -> float:
        if self.root_bound == -math.inf:
            return node.bound
        return (node.bound - self.root_bound) / (node.depth + 1)

    def push(self, siblings: Sequence[N]) -> None:
        if self.is_full:
            self.overflow.push(siblings)
        elif siblings:
            if siblings[0].depth == 0:
                self.root_bound = siblings[0].bound
            self.tips.append(siblings[0])
            super().push(siblings[1:])

    def pop(self) -> N:
        if self.overflow.stack:
            return self.overflow.pop()
        if self.pool and len(self.tips) < self.paths:
            self.tips.append(self.pool.pop(0)[-1])
        return self.tips.popleft()

    def __len__(self) -> int:
        return len(self.tips) + len(self.pool) + len(self.overflow.stack)

    def __iter__(self) -> Iterator[N]:
        return chain(self.tips, super().__iter__())
