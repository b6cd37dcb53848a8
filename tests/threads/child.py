"""Checks that may crash or hang their process. It reads one a line, and answers with a line."""

import faulthandler
import json
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import patch

import pytest

import stochsched as ss
from stochsched.solvers import run as solver_run

THREADS = 8
# Compiling included. A check that takes longer has threads that wait for each other.
_PATIENCE_SECONDS = 600


def sound_on_eight_threads(label):
    from tests.threads.requests import REQUESTS, project

    kind, request = REQUESTS[label]
    given = project(kind)
    sample = ss.sample(given, 128, 0, "latin")
    size = {} if request.get("policy") == "markov" else {"scenarios": len(sample)}
    with _bounds_claimed() as bounds:
        result = ss.solve(given, threads=THREADS, validate=64, **size, **request)
    assert result.status in ("optimal", "feasible")
    assert request.get("policy", "auto") in ("auto", result.policy.policy_class)
    assert result.policy.violation(given) is None
    assert (bounds[0] or 0) <= result.objective * (1 + 1e-5)
    if result.policy_class == "markov":
        alone = ss.solve(given, threads=1, validate=64, **request)
        assert (result.status, result.objective) == ("optimal", alone.objective)
    elif result.policy_class != "lookahead":
        objective = request.get("objective", result.objective_name)
        again = ss.evaluate(given, result.policy, objective=objective, scenarios=sample).validation
        assert again.objective == pytest.approx(result.objective, rel=1e-9)


@contextmanager
def _bounds_claimed():
    """A result's bound is lowered to its value, which would hide an invalid one."""
    from stochsched.solvers import concluding

    def conclude(result, problem, outcome):
        bounds.append(problem.incumbent.valid_bound)
        return concluding.conclude(result, problem, outcome)

    bounds = []
    with patch.object(solver_run, "conclude", conclude):
        yield bounds


def optimal_as_on_one_thread(policy, jobs, seed):
    given = ss.generate_progen(jobs, resource_factor=0.75, resource_strength=0.25, seed=seed)
    request = {"policy": policy, "scenarios": 64, "validate": 1, "time_limit": 300}
    alone, together = (ss.solve(given, threads=count, **request) for count in (1, THREADS))
    assert alone.status == together.status == "optimal"
    assert together.objective == pytest.approx(alone.objective, rel=1e-5)
    assert together.policy.violation(given) is None
    return together.nodes


def same_from_the_users_threads():
    """The threads also meet in the first import, and in the project's empty caches."""
    start = threading.Barrier(THREADS)
    classes = ["linear", "es", "resource-based", "job-based", "pos", "preselective", "auto"]

    def work(project, number):
        policy = classes[number % len(classes)]
        request = {"scenarios": 32, "validate": 64, "node_limit": 150, "threads": 1}
        result = ss.solve(project, policy=policy, seed=number, **request)
        found = [result.objective, result.policy]
        for now in range(1, 4):
            starts, finishes, _ = result.policy.simulate(project)
            progress = _progress(project, starts[:, 0], finishes[:, 0], now + number)
            evaluation = ss.evaluate(project, result.policy, scenarios=64, progress=progress)
            found.append(evaluation.validation.mean)
        return found

    def work_at_once(number):
        start.wait()
        return work(shared, number)

    shared, private = (ss.generate_progen(24, resource_strength=0.2, seed=5) for _ in range(2))
    with ThreadPoolExecutor(THREADS) as pool:
        together = list(pool.map(work_at_once, range(THREADS)))
    assert together == [work(private, number) for number in range(THREADS)]


def _progress(project, starts, finishes, now):
    def until_now(times):
        return {id: float(time) for id, time in zip(project.ids, times, strict=True) if time <= now}

    return ss.Actuals(started=until_now(starts), finished=until_now(finishes), now=now)


def main():
    sys.setswitchinterval(1e-5)
    faulthandler.enable()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        faulthandler.dump_traceback_later(_PATIENCE_SECONDS, exit=True)
        try:
            answer = {"value": globals()[name](*arguments)}
        except Exception:
            answer = {"failure": traceback.format_exc()}
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
