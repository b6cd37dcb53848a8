"""No step that prunes, forces or bounds loses an optimum. `studies/mutations.py` tests these tests.

Each search starts with a cutoff just above the optimum and no heuristic. Then nothing but the tree
can find the optimum, and a bound that is only slightly too high already cuts it off.
"""

from itertools import product

import numpy as np
import pytest

import stochsched as ss
from stochsched.jit.kernels import kernel
from stochsched.objectives.compiled import goal_of
from stochsched.objectives.statistics import Mean
from stochsched.solvers.exact.job_based_layers.layers import admit, layer_for
from stochsched.solvers.exact.job_based_layers.model import model_of
from stochsched.solvers.exact.job_based_layers.states import CLOCK, FIRST_OPEN
from stochsched.solvers.exact.waiting_tree import cost_partitioning
from stochsched.solvers.exact.waiting_tree.costs import new_cost_model
from stochsched.stopping import StoppingRule
from tests.reference import mid_sized
from tests.shared_data import shared

CLASSES = list(mid_sized.PUBLISHED)


def solve_below(monkeypatch, ceiling, project, **keywords):
    with monkeypatch.context() as patch:
        cutoff = StoppingRule.cutoff
        patch.setattr(StoppingRule, "cutoff", lambda *given: min(cutoff(*given), ceiling))
        options = {"initial_solution": False} | keywords.pop("options", {})
        return ss.solve(project, threads=1, validate=1, options=options, **keywords)


@pytest.mark.parametrize("name", CLASSES)
def test_the_default_search_finds_the_optimum_of_a_published_algorithm(name, monkeypatch):
    for seed, best in mid_sized.optima(name).items():
        project, scenarios, objective = mid_sized.case(seed)
        given = {"policy": name, "scenarios": scenarios, "objective": objective}
        for ceiling in (best * (1 + 2e-5) + 1e-9, np.inf):
            result = solve_below(monkeypatch, ceiling, project, node_limit=200_000, **given)
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(best, rel=1e-5), seed
            assert result.lower_bound <= best + 1e-8, seed


def test_the_bound_of_one_optimal_run_is_not_above_the_policy_of_another():
    project = ss.read(shared("psplib/j30.zip") / "j3024_4.sm", durations="gamma:var=3")
    given = {"policy": "linear", "threads": 1, "validate": 1, "node_limit": 500_000}
    runs = [ss.solve(project, options={"initial_solution": on}, **given) for on in (True, False)]
    assert [(run.status, run.gap) for run in runs] == [("optimal", 0)] * 2
    assert max(run.lower_bound for run in runs) <= min(53.406054, *(r.objective for r in runs))


@pytest.mark.parametrize(("name", "most"), [("es", 7), ("preselective", 3)])
def test_sets_whose_children_do_not_fit_in_the_partition_keep_them_all(name, most, monkeypatch):
    monkeypatch.setattr(cost_partitioning, "_MOST_OPTIONS", most)
    for seed, best in mid_sized.optima(name).items():
        project, scenarios, objective = mid_sized.case(seed)
        given = {"policy": name, "scenarios": scenarios, "objective": objective}
        ceiling = best * (1 + 2e-5) + 1e-9
        result = solve_below(monkeypatch, ceiling, project, node_limit=200_000, **given)
        assert result.objective == pytest.approx(best, rel=1e-5), seed


@pytest.mark.parametrize("name", CLASSES)
def test_a_search_that_is_cut_short_has_a_valid_bound(name):
    for seed, best in list(mid_sized.optima(name).items())[::2]:
        project, scenarios, objective = mid_sized.case(seed)
        given = {"policy": name, "scenarios": scenarios, "objective": objective, "validate": 1}
        options = {"initial_solution": False}
        for limit in (3, 30, 150):
            result = ss.solve(project, node_limit=limit, threads=1, options=options, **given)
            assert result.lower_bound <= best + 1e-8, (seed, limit)


@pytest.mark.parametrize(
    ("name", "algorithm"), [*mid_sized.PUBLISHED.items(), ("es", "bb-n"), ("es", "bb-dq-l")]
)
def test_a_published_algorithm_finds_the_optimum_of_the_default_search(
    name, algorithm, monkeypatch
):
    proved = 0
    for seed in range(24):
        project, scenarios, objective = mid_sized.case(seed)
        given = {"scenarios": scenarios, "objective": objective, "node_limit": 3000}
        best = ss.solve(project, policy=name, threads=1, validate=1, **given)
        if algorithm.startswith("bb"):
            result = ss.solve(project, algorithm=algorithm, validate=1, **given)
        else:
            ceiling = best.objective * (1 + 2e-5) + 1e-9
            result = solve_below(monkeypatch, ceiling, project, algorithm=algorithm, **given)
        if best.status == "optimal" and result.stopped is None:
            assert result.objective == pytest.approx(best.objective, rel=1e-5), seed
            proved += 1
    assert proved >= 5


def test_an_optimum_that_depends_on_adding_up_the_costs_of_sets(monkeypatch):
    project = ss.read(shared("psplib/j30.zip") / "j3039_2.sm", durations="gamma:var=3")
    result = solve_below(monkeypatch, 56.384, project, policy="es", node_limit=1_000_000)
    assert result.objective == pytest.approx(56.3823, abs=1e-4)


@kernel
def partition_costs(partition, costs):
    return cost_partitioning.partition_costs(partition, costs)


def test_the_costs_of_sets_add_up_to_no_more_than_their_cheapest_combination():
    random, project = np.random.default_rng(0), ss.Project([ss.Job("a", 1)])
    goal, gained = goal_of(Mean(), ss.Scenarios(project, np.ones((1, 16)))), 0
    for _ in range(600):
        sets, children = random.integers(2, 5), random.integers(1, 4)
        count = sets * children
        excess = random.exponential(1, (count, 16)) * (random.random((count, 16)) < random.random())
        excess *= random.choice([0.3, 1, 5], (count, 1))
        choices = product(*np.arange(count).reshape(sets, children))
        cheapest = min(excess[list(choice)].max(axis=0).mean() for choice in choices)
        costs = new_cost_model(goal, 1)
        partition = cost_partitioning.new_partition(costs)
        partition.state["count"], partition.excess[:count] = count, excess
        partition.options["viable"][:count] = True
        partition.options["end"][:count] = (np.arange(count) // children + 1) * children
        costs.weights[0], costs.state["gap_to_incumbent"] = 1 / 16, cheapest * (1 + 1e-5) + 1e-9
        assert partition_costs(partition, costs) == -1
        assert partition.state["gain"][0] <= cheapest * (1 + 1e-5)
        gained += (
            partition.state["gain"][0] > excess.mean(axis=1).reshape(sets, -1).min(axis=1).max()
        )
    assert gained > 300


def test_a_job_based_state_is_dropped_only_if_no_continuation_gains_by_it():
    """A continuation ends at the latest of a state's times, each with a tail added."""
    random, project = np.random.default_rng(0), ss.Project([ss.Job(job, 1) for job in range(3)])
    scenarios = ss.Scenarios(project, np.ones((3, 64)))
    model, goal, dropped = model_of(project, scenarios, np.float32), goal_of(Mean(), scenarios), 0
    height, tails = FIRST_OPEN + 2, 100.0 * np.array(list(product((0, 1), repeat=3)))
    for _ in range(300):
        layer = layer_for(model, 100_000)
        states = 20 + random.random((2, height, 64)) * random.choice([0.1, 9], (2, height, 1))
        states[1] += random.uniform(0, 3)
        for state, times in enumerate(states):
            layer.first[state], layer.height[state] = state * height, height
            layer.times[state * height : (state + 1) * height] = times
            admit(goal, np.inf, layer, True)
        if layer.used["states"][0] == 1:
            ends = (states[:, None, CLOCK:] + tails[..., None]).max(axis=2).mean(axis=2)
            leads = (states[1, CLOCK:] - states[0, CLOCK:]).min(axis=0)
            assert (ends[0] <= ends[1] + 1e-4).all() and leads.mean() >= -1e-4
            dropped += 1
    assert dropped > 20
