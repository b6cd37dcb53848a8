import numpy as np
import pytest

import stochsched as ss
from stochsched.comparison.small_projects import smaller_cases


class UnrestrictedLemma4:
    """If some eligible job has all of its partners listed, one such job must come next."""

    def __init__(self, project):
        self.needs = {job.id: set(job.after) for job in project.jobs}
        for members in ss.minimal_forbidden_sets(project):
            for id in members:
                self.needs[id] |= members - {id}

    def dominated(self, node):
        *listed, newest = node.order
        settled = [id for id in self.needs if id not in listed and self.needs[id] <= set(listed)]
        return bool(settled) and newest != min(settled)


class SumOfDurations:
    def bound(self, node):
        return node.scenarios.means.sum()


class CriticalPath:
    def bound(self, node):
        return node.objective.value(node.completions.max(axis=0), node.scenarios.probabilities)


class LargestSet:
    def choose(self, node, candidates):
        return max(candidates, key=len)


def value_with(rule, project, scenarios, loss):
    keywords = {"algorithm": loss.algorithm, "options": loss.options, "scenarios": scenarios}
    rules = [rule(project)] if rule else []
    return ss.solve(project, rules=rules, node_limit=10**5, validate=100, **keywords).objective


def test_the_unrestricted_lemma_4_cross_prunes_with_lemma_3():
    loss = ss.check_rule(UnrestrictedLemma4, algorithm="lin-pt", options={"settled-job": False})
    assert value_with(UnrestrictedLemma4, loss.project, loss.scenarios, loss) == loss.found
    assert loss.found is None or loss.found > loss.optimum
    assert loss.policy.violation(loss.project) is None
    for case in smaller_cases(loss.project, loss.scenarios):
        assert value_with(UnrestrictedLemma4, *case, loss) == value_with(None, *case, loss)


def test_the_unrestricted_lemma_4_is_sound_on_its_own():
    alone = {"settled-job": False, "same-selection": False}
    keywords = {"algorithm": "lin-pt", "options": alone, "projects": 30, "jobs": 5}
    assert ss.check_rule(UnrestrictedLemma4, **keywords) is None


def test_a_bound_that_is_too_high_is_exposed():
    loss = ss.check_rule(SumOfDurations(), policy="es", options={"critical-path": False})
    makespans = loss.policy.simulate(loss.project, loss.scenarios).makespans
    assert np.average(makespans, weights=loss.scenarios.probabilities) < loss.found
    assert "es-fs finds" in str(loss)


def test_sound_rules_pass_on_the_algorithms_that_can_run_them():
    options = {"critical-path": False, "single-machine": False}
    assert ss.check_rule([CriticalPath, LargestSet], options=options, projects=12, jobs=5) is None


def test_a_rule_that_never_prunes_is_reported():
    class Idle:
        def dominated(self, node):
            return False

    with pytest.warns(UserWarning, match="never changed"):
        ss.check_rule(Idle, policy="es", projects=2)


def test_the_default_search_can_be_checked():
    class LastIdFirst:
        def dominated(self, node):
            return node.order[0] != max(node.project.ids)

    found = ss.check_rule(LastIdFirst, policy="job-based", algorithm="auto")
    assert (found.algorithm, found.options) == ("auto", {"initial-solution": False})
    assert len(found.project.jobs) == 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"jobs": 50}, "from 3 to 10"),
        ({"projects": 0}, "projects"),
        ({"policy": "resource-based"}, "tree search"),
        ({"policy": "lineer"}, "linear"),
        ({"policy": "es"}, "node.order"),
    ],
)
def test_bad_requests(keywords, message):
    with pytest.raises(ss.InputError, match=message):
        ss.check_rule(UnrestrictedLemma4, **keywords)


class Shallow:
    def dominated(self, node):
        return node.depth >= 12


@pytest.mark.parametrize("policy", ["linear", "job-based"])
def test_a_rule_that_only_mid_sized_projects_refute_is_caught(policy):
    lines = []
    loss = ss.check_rule(
        Shallow, policy=policy, projects=1, jobs=3, mid_sized=4, report=lines.append
    )
    assert len(loss.project.jobs) > 7 and lines[0].startswith("The rule fired in ")
    given = {"scenarios": loss.scenarios, "policy": policy, "options": loss.options}
    ruled, plain = (ss.solve(loss.project, rules=own, **given) for own in ([Shallow()], []))
    assert plain.objective <= loss.optimum * (1 + 1e-5) < (ruled.objective or float("inf"))


def test_a_rule_that_seldom_fires_gets_a_warning():
    class Once:
        is_spent = False

        def bound(self, node):
            if self.is_spent or node.depth == 0 or node.incumbent == float("inf"):
                return 0
            self.is_spent = True
            return node.incumbent

    with pytest.warns(UserWarning, match="seldom fired, in 1 of 12 projects"):
        assert ss.check_rule(Once(), algorithm="es-fs", projects=12, mid_sized=0) is None


def test_a_bound_that_loses_the_optimum_counts_as_fired():
    class TooHigh:
        def bound(self, node):
            return 1.1 * node.objective.value(node.completions.max(axis=0), None)

    lines = []
    assert ss.check_rule(TooHigh, policy="es", projects=40, report=lines.append)
    assert "fired in 0" not in lines[0] and "at 0 of" not in lines[0]


class IdleBound:
    def bound(self, node):
        return 0.0


class IdleBoundAndRule(IdleBound):
    def dominated(self, node):
        return False


@pytest.mark.parametrize("algorithm", [None, "auto"])
@pytest.mark.parametrize("rule", [IdleBound, IdleBoundAndRule])
def test_an_idle_bound_does_not_count_as_fired(rule, algorithm):
    with pytest.warns(UserWarning, match="never changed a search"):
        ss.check_rule(rule, policy="linear", algorithm=algorithm, projects=12, mid_sized=0)
