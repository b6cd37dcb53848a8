"""Searching one subtree on all threads: a worker that runs out takes a node from another."""

import math
import threading
from collections.abc import Callable, Sequence

from stochsched.solvers.exact.waiting_tree.depth_first import DepthFirstSearch, SavedNode
from stochsched.stopping import OutOfRoom, OutOfTime, StoppingRule
from stochsched.threads import in_threads


class ParallelSearch:
    """Looks for policies below the incumbent and `target`.

    `goes_on` is asked, by one thread at a time, when `stopping` is reached. It may raise that limit
    and lower the target. A leaf is cut short only by the rule of the whole round, `whole`.
    """

    def __init__(
        self,
        workers: Sequence[DepthFirstSearch],
        stopping: StoppingRule,
        whole: StoppingRule,
        goes_on: Callable[[], bool],
        target: float = math.inf,
    ) -> None:
        self.workers, self.stopping, self.goes_on, self.target = workers, stopping, goes_on, target
        self.whole, self.is_stuck = whole, False
        self._spare: list[SavedNode] = []
        self._busy = 0
        self._over = False
        self._changed = threading.Condition()

    def search(self, root: SavedNode) -> list[SavedNode]:
        """Return the nodes that are still open: none if the subtree is done."""
        self._spare, self._busy, self._over = [root], 0, False
        left = in_threads(self._work, self.workers, self.stopping)
        return [node for nodes in left for node in nodes] + self._spare

    def _work(self, worker: DepthFirstSearch) -> list[SavedNode]:
        try:
            while node := self._take():
                if not self._search_below(node, worker):
                    return worker.open_nodes()
                with self._changed:
                    self._busy -= 1
        except OutOfTime as cause:
            self.is_stuck |= isinstance(cause, OutOfRoom)
            return worker.open_nodes()
        finally:
            # The search for better incumbents shares the worker, and knows no target.
            worker.target = math.inf
            with self._changed:
                self._over = True
                self._changed.notify_all()
        return []

    def _search_below(self, node: SavedNode, worker: DepthFirstSearch) -> bool:
        """Return whether it got to the end."""
        stopping, worker.target = self.stopping, self.target
        worker.begin(node)
        while not worker.advance(stopping, self.whole, stopping.node_limit - stopping.nodes):
            worker.problem.incumbent.tick()
            stops = self._over or self._is_time_to_stop(worker)
            worker.target = self.target
            if stops:
                return False
            if self._busy + len(self._spare) < len(self.workers) and (spare := worker.give_away()):
                with self._changed:
                    self._spare.append(spare)
                    self._changed.notify()
        return True

    def _is_time_to_stop(self, worker: DepthFirstSearch) -> bool:
        """A node that was counted is worked to its end, unless the time is up."""
        try:
            self.stopping.check()
        except OutOfTime:
            return True
        with self._changed:
            return worker.is_between_nodes and self.stopping.reached() and not self.goes_on()

    def _take(self) -> SavedNode | None:
        """None once no node is left, and no worker could give one away."""
        with self._changed:
            while self._busy and not (self._spare or self._over):
                self._changed.wait()
            if self._over or not self._spare:
                return None
            self._busy += 1
            return self._spare.pop()
