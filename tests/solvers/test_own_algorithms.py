import time

import numpy as np
import pytest

import stochsched as ss
from tests.cli.running import run
from tests.interface import HOUSE
from tests.reference import features

PROJECT = ss.generate_progen(14, resource_strength=0.3, seed=1)
FILE = """
import numpy as np

def sampling(search):
    evaluator, random = search.evaluator("job-based"), np.random.default_rng(search.seed)
    project = search.project
    while not search.is_over:
        ranks = random.random((min(9, search.lists_left), len(project.jobs))).argsort()
        lists = np.array([project.order(own) for own in ranks])
        search.offer(evaluator.policy(lists[evaluator.values(lists).argmin()]))
"""
exec(FILE, _names := {"__name__": "__main__"})
sampling = _names["sampling"]


def test_it_gets_the_sample_and_the_budget_and_is_validated_and_bounded_like_ours():
    seen = []
    given = {"seed": 5, "scenarios": 30, "validate": 500}
    found = ss.solve(
        PROJECT, algorithm=lambda s: seen.append(s) or sampling(s), simulation_limit=3010, **given
    )
    sample = ss.sample(PROJECT, 30, 5)
    assert seen[0].seed == 5 and (seen[0].scenarios.durations == sample.durations).all()
    assert (found.simulations, found.stopped, found.overran) == (3000, "simulation limit", False)
    assert found.objective == pytest.approx(found.policy.simulate(PROJECT, sample).makespans.mean())
    assert found.validation == ss.evaluate(PROJECT, found.policy, scenarios=500, seed=5).validation
    best = ss.solve(PROJECT, policy="job-based", **given)
    assert PROJECT.critical_path < found.lower_bound <= best.objective <= found.objective
    assert found.run["seed"] == 5 and found.run["versions"]["numpy"] == np.__version__


def test_one_that_overruns_is_timed_and_flagged():
    def slow(search):
        time.sleep(0.3)
        return ss.ResourceBasedPolicy(search.project.ids)

    found = ss.solve(PROJECT, algorithm=slow, time_limit=0.05, validate=10)
    assert found.seconds >= 0.3 and found.overran and "overran" in found.notes[-1]
    assert (found.algorithm, found.policy_class) == ("slow", "resource-based")


def test_it_takes_every_feature_and_its_policy_is_for_the_whole_project():
    project, progress = features.case_with(features.FEATURES, 1)
    given = {"progress": progress, "objective": "weighted-tardiness"}
    found = ss.solve(project, algorithm=sampling, node_limit=30, validate=200, **given)
    checked = ss.evaluate(project, found.policy, scenarios=200, **given)
    assert checked.feasible and checked.validation == found.validation


@pytest.mark.parametrize(
    ("algorithm", "keywords", "cause"),
    [
        (lambda s: s.offer(ss.EarliestStartPolicy()), {}, "not feasible"),
        (lambda s: s.offer([0, 1]), {}, "takes a Policy"),
        (sampling, {"policy": "es"}, "offers a job-based policy, but the class is es"),
        (lambda s: [0, 1], {}, "returned a list"),
        (lambda: None, {}, "one argument"),
        ("none.py:mine", {}, "no such file"),
    ],
)
def test_a_mistake_is_named(algorithm, keywords, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.solve(PROJECT, algorithm=algorithm, node_limit=20, **keywords)


def test_its_exception_reaches_the_caller_and_no_offer_is_no_policy():
    with pytest.raises(ZeroDivisionError):
        ss.solve(PROJECT, algorithm=lambda search: 1 / 0)
    found = ss.solve(PROJECT, algorithm=lambda search: None)
    assert found.status == "unknown" and "offered no policy" in found.notes[0]


def test_the_command_takes_it_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Mine.py").write_text(FILE)
    ss.write(PROJECT, "p.json")
    command = (
        "solve p.json --algorithm Mine.py:sampling --node-limit 30 --seed 2 --out o.json --json"
    )
    answer = run(*command.split()).json
    same = ss.solve(PROJECT, algorithm=sampling, node_limit=30, seed=2)
    assert answer["objective"] == same.objective and ss.load_policy("o.json") == same.policy
    evaluated = run("evaluate", "p.json", "o.json", "--seed", "2", "--json").json
    assert evaluated["run"] == answer["run"] and answer["run"]["processor"]


def test_a_limit_on_counts_does_not_cost_it_the_bound():
    house = ss.read(HOUSE)
    own, ours = (
        ss.solve(house, policy="job-based", algorithm=one, node_limit=420, validate=1)
        for one in (sampling, "local-search")
    )
    assert own.nodes == 420 and own.lower_bound >= 0.995 * ours.lower_bound


def test_next_takes_a_policy_from_a_python_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "import stochsched as ss\nmine = ss.BatchPolicy(lambda seen: seen.eligible.argmax(1))"
    (tmp_path / "mine.py").write_text(text)
    assert run("next", str(HOUSE), "mine.py:mine", "--json").json["start_now"] == ["A", "B"]
