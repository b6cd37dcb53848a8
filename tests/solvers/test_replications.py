from functools import cache

import numpy as np
import pytest
from scipy import stats

import stochsched as ss
from stochsched.branching.incumbent import Incumbent
from stochsched.branching.outcome import Outcome
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.names import statistic_named
from stochsched.solvers.problem import Problem
from stochsched.solvers.replications import replicate
from stochsched.stopping import StoppingRule
from tests.cli.running import run
from tests.reference import brute_force

# Two crews for four jobs, of which two have a tail. Small samples often mislead.
LAWS = [[1, 9], [2, 7], [3, 6], [1, 8], [1, 6], [2, 4]]
PROJECT = ss.Project(
    [ss.Job(j, ss.Discrete(LAWS[j]), crew=1) for j in range(4)]
    + [ss.Job(j, ss.Discrete(LAWS[j]), after=[j - 4]) for j in (4, 5)],
    capacities={"crew": 2},
)
EVERY_OUTCOME = ss.all_scenarios(PROJECT)


@cache
def true_optimum(objective):
    return brute_force.optimum(PROJECT, EVERY_OUTCOME, "linear", objective)


def solved(**keywords):
    defaults = {"algorithm": "lin-fs", "scenarios": 8, "replications": 8, "node_limit": 100_000}
    return ss.solve(PROJECT, threads=1, validate=EVERY_OUTCOME, **defaults | keywords)


@pytest.mark.parametrize(("objective", "sampling"), [("mean", "latin"), ("tardiness:11", "plain")])
def test_the_bounds_cover_the_true_optimum_and_gap(objective, sampling):
    optimum, bounds, gaps, gap_bounds = true_optimum(objective), [], [], []
    for seed in range(30):
        result = solved(objective=objective, sampling=sampling, scenarios=4, seed=seed)
        found = result.details["replications"]
        assert found["proved"] == found["count"] == 8
        bounds.append(found["lower_bound"])
        gaps.append(result.validation.objective - optimum)
        gap_bounds.append(found["gap_bound"])
    assert np.mean(np.array(bounds) <= optimum) >= 0.9
    assert np.mean(np.array(gap_bounds) >= np.array(gaps) - 1e-9) >= 0.9
    assert max(gaps) > 0.05 and np.mean(bounds) > optimum - 1.5


def test_the_bounds_are_students_and_repeat():
    found = solved().details["replications"]
    bounds, values = np.array(found["sample_bounds"]), np.array(found["sample_values"])
    below = stats.ttest_1samp(bounds, 0, alternative="greater").confidence_interval()
    above = stats.ttest_1samp(values - bounds, 0, alternative="less").confidence_interval()
    assert (found["lower_bound"], found["gap_bound"]) == pytest.approx((below.low, above.high))
    assert found == solved().details["replications"]


def stand_in(search, nodes=1000, count=4):
    stopping = StoppingRule(node_limit=nodes)
    goal, scenarios = statistic_named("mean"), ss.sample(PROJECT, 8)
    problem = Problem(
        PROJECT, "linear", Criterion(goal), scenarios, True, 0, 1, stopping, Incumbent(stopping)
    )
    return replicate(problem, search, count)


def one_at_a_time(problem):
    problem.offer(ss.LinearPolicy([ss.Wait(str(j), (str(j - 1),)) for j in (1, 2, 3)]))
    problem.stopping.count(int(problem.stopping.node_limit))
    return Outcome()


def test_a_search_that_proves_nothing_still_gives_valid_bounds_within_its_share():
    seen = []

    def search(problem):
        seen.append(problem)
        return one_at_a_time(problem)

    outcome = stand_in(search)
    found = outcome.details["replications"]
    assert found["proved"] == 0 and "may be loose" in " ".join(outcome.notes)
    assert [round(problem.stopping.node_limit) for problem in seen] == [200] * 5
    assert len({problem.scenarios.durations.tobytes() for problem in seen}) == 5
    for problem, bound in zip(seen[1:], found["sample_bounds"], strict=True):
        assert 0 < bound <= brute_force.optimum(PROJECT, problem.scenarios, "linear")


def test_too_few_replications_give_no_bound():
    def greedy(problem):
        problem.stopping.count(1000)
        return one_at_a_time(problem)

    outcome = stand_in(greedy)
    assert "replications" not in outcome.details and "Only 0 of 4" in outcome.notes[0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"replications": 1}, "from 2 to"),
        ({"objective": "quantile:0.9"}, "an average over scenarios"),
        ({"objective": "cvar:0.9"}, "an average over scenarios"),
        ({"scenarios": EVERY_OUTCOME}, "not a given sample"),
    ],
)
def test_what_has_no_such_bound_is_refused(keywords, cause):
    with pytest.raises(ss.InputError, match=cause):
        solved(**keywords)


def test_certain_durations_need_no_replications():
    result = ss.solve(PROJECT.with_durations("fixed"), algorithm="lin-fs", replications=5)
    assert result.status == "optimal" and "no replication was needed" in " ".join(result.notes)


def test_the_command_shows_the_bounds(tmp_path):
    ss.write(PROJECT, tmp_path / "p.json")
    command = ["solve", tmp_path / "p.json", "--policy", "linear", "--replications", 3]
    command += ["--threads", 1, "--node-limit", 10_000]
    bound = run(*command, "--json").json["details"]["replications"]["lower_bound"]
    assert f"no linear policy has a mean below {bound:.5g}" in run(*command).out
