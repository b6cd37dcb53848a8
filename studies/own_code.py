"""What a researcher's own code costs: an idle rule, the `Evaluator` and the `Environment`.

Each figure stands beside the built-in way of doing the same, and is the best of a few turns that
alternate with it. Laws are Gamma of variance 3, and a sample has 200 scenarios.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import stochsched as ss
from studies.harness import parser, print_table, psplib_names, read_psplib

LIST_CLASSES = ("linear", "job-based", "resource-based", "es")


class Idle:
    def __init__(self, beside_built_in: bool) -> None:
        self.beside_built_in = beside_built_in

    def dominated(self, node: ss.Node) -> bool:
        return node.depth < 0


@ss.compiled_rule
def idle(node):
    return node.depth < 0


RULES = {"none": [], "compiled": [idle], "Python": [Idle(True)], "Python, safe": [Idle(False)]}


def best_rates(ways: Iterable[Callable[[], float]], turns: int) -> np.ndarray:
    ways = list(ways)
    return np.max([[way() for way in ways] for _ in range(turns)], axis=0)


def geometric_mean(rows: list) -> list[float]:
    return np.exp(np.log(rows).mean(axis=0)).tolist()


def nodes_a_second(project: ss.Project, policy: str, nodes: int, rules: list) -> float:
    found = ss.solve(project, policy=policy, rules=rules, node_limit=nodes, threads=1, validate=1)
    return found.nodes / found.seconds


def rule_speed(flags: argparse.Namespace) -> None:
    names, rows = ["j3013_4", "j3029_4", "j3045_4"][: 1 if flags.quick else 3], []
    nodes = 50 if flags.quick else 20_000
    for policy in ("linear", "preselective", "es", "job-based"):
        rates = []
        for project in map(read_psplib, names):
            way = partial(nodes_a_second, project, policy, nodes)
            rates.append(best_rates((partial(way, r) for r in [*RULES.values()][:3]), flags.turns))
        plain, *others = geometric_mean(rates)
        rows.append((policy, round(plain), *(100 * rate / plain for rate in others)))
    header = ("Class", "Nodes a second", "With a compiled rule, %", "With one in Python, %")
    print_table("A rule that never fires", header, rows)


def rule_proofs(flags: argparse.Namespace) -> None:
    projects = [read_psplib(name) for name in psplib_names("j30", [4], 47 if flags.quick else 3)]
    given = {"time_limit": 0.05 if flags.quick else flags.seconds, "threads": 1, "validate": 1}
    rows = []
    for policy in ("linear", "job-based"):
        solved = partial(ss.solve, policy=policy, **given)
        runs = ([solved(project, rules=own) for project in projects] for own in RULES.values())
        rows.append((policy, *(sum(one.status == "optimal" for one in own) for own in runs)))
    print_table(f"Proofs of {len(projects)}, with a rule that never fires", ("Class", *RULES), rows)


def rate_of_search(project: ss.Project, policy: str, seconds: float) -> float:
    given = {"algorithm": "local-search", "options": {"plans": False}, "threads": 1, "validate": 1}
    found = ss.solve(project, policy=policy, time_limit=seconds, **given)
    return found.simulations / found.seconds


def rate_of_evaluator(evaluator: ss.Evaluator, lists: np.ndarray) -> float:
    evaluator.values(lists[:1])
    began = time.perf_counter()
    evaluator.values(lists)
    return len(lists) * len(evaluator.scenarios) / (time.perf_counter() - began)


def evaluator_speed(flags: argparse.Namespace) -> None:
    """The lists are unrelated: each is by the earliest starts, disturbed by a duration or so."""
    rows, random = [], np.random.default_rng(0)
    for name in ("j30", "j120")[: 1 if flags.quick else 2]:
        names = psplib_names(name, [4], 47 if flags.quick else 13)[: 1 if flags.quick else None]
        for policy in LIST_CLASSES:
            rates = []
            for project in map(read_psplib, names):
                noise = random.normal(0, 5, (8 if flags.quick else 500, len(project.jobs)))
                keys = project.heads(project.nominal) + noise
                lists = np.array([project.order(key.argsort().argsort()) for key in keys])
                ways = (
                    partial(rate_of_search, project, policy, 0.05 if flags.quick else 1),
                    partial(rate_of_evaluator, ss.Evaluator(project, policy, 200), lists),
                )
                rates.append(best_rates(ways, flags.turns))
            ours, theirs = geometric_mean(rates)
            rows.append((name, policy, ours / 1e6, theirs / 1e6, 100 * theirs / ours))
    header = ("Set", "Class", "Local search", "Evaluator", "%")
    print_table("Million schedules a second", header, rows)


def rate_of_environment(environment: ss.Environment) -> float:
    """With the drawing of scenarios, and a rule that starts the first eligible job."""
    began, steps = time.perf_counter(), 0
    for _ in range(5):
        seen, done = environment.reset(), np.zeros(1, bool)
        while not done.all():
            (seen, _, done), steps = environment.step(seen.eligible.argmax(axis=1)), steps + 1
    return steps * environment.runs / (time.perf_counter() - began)


def rate_of_callback(project: ss.Project, runs: int) -> float:
    policy, began = ss.DynamicPolicy(lambda state: state.eligible[0]), time.perf_counter()
    policy.simulate(project, ss.sample(project, runs, method="plain"))
    return runs * len(project.jobs) / (time.perf_counter() - began)


def environment_speed(flags: argparse.Namespace) -> None:
    runs, rows = 16 if flags.quick else 1024, []
    for name in ("j301_2", "j3025_2", "j3048_2"):
        project = read_psplib(name)
        ways = (
            partial(rate_of_environment, ss.Environment(project, runs)),
            partial(rate_of_callback, project, runs),
        )
        ours, callback = best_rates(ways, flags.turns + 1).tolist()
        rows.append((name, ours / 1e6, callback / 1e6, ours / callback))
    header = ("Instance", "Environment", "DynamicPolicy", "Ratio")
    print_table(f"Million decisions a second, in {runs:,} runs", header, rows)


PARTS = {
    "rules": rule_speed,
    "proofs": rule_proofs,
    "evaluator": evaluator_speed,
    "environment": environment_speed,
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    arguments.add_argument("--turns", type=int, default=3)
    arguments.add_argument("--seconds", type=float, default=3, help="for each try at a proof")
    flags = arguments.parse_args()
    flags.turns = 1 if flags.quick else flags.turns
    for part in flags.parts:
        PARTS[part](flags)


if __name__ == "__main__":
    main()
