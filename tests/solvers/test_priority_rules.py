import pytest

import stochsched as ss
from stochsched.policies.policy import Policy

# a → d → e and b → e, and c alone. The critical path is 9.
ROWS = [("a", 2, ""), ("b", 6, ""), ("c", 1, ""), ("d", 3, "a"), ("e", 3, "bd")]
PROJECT = ss.Project([ss.Job(id, p, list(after), crew=1) for id, p, after in ROWS], {"crew": 2})


def by_rule(project, rule, **keywords):
    return ss.solve(
        project, algorithm="priority-rule", options={"rule": rule}, validate=16, **keywords
    )


@pytest.mark.parametrize(
    ("rule", "order", "listed"),
    [
        ("lft", "abdce", "abdce"),
        ("lst", "badec", "badec"),
        ("mslk", "beadc", "badec"),
        ("mts", "abdce", "abdce"),
        ("grpw", "bdaec", "badec"),
        ("spt", "cadeb", "cadbe"),
        ("slft", "abdce", "abdce"),
        ("slst", "badec", "badec"),
    ],
)
def test_each_rule_ranks_as_worked_out_by_hand(rule, order, listed):
    assert by_rule(PROJECT, rule).policy == ss.ResourceBasedPolicy(order)
    assert by_rule(PROJECT, rule, policy="job-based").policy == ss.JobBasedPolicy(listed)


def test_simulated_times_see_a_path_that_is_only_sometimes_longest():
    spread = ss.Discrete([0, 10])
    jobs = [ss.Job("a", 1), ss.Job("b", 1), ss.Job("c", 6, "a")]
    project = ss.Project([*jobs, ss.Job("d", spread, "b"), ss.Job("e", spread, "b")])
    assert [by_rule(project, rule).policy.order[0] for rule in ("lft", "slft")] == ["a", "b"]


def test_the_random_rule_follows_the_seed():
    orders = [by_rule(PROJECT, "random", seed=seed).policy.order for seed in (0, 0, 1)]
    assert orders[0] == orders[1] != orders[2]


@pytest.mark.parametrize("policy", ["auto", "resource-based", "job-based", "es"])
@pytest.mark.parametrize("law", ["u1", "exp", "fixed"])
def test_a_simulation_limit_is_kept_and_mostly_used(policy, law):
    project = ss.generate_progen(30, resource_factor=1, resource_strength=0.2).with_durations(law)
    for limit in (1, 7, 100, 3000):
        found = ss.solve(project, policy=policy, simulation_limit=limit, validate=16)
        assert found.simulations <= limit and found.stopped == "simulation limit"
    assert found.to_json()["simulations"] > 0.9 * limit
    again = ss.solve(project, policy=policy, simulation_limit=limit, validate=16, threads=2)
    assert again.policy == found.policy


def test_the_count_misses_no_simulation_but_those_for_the_record(monkeypatch):
    from stochsched.solvers.local import gradient

    seen, runner, trying = [], Policy.runner_for, gradient.try_lists

    def counting_runner(policy, *arguments):
        run = runner(policy, *arguments)
        if not isinstance(policy, ss.ResourceBasedPolicy):
            return run
        return lambda durations: seen.append(durations.shape[1]) or run(durations)

    def counting_trials(dispatcher, trials, *rest):
        seen.append(2 * trials.pairs)
        return trying(dispatcher, trials, *rest)

    monkeypatch.setattr(Policy, "runner_for", counting_runner)
    monkeypatch.setattr(gradient, "try_lists", counting_trials)
    project = ss.generate_progen(30, resource_strength=0.2).with_durations("exp")
    found = ss.solve(
        project, policy="resource-based", simulation_limit=4000, scenarios=201, validate=203
    )
    assert seen.count(201) <= len(found.history) + 1
    assert 3600 < sum(count for count in seen if count not in (201, 203)) <= found.simulations


def test_an_exact_search_refuses_the_limit():
    with pytest.raises(ss.UnsupportedError, match="limit on simulations"):
        ss.solve(PROJECT, algorithm="jbp-pt", simulation_limit=100)
