"""Moving a job forward in a job-based policy without delaying another (Stork 2000, Lemma 5)."""

from functools import lru_cache

from stochsched.branching.precedence_tree import ListNode, PrecedenceTree
from stochsched.jit.bitsets import flags_of, from_integers
from stochsched.policies.feasibility.antichains import Antichains


class LeftShift:
    """The newest job could move before one of higher rank that has all of its predecessors.

    That delays nothing if the job fits beside any listed jobs that can then still be running.
    """

    name = "left-shift"

    def __init__(self, tree: PrecedenceTree) -> None:
        problem = tree.relaxation.problem
        self.rank, self.ancestors = tree.rank, tree.ancestors
        self.demands, self.capacities = problem.project.resources
        self.antichains = Antichains(problem.project, (), problem.stopping)
        self.always_fits = lru_cache(2**18)(self._always_fits)

    def dominated(self, node: ListNode) -> bool:
        job, rank, ancestors = node.job, self.rank, self.ancestors
        before, listed, node = ancestors[job], node.parent.listed, node.parent
        while node.depth and not before >> node.job & 1:
            if rank[node.job] > rank[job] and not before & ~ancestors[node.job]:
                return self.always_fits(job, listed & ~(before | node.parent.finished))
            node = node.parent
        return False

    def _always_fits(self, job: int, running: int) -> bool:
        """Whether it fits beside the heaviest antichain of those jobs, found by a maximum flow."""
        jobs = len(self.demands)
        held = self.demands.T * flags_of(from_integers([running], jobs), jobs)
        room = self.capacities - self.demands[job]
        contested = (self.demands[job] > 0) & (held.sum(axis=1) > room)
        return not any(self.antichains.exceeding(held[k], room[k]) for k in contested.nonzero()[0])
