"""Branching on the job that a list takes next (Stork 2000, Section 4)."""

import math
from collections.abc import Iterator
from struct import Struct

import numpy as np

from stochsched.branching.nodes import OrderNode
from stochsched.branching.relaxation import OnLeaf, Relaxation, RelaxedNode
from stochsched.simulation.conditions import finished_before

_JOB = Struct("i")


class ListNode(RelaxedNode, OrderNode):
    """Sets of jobs are the bits of integers. `job` is the newest, which `parent` lacks.

    A node that was expanded also knows the `eligible` jobs, whose predecessors are all listed,
    and the `finished` ones, which precede a listed job.
    """

    __slots__ = ("eligible", "finished", "job", "listed", "parent")
    eligible: list[int]
    finished: int
    job: int
    listed: int
    parent: "ListNode"

    @property
    def order(self) -> tuple[str, ...]:
        ids = self.project.ids
        return tuple(ids[job] for (job,) in _JOB.iter_unpack(self.above + self.decision))


class PrecedenceTree:
    """Enumerates the lists that respect the precedences.

    `rank` numbers the jobs in one such list. Of lists that are equally good, the dominance rules
    all keep the one that comes first by rank, so that they cannot prune each other's survivors.
    """

    def __init__(self, relaxation: Relaxation, on_leaf: OnLeaf) -> None:
        project = relaxation.problem.project
        self.relaxation, self.on_leaf = relaxation, on_leaf
        self.rank: list[int] = np.argsort(project.order()).tolist()
        self.ancestors = finished_before(project)
        self.successors: list[list[int]] = [[] for _ in project.jobs]
        for job, earlier in enumerate(project.predecessors):
            for before in set(earlier):
                self.successors[before].append(job)

    def root(self) -> ListNode:
        root = ListNode(self.relaxation, 0, -math.inf, b"", b"")
        root.listed = root.finished = 0
        root.eligible = [job for job, earlier in enumerate(self.ancestors) if not earlier]
        return root

    def expand(self, node: ListNode) -> Iterator[ListNode]:
        ancestors, listed = self.ancestors, node.listed
        if node.depth:
            last, parent = node.job, node.parent
            node.finished = parent.finished | ancestors[last]
            node.eligible = [job for job in parent.eligible if job != last]
            node.eligible += [job for job in self.successors[last] if not ancestors[job] & ~listed]
        if not node.eligible:
            self.on_leaf(node)
        above, depth = node.above + node.decision, node.depth + 1
        check = node.problem.stopping.check
        for job in node.eligible:
            check()
            child = ListNode(self.relaxation, depth, node.bound, above, _JOB.pack(job))
            child.parent, child.job, child.listed = node, job, listed | 1 << job
            yield child
