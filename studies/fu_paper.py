"""The experiments of Fu et al. (2012) on RCPSP/max, with normal durations and node limits.

guarantee  Each rule's robust makespan over the simulated quantile, for the default search.
rules      The paper's search under each rule (its Figures 6 and 8).
variants   Chaining and Ordering Generation (its Figure 9), beside our default.
failures   What a failure weight does to the chance of breaking a lag.

Quantiles are those of the makespans as executed, whether or not a lag is broken, because that is
what a robust makespan bounds. No figure depends on the machine's speed.
"""

import argparse
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import stochsched as ss
from stochsched.objectives.failures import without_maximum_lags
from stochsched.objectives.guarantees.law_objectives import RobustMakespan
from stochsched.objectives.guarantees.robust_makespan import RULES
from stochsched.solvers.robust.ordering import conflicting_pairs
from studies import harness
from studies.rcpsp_max import PAPER, PAPER_ITERATIONS, instances_of

AS_PUBLISHED = PAPER | {"cp-sat": "fallback"}
FRESH_SCENARIOS = 5000


class Run(NamedTuple):
    project: ss.Project
    policy: ss.Policy
    robust: float
    executed: ss.Estimate


def run(
    project: ss.Project, objective: str, options: Mapping[str, Any], nodes: int = PAPER_ITERATIONS
) -> Run | None:
    result = ss.solve(
        project, objective=objective, options=options, node_limit=nodes, validate=1, threads=1
    )
    print(f"{project.name} {objective} {dict(options)}: {result.objective}", flush=True)
    if result.policy is None or result.objective is None:
        return None
    waiting = without_maximum_lags(project)
    executed = ss.evaluate(waiting, result.policy, scenarios=FRESH_SCENARIOS).validation
    assert executed is not None
    return Run(project, result.policy, result.objective, executed)


def complete(rows: Sequence[Sequence[Run | None]]) -> list[list[Run]]:
    """For each setting, its runs on the instances on which every setting found a policy."""
    solved = [[run for run in row if run] for row in rows if all(row)]
    return [list(column) for column in zip(*solved, strict=True)]


def uncertain(projects: list[ss.Project], sigma: float = 1) -> list[ss.Project]:
    return [project.with_durations(f"normal:sd={sigma}") for project in projects]


def guarantee(projects: list[ss.Project], given: argparse.Namespace) -> None:
    rows = []
    for sigma, epsilon in product(given.sigmas, given.epsilons):
        (runs,) = complete([[run(p, f"robust:{epsilon}", {})] for p in uncertain(projects, sigma)])
        quantiles = np.array([r.executed.quantile(1 - epsilon) for r in runs])
        values = [[r.robust for r in runs]] + [
            [RobustMakespan(epsilon, rule).of_policy(r.project, r.policy) for r in runs]
            for rule in RULES
        ]
        exceeded = max(1 - r.executed.chance_by(r.robust) for r in runs)
        medians = [f"{median:.3f}" for median in np.median(values / quantiles, axis=1)]
        rows.append([sigma, epsilon, len(runs), *medians, f"{exceeded / epsilon:.2f}"])
    header = ["σ", "ε", "instances", "default", *RULES, "largest P(exceeded) / ε"]
    harness.print_table("Median of robust makespan / simulated quantile", header, rows)


def rules(projects: list[ss.Project], given: argparse.Namespace) -> None:
    names, rows = ("sla", "gnla", "gnla-39", "chernoff"), []
    for sigma, epsilon in product(given.sigmas, given.epsilons):
        columns = complete(
            [
                [run(project, f"robust:{epsilon}:{name}", AS_PUBLISHED) for name in names]
                for project in uncertain(projects, sigma)
            ]
        )
        robust = np.array([[r.robust for r in runs] for runs in columns])
        quantiles = [np.mean([r.executed.quantile(1 - epsilon) for r in runs]) for runs in columns]
        wins = (robust < robust[0]).sum(axis=1)
        for row in zip(names, np.median(robust, axis=1), wins, quantiles, strict=True):
            rows.append([sigma, epsilon, robust.shape[1], *row])
    header = ["σ", "ε", "instances", "rule", "median robust makespan", "below SLA's"]
    harness.print_table("The search under each rule", [*header, "mean simulated quantile"], rows)


def variants(projects: list[ss.Project], given: argparse.Namespace) -> None:
    ordering = {"ordering": True, "ordering-samples": given.ordering_samples}
    settings: dict[str, tuple[Mapping[str, Any], bool]] = {
        "flexible chaining": (AS_PUBLISHED, False),
        "basic chaining": (AS_PUBLISHED | {"chaining": "basic"}, False),
        "feedback chaining": (AS_PUBLISHED | {"chaining": "feedback"}, False),
        "slack chaining": (AS_PUBLISHED | {"chaining": "slack"}, False),
        "more iterations": (AS_PUBLISHED, True),
        "ordering": (AS_PUBLISHED | ordering, True),
        "ordering and feedback": (AS_PUBLISHED | ordering | {"chaining": "feedback"}, True),
        "earliest starts": (AS_PUBLISHED | {"starts": "earliest"}, False),
        "default": ({}, False),
    }
    runs = []
    for project in uncertain(projects):
        pairs = len(list(conflicting_pairs(project, project.nominal)))
        sampling = 2 * given.ordering_samples * pairs
        # Ordering Generation may use half of the nodes.
        more = sampling + max(sampling, PAPER_ITERATIONS)
        runs.append(
            [
                run(project, "robust:0.1", options, more if longer else PAPER_ITERATIONS)
                for options, longer in settings.values()
            ]
        )
    values = np.array([[r.robust for r in column] for column in complete(runs)])
    changes = [harness.mean_and_error(list(100 * (row / values[0] - 1))) for row in values]
    rows = [
        [name, f"{row.mean():.1f}", f"{change:+.1f} ± {error:.1f}"]
        for name, row, (change, error) in zip(settings, values, changes, strict=True)
    ]
    header = ["search", "mean robust makespan", "change in %, ± standard error"]
    harness.print_table(f"σ = 1, ε = 0.1, {values.shape[1]} instances", header, rows)


def failures(projects: list[ss.Project], given: argparse.Namespace) -> None:
    weights, rows = (0, 1, 4), []
    columns = complete(
        [
            [run(project, "robust:0.1", {"failure-weight": weight}) for weight in weights]
            for project in uncertain(projects)
        ]
    )
    for weight, runs in zip(weights, columns, strict=True):
        found = [
            ss.evaluate(r.project, r.policy, scenarios=FRESH_SCENARIOS).to_json() for r in runs
        ]
        chances = [
            f"{np.mean([figures[name] for figures in found]):.1%}"
            for name in ("failure_probability", "hindsight_failure_probability")
        ]
        rows.append([weight, f"{np.mean([r.robust for r in runs]):.1f}", *chances])
    header = ["failure-weight", "mean robust makespan", "a lag breaks", "even with hindsight"]
    harness.print_table(f"σ = 1, ε = 0.1, {len(columns[0])} instances", header, rows)


def main() -> None:
    parts = {part.__name__: part for part in (guarantee, rules, variants, failures)}
    flags = harness.parser(__doc__)
    flags.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    flags.add_argument("--sets", nargs="+", default=["j10", "j20", "j30"])
    flags.add_argument("--every", type=int, default=1, help="take every so many instances")
    flags.add_argument("--sigmas", nargs="+", type=float, default=[0.1, 0.5, 1, 2])
    flags.add_argument("--epsilons", nargs="+", type=float, default=[0.01, 0.05, 0.1, 0.2])
    flags.add_argument("--ordering-samples", type=int, default=100)
    given = flags.parse_args()
    if given.quick:
        given.sets, given.every, given.ordering_samples = ["j10"], 135, 5
        given.sigmas, given.epsilons = [1], [0.1]
    projects = [
        ss.read(instance.path, durations="fixed")
        for name in given.sets
        for instance in instances_of(name, given.every)
        if instance.status != "infeasible"
    ]
    for part in given.parts:
        parts[part](projects, given)


if __name__ == "__main__":
    main()
