"""The critical-path, Jensen and single-machine bounds, on the nodes of real searches."""

import math
from itertools import product

import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.critical_path import CriticalPathBound
from stochsched.bounds.jensen import JensenBound, expect_network, expected_of
from stochsched.bounds.single_machine import SingleMachineBound
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.objectives.compiled import goal_of, goal_value
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.names import statistic_named
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.network import network_of
from tests.reference.brute_force import makespans_under, objective_value, orders
from tests.reference.events import start_times
from tests.reference.projects import OBJECTIVES, random_project, random_scenarios

NO_PRUNING = dict.fromkeys(["initial-solution", "critical-path", "jensen", "single-machine"], False)
RULES = {"lin-pt": ["same-selection", "settled-job"], "jbp-pt": ["left-shift"]}


class Collector:
    def __init__(self):
        self.nodes = []

    def bound(self, node):
        self.nodes.append(node)
        return -math.inf


def whole_tree(project, scenarios, algorithm):
    collector = Collector()
    options = NO_PRUNING | dict.fromkeys(RULES.get(algorithm, []), False)
    keywords = {"scenarios": scenarios, "validate": scenarios, "node_limit": 10**5}
    ss.solve(project, algorithm=algorithm, options=options, rules=[collector], **keywords)
    return collector.nodes


def makespans_of(project, scenarios, algorithm, decisions):
    if algorithm == "jbp-pt":
        policy = ss.JobBasedPolicy(decisions)
        return [max(start_times(project, policy, row) + row) for row in scenarios.durations.T]
    waits = ss.LinearPolicy.from_order(project, decisions).waits if "pt" in algorithm else decisions
    return makespans_under(project, [(w.job, w.for_any) for w in waits], scenarios.durations)


@pytest.mark.parametrize("algorithm", ["prs-fs", "lin-fs", "es-fs", "lin-pt", "jbp-pt"])
def test_no_bound_exceeds_the_best_policy_below_its_node(algorithm):
    for seed in range(6):
        project = random_project(seed, jobs=4 if algorithm == "es-fs" else 5, density=0.3)
        scenarios = random_scenarios(project, seed)
        nodes = whole_tree(project, scenarios, algorithm)
        paths = [node.order if hasattr(node, "order") else node.waits for node in nodes]
        leaves = set(paths) - {path[:-1] for path in paths if path}
        if "pt" in algorithm:
            assert leaves == set(orders(project))
        best, exact = {}, {}
        for leaf in leaves:
            makespans = makespans_of(project, scenarios, algorithm, leaf)
            exact[leaf] = objective_value("mean", makespans, scenarios.probabilities)
            for depth in range(len(leaf) + 1):
                best[leaf[:depth]] = min(best.get(leaf[:depth], math.inf), exact[leaf])
        simulated = CriticalPathBound(Criterion(), scenarios)
        bounds = (JensenBound(), simulated, SingleMachineBound(project, scenarios))
        for node, path in zip(nodes, paths, strict=True):
            assert max(bound.bound(node) for bound in bounds) <= best[path] + 1e-4
            if path in leaves:
                assert simulated.bound(node) == pytest.approx(exact[path], abs=1e-4)


def test_example_4_where_mean_durations_are_no_bound():
    either = ss.Discrete([1, 9])
    jobs = [ss.Job(1, either), ss.Job(2, 0.5), ss.Job(3, either), ss.Job(4, 1, 1), ss.Job(5, 1, 3)]
    project = ss.Project(jobs, forbidden_sets=[[2, 4, 5]])
    policy, scenarios = ss.LinearPolicy([ss.Wait(2, [4, 5])]), ss.all_scenarios(project)
    assert policy.simulate(project).starts[1, 0] == 6
    assert policy.simulate(project, scenarios).starts[1].mean() == 4
    expected = expected_of(scenarios)
    expect_network(network_of(project, [Condition(1, (3, 4))]), expected)
    assert expected.heads.tolist() == [0, 2, 0, 5, 5]


def test_lemma_7_holds_for_preselective_policies_but_not_for_priority_policies():
    either = ss.Discrete([1, 5])
    jobs = [ss.Job(1, either), ss.Job(2, either), ss.Job(3, 3, 1), ss.Job(4, 3, 2)]
    project = ss.Project(jobs, forbidden_sets=[[3, 4]])
    scenarios = ss.all_scenarios(project)
    root = whole_tree(project, scenarios, "prs-fs")[0]
    assert SingleMachineBound(project, scenarios).bound(root) == 9
    assert ss.ResourceBasedPolicy("1234").simulate(project, scenarios).makespans.mean() == 8.5
    assert ss.solve(project, algorithm="prs-fs", scenarios=scenarios).objective >= 9


def test_a_part_of_a_machine_can_give_a_better_bound_than_all_of_it():
    late = [ss.Job(id, 5, "start", crane=1) for id in "ab"]
    project = ss.Project([ss.Job("start", 10), ss.Job("c", 1, crane=1), *late], {"crane": 1})
    scenarios = ss.all_scenarios(project)
    root = whole_tree(project, scenarios, "es-fs")[0]
    assert SingleMachineBound(project, scenarios).bound(root) == 20


@pytest.mark.parametrize("name", [*OBJECTIVES, "quantile:1", "quantile:0.01"])
def test_kernels_value_a_sample_as_the_definitions_do(name):
    project = ss.Project([ss.Job("a", 8)])
    for seed, count in product(range(6), (1, 16, 37, 270)):
        scenarios = random_scenarios(project, seed, count)
        makespans = scenarios.durations
        value = goal_value(goal_of(statistic_named(name), scenarios), padded(makespans, "f"), 0)
        wanted = objective_value(name, makespans[0].tolist(), scenarios.probabilities)
        assert value == pytest.approx(wanted, abs=1e-4)


def test_an_objective_that_returns_nan_is_refused():
    class Broken:
        def value(self, makespans, probabilities):
            return np.nan

    with pytest.raises(ss.InputError, match="NaN"):
        ss.solve(random_project(1), algorithm="lin-fs", objective=Broken(), node_limit=10)
