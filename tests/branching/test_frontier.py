from types import SimpleNamespace

from stochsched.branching import frontier
from stochsched.branching.frontier import BestFirst, DepthFirst, Flexible

# A node's name is its path, and its bound the sum of the digits.
TREE = {"": ["1", "2", "4"], "1": ["12", "19"], "2": ["23"], "12": ["124"], "23": ["230"]}


def visits(open_nodes):
    def nodes(names):
        return [SimpleNamespace(name=n, depth=len(n), bound=sum(map(int, n))) for n in names]

    names = []
    open_nodes.push(nodes([""]))
    while len(open_nodes):
        assert len(list(open_nodes)) == len(open_nodes)
        names.append(open_nodes.pop().name)
        open_nodes.push(nodes(TREE.get(names[-1], [])))
    return " ".join(names[1:])


def test_each_frontier_has_its_own_order():
    assert visits(DepthFirst()) == "1 12 124 19 2 23 230 4"
    assert visits(BestFirst()) == "1 2 12 4 23 230 124 19"
    assert visits(Flexible(1)) == "1 12 124 2 23 230 4 19"
    assert visits(Flexible(2)) == "1 2 12 23 124 230 4 19"


def test_a_full_pool_turns_to_depth_first(monkeypatch):
    monkeypatch.setattr(frontier, "MAX_POOLED", 2)
    assert visits(BestFirst()) == "1 12 124 19 2 4 23 230"
