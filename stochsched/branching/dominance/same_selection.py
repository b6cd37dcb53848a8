"""Lists that select the same waiting jobs (Stork 2000, Lemma 3)."""

from functools import lru_cache

from stochsched.branching.dominance.partners import Partners
from stochsched.branching.precedence_tree import ListNode, PrecedenceTree


class SameSelection:
    """The newest job could move before one of higher rank, past none that it waits for."""

    name = "same-selection"

    def __init__(self, tree: PrecedenceTree, partners: Partners) -> None:
        self.rank, self.ancestors, self.partners = tree.rank, tree.ancestors, partners.of
        self.awaited = lru_cache(2**18)(partners.awaited)

    def dominated(self, node: ListNode) -> bool:
        job, rank = node.job, self.rank
        fixed = self.ancestors[job] | self.awaited(job, node.listed & self.partners[job])
        node = node.parent
        while node.depth and not fixed >> node.job & 1:
            if rank[node.job] > rank[job]:
                return True
            node = node.parent
        return False
