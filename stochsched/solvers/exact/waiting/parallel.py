"""Searching one subtree on all threads: a worker that runs out takes a node from another."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from stochsched.solvers.exact.waiting.depth_first import DepthFirstSearch, SavedNode
from stochsched.stopping import OutOfTime, StoppingRule, in_threads


class ParallelSearch:
    """`goes_on` is asked when `stopping` is reached, and may raise its limit."""

    def __init__(
        self,
        workers: Sequence[DepthFirstSearch],
        stopping: StoppingRule,
        goes_on: Callable[[], bool],
    ) -> None:
        self.workers, self.stopping, self.goes_on = workers, stopping, goes_on
        self.is_stuck = False
        self._spare: list[SavedNode] = []
        self._idle = 0
        self._over = False
        self._changed = threading.Condition()

    def search(self, root: SavedNode) -> list[SavedNode]:
        """Return the nodes that are still open: none if the subtree is done."""
        self._spare, self._idle, self._over = [root], 0, False
        left = in_threads(self._work, self.workers)
        return [node for nodes in left for node in nodes] + self._spare

    def _work(self, worker: DepthFirstSearch) -> list[SavedNode]:
        stopping = self.stopping
        try:
            while node := self._take():
                worker.begin(node)
                while not worker.advance(stopping.node_limit - stopping.nodes, stopping.count):
                    worker.problem.incumbent.tick()
                    if self._over or (self._is_time_to_stop(worker)):
                        return worker.open_nodes()
                    if self._idle > len(self._spare) and (spare := worker.give_away()):
                        with self._changed:
                            self._spare.append(spare)
                            self._changed.notify()
        except OutOfTime:
            self.is_stuck = True
            return worker.open_nodes()
        finally:
            with self._changed:
                self._over = True
                self._changed.notify_all()
        return []

    def _is_time_to_stop(self, worker: DepthFirstSearch) -> bool:
        """A node that was counted is worked to its end, unless the time is up."""
        if not worker.is_between_nodes:
            with suppress(OutOfTime):
                self.stopping.check()
                return False
            return True
        with self._changed:
            return self.stopping.reached() and not self.goes_on()

    def _take(self) -> SavedNode | None:
        with self._changed:
            self._idle += 1
            while not (self._spare or self._over or self._idle == len(self.workers)):
                self._changed.wait()
            if self._over or not self._spare:
                return None
            self._idle -= 1
            return self._spare.pop()
