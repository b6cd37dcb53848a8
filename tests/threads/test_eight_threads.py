"""Eight threads that take turns often, in a child process whose kernels check every index."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES, REACTING_CLASSES
from tests.threads.requests import REQUESTS


class Child:
    """One process for many checks, since it takes seconds to load the kernels."""

    process = None

    def check(self, *call):
        self.process = self.process or subprocess.Popen(
            [sys.executable, "-m", "tests.threads.child"],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        print(json.dumps(call), file=self.process.stdin, flush=True)
        if not (line := self.process.stdout.readline()):
            pytest.fail(f"The process died with status {self.end()}.", pytrace=False)
        if "failure" in (answer := json.loads(line)):
            pytest.fail(answer["failure"], pytrace=False)
        return answer["value"]

    def end(self):
        with self.process as process:
            self.process = None
            process.kill()
        return process.returncode


@pytest.fixture(scope="module")
def child():
    yield (one := Child())
    if one.process:
        one.end()


def test_the_requests_name_every_class_and_algorithm():
    asked = [request for _, request in REQUESTS.values()]
    assert {request.get("algorithm") for request in asked} >= {*ALGORITHMS}
    assert {request.get("policy") for request in asked} >= {*POLICY_CLASSES, *REACTING_CLASSES}


@pytest.mark.parametrize("label", REQUESTS)
def test_the_policy_is_feasible_and_has_the_value_that_was_reported(child, label):
    child.check("sound_on_eight_threads", label)


@pytest.mark.parametrize(
    ("policy", "jobs"), [("linear", 26), ("preselective", 26), ("es", 26), ("job-based", 20)]
)
def test_each_optimum_equals_that_of_one_thread(child, policy, jobs):
    nodes = [child.check("optimal_as_on_one_thread", policy, jobs, seed) for seed in (0, 1, 3)]
    assert max(nodes) > 1000, "a tree this small is hardly shared out"


def test_users_may_solve_and_evaluate_one_project_from_their_own_threads(child):
    if child.process:
        child.end()
    child.check("same_from_the_users_threads")
