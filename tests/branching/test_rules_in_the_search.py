"""Users' rules, in Python or compiled, inside the default searches."""

import time

import numba
import numpy as np
import pytest

import stochsched as ss
from tests.reference import mid_sized

CLASSES = list(mid_sized.PUBLISHED)
PROJECT = ss.generate_progen(22, resource_factor=1, resource_strength=0.25, seed=3)


def solve(project=PROJECT, **keywords):
    return ss.solve(project, **{"threads": 1, "validate": 1, "node_limit": 1500, **keywords})


class Idle:
    beside_built_in = True

    def dominated(self, node):
        return node.completions.min() < 0


class Undeclared:
    def dominated(self, node):
        return node.depth >= 4


class Zero:
    def bound(self, node):
        return 0


@ss.compiled_rule
def idle(node):
    return node.completions.min() < 0


@numba.njit
def mean_makespan(completions, probabilities):
    return sum([completions[:, k].max() * p for k, p in enumerate(probabilities)])


@ss.compiled_bound
def critical_path(node):
    return mean_makespan(node.completions, node.probabilities) * (1 - 1e-6)


@pytest.mark.parametrize("name", CLASSES)
def test_a_rule_that_never_fires_changes_nothing(name):
    plain = solve(policy=name, scenarios=32)
    for rules in ([Idle()], [Zero(), idle]):
        ruled = solve(policy=name, scenarios=32, rules=rules)
        assert all(tally.calls > 20 and tally.seconds > 0 for tally in ruled.pruning.values())
        for field in ("nodes", "policy", "lower_bound", "notes", "details", "rests_on"):
            assert getattr(ruled, field) == getattr(plain, field), field


def by_lot(node, decided):
    """It discards about one node in seven, by all that the node shows."""
    given = node.demands[:, 0].sum() + node.capacities[0] + node.links[:, 1].sum()
    times = node.completions[:, 1].sum() + node.durations[2, 1] + 16 * node.probabilities[0]
    lot = round(given + times + decided + 3 * node.depth + 16 * node.incumbent)
    return node.depth > 2 and lot % 7 == 0


compiled_lot = numba.njit(by_lot)


@ss.compiled_rule
def lot_of_waits(node):
    decided = (node.waiting * np.arange(len(node.waiting))).sum() + node.for_any.nonzero()[1].sum()
    return compiled_lot(node, decided)


@ss.compiled_rule
def lot_of_order(node):
    return compiled_lot(node, (node.order * np.arange(len(node.order))).sum())


class LotInPython:
    beside_built_in = True

    def dominated(self, node):
        project, index = node.project, node.project.index
        if isinstance(node, ss.OrderNode):
            decided = sum(k * index[id] for k, id in enumerate(node.order))
        else:
            decided = sum(k * index[wait.job] for k, wait in enumerate(node.waits))
            decided += sum(index[id] for wait in node.waits for id in wait.for_any)
        self.depth, self.incumbent, self.completions = node.depth, node.incumbent, node.completions
        self.durations, self.probabilities = node.scenarios.durations, [1 / 16]
        self.capacities = list(project.capacities.values())
        rows = [[job.demands.get(name, 0) for name in project.capacities] for job in project.jobs]
        self.demands = np.array(rows)
        self.links = np.array([(index[i], index[j.id]) for j in project.jobs for i in j.after])
        return by_lot(self, decided)


@pytest.mark.parametrize("how", ["linear", "es", "job-based", "lin-fs", "jbp-pt"])
def test_a_compiled_rule_sees_what_one_in_python_sees(how):
    sample = ss.Scenarios(PROJECT, ss.sample(PROJECT, 16).durations.round())
    given = {
        "scenarios": sample,
        "policy" if how in CLASSES else "algorithm": how,
        "node_limit": 400,
    }
    compiled = lot_of_order if how in ("job-based", "jbp-pt") else lot_of_waits
    one, other = (solve(rules=[rule], **given) for rule in (compiled, LotInPython()))
    counts = [found.pruning[found.rests_on[0]] for found in (one, other)]
    assert (counts[0].calls, counts[0].pruned) == (counts[1].calls, counts[1].pruned)
    assert counts[0].pruned > 3 and (one.nodes, one.policy) == (other.nodes, other.policy)


class Completions:
    """It notes where a node's completions are not those of its own waits."""

    beside_built_in, wrong, depths = True, 0, frozenset()

    def dominated(self, node):
        own = ss.PreselectivePolicy(node.waits).simulate(node.project, node.scenarios).completions
        self.wrong += not np.allclose(own, node.completions, rtol=1e-5)
        self.wrong += not 0 < node.depth <= len(node.waits)
        self.depths |= {node.depth}
        return False


@pytest.mark.parametrize("name", CLASSES[:3])
def test_on_eight_threads_each_node_is_shown_whole(name):
    solve(policy=name, scenarios=16, rules=[rule := Completions()], threads=8, node_limit=900)
    assert not rule.wrong and rule.depths >= {1, 2, 3}


@pytest.mark.parametrize("name", CLASSES)
def test_a_valid_bound_keeps_the_published_algorithms_optimum_on_eight_threads(name):
    cases = [(seed, best) for seed, best in mid_sized.optima(name).items() if seed % 3 != 2]
    for seed, best in cases[:4]:
        project, scenarios, _ = mid_sized.case(seed)
        given = {"scenarios": scenarios, "options": {"initial-solution": False}, "threads": 8}
        found = solve(project, policy=name, rules=[critical_path], node_limit=10**6, **given)
        assert (found.status, found.objective) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize("name", ["linear", "job-based"])
def test_a_proof_names_the_rule_that_it_rests_on_and_what_was_switched_off(name):
    found = solve(policy=name, rules=[Undeclared(), Zero()], scenarios=16, node_limit=10**5)
    notes = " ".join(found.notes)
    assert found.status == "optimal" and found.to_json()["rests_on"] == ["Undeclared"]
    assert 'The proof holds only if your rule "Undeclared" is sound' in notes
    part = {"linear": "layers", "job-based": "dominance between lists"}[name]
    assert part in found.details["switched_off"] and part in notes


def test_a_users_bound_raises_the_results_and_is_named():
    class High:
        def bound(self, node):
            return 0.999 * node.incumbent if node.depth else 0

    found = solve(policy="es", rules=[High()], node_limit=300)
    assert found.rests_on == ("High",) and found.gap < solve(policy="es", node_limit=300).gap


@pytest.mark.parametrize("name", ["linear", "job-based"])
def test_an_exception_reaches_the_caller_and_a_slow_rule_is_not_asked_past_the_limit(name):
    class Failing(Idle):
        def dominated(self, node):
            return 1 / 0

    class Slow(Idle):
        def dominated(self, node):
            time.sleep(0.05)

    with pytest.raises(ZeroDivisionError):
        solve(policy=name, rules=[Failing()], threads=8)
    found = solve(policy=name, rules=[Slow()], node_limit=None, time_limit=0.5)
    assert found.pruning["Slow"].calls <= 11


@numba.njit
def at(matrix, row):
    return matrix[row, 0]


def no_field(node):
    return node.width > 3


def no_numba(node):
    return ss.solve(node)


def writing(node):
    node.durations[0, 0] = 0
    return False


def by_zero(node):
    return 1 / (node.depth - 2) > 5


def too_far(node):
    return at(node.durations, 10**9) > 0


@pytest.mark.parametrize(
    ("function", "place", "line", "cause"),
    [
        (no_field, no_field, 1, 'no field "width". It has depth'),
        (no_numba, no_numba, 1, "cannot be compiled"),
        (writing, writing, 1, "read-only"),
        (by_zero, by_zero, 1, "divide by zero"),
        (too_far, at.py_func, 2, "index 1000000000 is out of bounds"),
    ],
)
def test_a_fault_in_a_compiled_rule_is_reported_with_its_line(function, place, line, cause):
    where = f"{__name__.rpartition('.')[2]}.py, line {place.__code__.co_firstlineno + line}"
    rule = ss.compiled_rule(function)
    for use in (lambda: solve(policy="es", rules=[rule]), lambda: ss.check_rule(rule)):
        with pytest.raises(ss.InputError, match=f"{where}: .*{cause}"):
            use()


def test_a_compiled_rule_for_lists_is_refused_where_there_are_none():
    with pytest.raises(ss.UnsupportedError, match=r"reads node\.order"):
        solve(policy="es", rules=[lot_of_order])
