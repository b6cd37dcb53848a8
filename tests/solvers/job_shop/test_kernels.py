"""The swaps, the annealing's shortcuts and the propagation, against plain recomputation."""

from itertools import pairwise

import numpy as np
import pytest

import stochsched as ss
from stochsched.branching.incumbent import Incumbent
from stochsched.instances.job_shop import Operation, job_shop, shop_of
from stochsched.objectives.compiled import goal_of
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.statistics import Mean
from stochsched.solvers.job_shop.annealing import anneal, new_batch, time_batch
from stochsched.solvers.job_shop.partial_solution import HEAD, machines_of, partial_solution_of
from stochsched.solvers.job_shop.propagation import propagate
from stochsched.solvers.job_shop.sequences import arrange, new_sequences
from stochsched.solvers.job_shop.tabu import TabuSearch
from stochsched.solvers.job_shop.tree import ShopTree
from stochsched.solvers.problem import Problem
from stochsched.stopping import StoppingRule
from tests.reference.brute_force import makespans_under
from tests.reference.shops import all_makespans, awkward_shop


def makespans_of(project, sequences, durations):
    jobs = [project.jobs[number] for number in sequences.order]
    queues = [
        [job.id for job in jobs if name in job.demands and job.duration]
        for name in project.capacities
    ]
    waits = [(later, [earlier]) for queue in queues for earlier, later in pairwise(queue)]
    return makespans_under(project, waits, durations)


@pytest.mark.parametrize("seed", range(4))
def test_the_tabu_search_knows_the_makespan_after_every_move(seed):
    project = awkward_shop(seed, routes=5, steps=4, machines=4)
    search = TabuSearch(project, shop_of(project), project.nominal, np.random.default_rng(seed))
    seen = []
    for makespan in search.run(StoppingRule(node_limit=60), threshold=np.inf):
        assert makespan == makespans_of(project, search.sequences, project.nominal[:, None])[0]
        seen.append(makespan)
    assert search.population[0].value <= min(seen)


@pytest.mark.parametrize("temperature", [0.0, 5.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_annealing_weighs_a_swap_exactly(seed, temperature):
    project = awkward_shop(seed, routes=5, steps=4, machines=4).with_durations("exp")
    shop, scenarios = shop_of(project), ss.sample(project, 32)
    sequences, batch = new_sequences(shop, np.random.default_rng(seed)), new_batch(20, 32)
    arrange(sequences, shop, np.arange(20))
    batch.durations[:] = scenarios.lanes
    time_batch(sequences, batch)
    means = [batch.makespans[0].mean()]
    for _ in range(150):
        links = sequences.before[:-1].copy()
        anneal(sequences, batch, goal_of(Mean(), scenarios), 0.0, temperature, 1)
        if (links != sequences.before[:-1]).any():
            truth = makespans_of(project, sequences, scenarios.durations)
            assert batch.through[0] == pytest.approx(truth, rel=1e-5)
            assert batch.makespans[0] == pytest.approx(truth, rel=1e-5)
            means.append(truth.mean())
    assert len(means) > 3
    assert (np.diff(means).max() > 1e-4) == (temperature > 0)


@pytest.mark.parametrize("seed", range(4))
def test_propagation_loses_no_solution_within_the_deadline(seed):
    project = ss.generate_jobshop(3, uncertainty=0, seed=seed) if seed % 2 else awkward_shop(seed)
    known = ss.Scenarios(project, project.nominal[:, None])
    makespans = sorted(row[0] for row in all_makespans(project, known.durations))
    for deadline in (makespans[0] - 1, makespans[0], makespans[len(makespans) // 3]):
        stopping, found = StoppingRule(), []
        problem = Problem(
            project, "es", Criterion(), known, False, 0, 1, stopping, Incumbent(stopping)
        )

        def on_leaf(_, makespan, found=found, ceiling=deadline + 0.5):
            found.append(makespan)
            return ceiling

        assert ShopTree(problem, project.nominal).search(deadline + 0.5, on_leaf)
        assert sorted(found) == [makespan for makespan in makespans if makespan <= deadline]


def test_edge_finding_sees_what_no_pair_of_jobs_shows():
    # The last job could precede either of the others, but not both, nor come between them.
    routes = [[Operation(1, 3), Operation(2, 12)], [Operation(1, 3), Operation(3, 12)]]
    project = job_shop([*routes, [Operation(1, 3)]], 3)
    graph = partial_solution_of(project, project.nominal)
    propagate(graph, machines_of(project), 2, -1, -1, 20.0)
    assert graph.time[HEAD, project.index["3.1"]] == 6
