"""A fault of ours is not blamed on the input, and does not cost the policy found so far."""

import pickle
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import stochsched as ss
from stochsched.comparison import comparing
from stochsched.comparison.results import Run
from stochsched.solvers import rescue, what_if
from stochsched.solvers import run as solver_run
from stochsched.solvers.exact.waiting_tree import search
from stochsched.stopping import OutOfTime
from tests.cli.running import run

PROJECT = ss.generate_progen(16, resource_factor=1.0, resource_strength=0.2, seed=1)
SAMPLE = ss.sample(PROJECT, 32, 0, "latin")
ORDER = [PROJECT.ids[job] for job in PROJECT.order()]
QUICK = {"scenarios": 32, "validate": 8, "node_limit": 200, "threads": 1}
HOUSE = Path(ss.__file__).parent / "examples" / "house.csv"


def fail(*_, **__):
    raise IndexError("index 9 is out of bounds")


def deadlocked(project):
    first, second = project.ids[1:3]
    return ss.LinearPolicy([ss.Wait(first, second), ss.Wait(second, first)])


def after_the_search(monkeypatch, mishap):
    """Let this happen to the problem once the algorithm has run. Returns its values before."""
    real, values = solver_run.run_to_the_end, []

    def faulty(run, options, problem):
        outcome = real(run, options, problem)
        values.append(problem.incumbent.value)
        mishap(problem)
        return outcome

    monkeypatch.setattr(solver_run, "run_to_the_end", faulty)
    return values


def offer_a_deadlock(problem):
    problem.incumbent.offer(deadlocked(problem.project), 0.0)


def failure_of(project=PROJECT, **request):
    with pytest.raises(ss.InternalError) as caught:
        ss.solve(project, **QUICK | request)
    assert not isinstance(caught.value, ss.InputError)
    return caught.value


def check_sound(result):
    evaluation = ss.evaluate(PROJECT, result.policy, scenarios=SAMPLE)
    assert evaluation.feasible
    assert evaluation.validation.mean == pytest.approx(result.objective)
    assert (result.status, result.stopped) == ("feasible", "internal error")
    assert result.lower_bound is result.validation is None


@pytest.mark.parametrize("policy", ["auto", "linear", "es", "job-based", "resource-based", "pos"])
@pytest.mark.parametrize("mishap", [offer_a_deadlock, fail])
def test_the_best_sound_policy_is_kept(monkeypatch, policy, mishap):
    values = after_the_search(monkeypatch, mishap)
    result = failure_of(policy=policy).result
    check_sound(result)
    assert result.objective <= values[0] * (1 + 1e-6)
    assert policy in ("auto", result.policy.policy_class)


def test_a_policy_that_overloads_a_resource_is_passed_over(monkeypatch):
    after_the_search(monkeypatch, lambda problem: fail(problem.offer(ss.EarliestStartPolicy())))
    check_sound(failure_of(policy="es").result)


def test_the_best_list_is_written_out_if_the_search_for_lists_fails(monkeypatch):
    whole = ss.solve(PROJECT, policy="linear", **QUICK)
    monkeypatch.setattr(search, "write_out", fail)
    result = failure_of(policy="linear").result
    check_sound(result)
    assert result.objective == pytest.approx(whole.objective, rel=1e-6)


def test_a_failure_before_any_policy_gives_none(monkeypatch):
    monkeypatch.setattr(solver_run, "run_to_the_end", fail)
    failure = pickle.loads(pickle.dumps(failure_of()))
    assert (failure.result.status, failure.result.policy) == ("unknown", None)
    assert "IndexError in stochsched.solvers.running, line " in str(failure)


def test_the_policy_for_a_project_under_way_is_for_the_whole(monkeypatch):
    after_the_search(monkeypatch, fail)
    progress = ss.Actuals(started={"1": 0, "3": 0}, finished={"1": 0}, now=0.5)
    policy = failure_of(policy="linear", progress=progress).result.policy
    assert ss.evaluate(PROJECT, policy, progress=progress, scenarios=8).feasible


def test_a_failure_of_what_if_keeps_the_main_result(monkeypatch):
    main = ss.solve(PROJECT, policy="es", **QUICK)
    after_the_search(monkeypatch, lambda p: p.project.capacities == PROJECT.capacities or fail())
    assert failure_of(policy="es", what_if=True).result.policy == main.policy
    monkeypatch.setattr(what_if, "with_one_more", fail)
    assert failure_of(policy="es", what_if=True).result.policy == main.policy


class Own:
    def __init__(self, method, answer):
        setattr(self, method, answer)


def test_an_error_in_the_users_code_is_theirs_and_one_beside_it_is_ours(monkeypatch):
    for own in ({"rules": iter([Own("on_progress", fail)])}, {"objective": Own("value", fail)}):
        with pytest.raises(IndexError):
            ss.solve(PROJECT, **QUICK, **own)
    after_the_search(monkeypatch, lambda p: p.incumbent.replace(deadlocked(p.project), 0.0))
    check_sound(failure_of(rules=[Own("on_progress", lambda _: False)]).result)


@pytest.mark.parametrize("method", ["bound", "value", "of_completions"])
@pytest.mark.parametrize("policy", ["linear", "job-based"])
def test_the_users_code_must_return_a_number(method, policy):
    own = Own(method, lambda *_: None)
    request = {"rules": [own]} if method == "bound" else {"objective": own}
    with pytest.raises(ss.InputError, match='must return a number, not "None"'):
        ss.solve(PROJECT, policy=policy, **QUICK, **request)


@pytest.mark.parametrize(
    "method", ["dominated", "bound", "choose", "on_progress", "value", "of_completions"]
)
def test_a_method_that_takes_too_few_arguments_is_the_users_fault(method):
    own = Own(method, lambda: 0)
    request = {"objective": own} if method in ("value", "of_completions") else {"rules": [own]}
    with pytest.raises(TypeError, match="takes 0 positional arguments"):
        ss.solve(PROJECT, policy="linear", **QUICK, **request)


@pytest.mark.parametrize("method", ["dominated", "on_progress", "choose"])
def test_an_array_is_no_answer_from_a_rule(method):
    with pytest.raises(ss.InputError, match="must return"):
        ss.solve(PROJECT, policy="linear", rules=[Own(method, lambda *_: np.ones(3))], **QUICK)


@pytest.mark.parametrize("policy", ["auto", "linear", "job-based", "resource-based", "pos"])
def test_an_objective_that_is_never_a_number_is_bad_input(policy):
    with pytest.raises(ss.InputError, match="returned NaN"):
        ss.solve(PROJECT, policy=policy, objective=Own("value", lambda *_: np.nan), **QUICK)


def test_our_fault_inside_a_library_is_ours_beside_the_users_code(monkeypatch):
    monkeypatch.setattr(solver_run, "conclude", np.quantile)
    check_sound(failure_of(rules=[Own("on_progress", lambda _: False)]).result)


def test_a_slow_conversion_does_not_cost_the_policy_at_hand(monkeypatch):
    def using_up_the_time(problem, *_):
        problem.stopping.cancel("time limit")
        raise OutOfTime

    def leave_a_side_search(problem):
        problem.subproblem(problem.stopping, policy_class="job-based").offer(
            ss.JobBasedPolicy(ORDER)
        )
        fail()

    values = after_the_search(monkeypatch, leave_a_side_search)
    monkeypatch.setattr(rescue, "in_class", using_up_the_time)
    assert failure_of(policy="es").result.objective == pytest.approx(values[0], rel=1e-6)


@pytest.mark.parametrize(("error", "status"), [("InternalError: …", 70), ("no such file", 2)])
def test_a_comparison_in_which_every_run_failed_says_whose_fault_it_is(
    monkeypatch, tmp_path, error, status
):
    failed = Run("house", "auto", "auto", None, "error", error=error)
    monkeypatch.setattr(comparing, "compare", lambda *_, **__: Mock(runs=[failed], settings={}))
    assert run("compare", HOUSE, "--out", tmp_path, "--json").status == status


@pytest.mark.parametrize("command", [["solve"], ["solve", "--json"], ["worst-case"]])
def test_the_command_writes_the_policy_and_exits_with_its_own_status(
    monkeypatch, tmp_path, command
):
    after_the_search(monkeypatch, offer_a_deadlock)
    out = tmp_path / "policy.json"
    ending = run(*command, HOUSE, "--node-limit", 50, "--out", out)
    assert ending.status == 70
    assert "Internal error: stochsched has failed, through no fault of your input" in ending.err
    assert "Traceback" not in ending.err
    assert "--json" not in command or ending.json["stopped"] == "internal error"
    monkeypatch.undo()
    assert run("evaluate", HOUSE, out).status == 0


def test_a_failure_outside_a_search_has_that_status_too(monkeypatch):
    monkeypatch.setattr(ss.Project, "critical_path", property(fail))
    ending = run("info", HOUSE)
    assert (ending.status, ending.err.count("\n")) == (70, 1)
    assert "IndexError" in ending.err


def test_the_command_leaves_the_traceback_of_the_users_rule(tmp_path):
    rule = tmp_path / "rule.py"
    rule.write_text("class Rule:\n    def on_progress(self, progress):\n        1 / 0\n")
    with pytest.raises(ZeroDivisionError):
        run("solve", HOUSE, "--rule", f"{rule}:Rule", "--node-limit", 50)


def test_a_deadlock_in_the_users_own_policy_is_still_bad_input():
    with pytest.raises(ss.InputError):
        deadlocked(PROJECT).simulate(PROJECT)
    with pytest.raises(ss.InputError, match="the initial policy is not feasible"):
        ss.solve(PROJECT, initial=deadlocked(PROJECT), **QUICK)
