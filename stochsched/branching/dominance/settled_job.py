"""Jobs whose place in the list no longer matters (Stork 2000, Lemma 4, restricted)."""

from stochsched.branching.dominance.partners import Partners
from stochsched.branching.precedence_tree import ListNode, PrecedenceTree


class SettledJob:
    """An eligible job whose partners are all listed goes before every job of higher rank.

    Putting it before those of lower rank too would, with `SameSelection`, lose optima.
    """

    name = "settled-job"

    def __init__(self, tree: PrecedenceTree, partners: Partners) -> None:
        self.rank, self.partners = tree.rank, partners.of

    def dominated(self, node: ListNode) -> bool:
        rank, partners = self.rank, self.partners
        own, unlisted = rank[node.job], ~node.parent.listed
        return any(rank[j] < own and not partners[j] & unlisted for j in node.parent.eligible)
