"""Passes below a target: their bounds are valid, and they are planned to fit the budget."""

import math
from unittest.mock import Mock

import pytest

import stochsched as ss
from stochsched.solvers.exact.waiting_tree import phases as phases
from stochsched.solvers.exact.waiting_tree import rounds
from stochsched.solvers.exact.waiting_tree.leaves import LeafResolver
from stochsched.solvers.exact.waiting_tree.parallel import ParallelSearch
from stochsched.solvers.exact.waiting_tree.targets import Targets
from stochsched.stopping import OutOfRoom, OutOfTime, StoppingRule
from tests.reference import mid_sized


def planned(affordable, slope):
    """The passes for a tree of exp(slope · (target − 100)) nodes, below an incumbent of 110."""
    targets, bound, spent = Targets(is_mean=True), 100.0, []
    while bound < 110 and (target := targets.choose(bound, 110.0, affordable - sum(spent))):
        spent.append(math.exp(slope * (target - 100)))
        targets.record(bound, target, spent[-1])
        bound = target
    return bound, spent


@pytest.mark.parametrize("slope", [1.0, 1.5, 3.0])
def test_the_passes_end_near_the_best_bound_that_the_budget_allows(slope):
    bound, spent = planned(10_000, slope)
    assert 5000 < sum(spent) <= 10_000
    assert bound > 100 + math.log(10_000 / 3) / slope


def test_a_proof_that_fits_takes_little_more_than_its_own_pass():
    bound, spent = planned(1e9, 1.0)
    assert bound == 110
    assert sum(spent) < 1.3 * math.exp(10)


@pytest.mark.parametrize("name", ["es", "linear", "preselective"])
@pytest.mark.parametrize("overrun", [0.01, 5.0])
def test_passes_alone_never_bound_above_the_optimum(name, overrun, monkeypatch):
    """With hardly any overrun, each pass lowers its target as soon as it can."""
    monkeypatch.setattr(
        phases.Phases, "open", lambda self, *_: self.rounds.fill_pool(self.stopping)
    )
    monkeypatch.setattr(phases.Phases, "restart", lambda _: None)
    monkeypatch.setattr(rounds, "_FIRST_NODES", 1)
    monkeypatch.setattr(rounds, "_OVERRUN", overrun)
    options, proved = {"initial_solution": False, "layers": False}, 0
    for seed, best in list(mid_sized.optima(name).items())[::3]:
        project, scenarios, objective = mid_sized.case(seed)
        given = {"policy": name, "scenarios": scenarios, "objective": objective, "validate": 1}
        for limit in (20, 100, 700):
            result = ss.solve(project, node_limit=limit, threads=1, options=options, **given)
            assert result.lower_bound <= best * (1 + 1e-5), (seed, limit)
            proved += result.status == "optimal"
    assert proved >= 2


@pytest.mark.parametrize("has_room", [True, False])
def test_only_a_lack_of_room_ends_the_tree_for_good(has_room):
    """A round's time may well run out in the middle of a node."""
    worker = Mock(is_between_nodes=False, **{"open_nodes.return_value": ["open"]})
    worker.advance.side_effect = OutOfTime if has_room else OutOfRoom
    parallel = ParallelSearch([worker], StoppingRule(0), StoppingRule(0), lambda: False)
    assert parallel.search("root") == ["open"]
    assert parallel.is_stuck != has_room


@pytest.mark.parametrize("name", ["es", "linear", "preselective"])
def test_a_large_project_with_few_conflicts_is_proved_at_once(name):
    sizes = zip("abcd", (2, 3, 4, 4), (1, 1, 2, 2), strict=True)
    jobs = [ss.Job(id, time, crew=crew) for id, time, crew in sizes]
    jobs += [ss.Job(k, 1, after=[k - 1] if k else list("abcd")) for k in range(100)]
    result = ss.solve(ss.Project(jobs, {"crew": 3}), policy=name, node_limit=20_000, validate=1)
    assert (result.status, result.objective) == ("optimal", 108)
    assert result.nodes < 200


@pytest.mark.parametrize("name", ["es", "preselective"])
def test_an_endless_leaf_of_a_large_project_leaves_the_local_search_its_turn(name, monkeypatch):
    def endless(_, stopping):
        while not stopping.reached():
            stopping.count()
        raise OutOfTime

    monkeypatch.setattr(LeafResolver, "complete", endless)
    monkeypatch.setattr(rounds.Rounds, "fill_pool", lambda *_: None)
    monkeypatch.setattr(phases, "search_locally", turn := Mock())
    monkeypatch.setattr(
        "stochsched.solvers.exact.waiting_tree.search.is_easy_to_write", lambda *_: False
    )
    project = ss.generate_progen(70, resource_strength=0.5, seed=1)
    ss.solve(project, policy=name, scenarios=16, node_limit=2000, threads=1, validate=1)
    assert turn.called
