"""The policies that react, on PSPLIB. It goes on where it was stopped.

optima  markov on j30, against the stored optima
j60     markov on j60, within 60 s each
gain    what lookahead gains on j120, in points of the critical path, beside plain paired runs
near    how far lookahead and its base are above the optimum on j30, in runs paired with markov
costs   the same for five other classes, by resource strength
"""

import argparse
import csv
import time
from functools import partial

import numpy as np

import stochsched as ss
from stochsched.evaluation.lookahead_gain import gain_of
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy
from stochsched.stopping import StoppingRule
from studies import harness
from studies.stored_rows import stored

CLASSES = ("job-based", "es", "linear", "preselective", "auto")


def exact(name: str) -> dict[str, object]:
    project = harness.read_psplib(name, "exp")
    result = ss.solve(project, policy="markov", time_limit=60 / 0.9, threads=1, validate=1)
    found = {"status": result.status, "value": result.objective, "seconds": result.seconds}
    return found | dict(result.details)


def base_of(name: str, law: str, flags: argparse.Namespace) -> ss.Policy:
    path = flags.out / "reacting" / f"base_{name}_{law}_{flags.seconds}.json"
    if not path.exists():
        project = harness.read_psplib(name, law)
        found = ss.solve(
            project, policy="resource-based", time_limit=flags.seconds, threads=1, validate=1
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        found.policy.save(path)
    return ss.load_policy(path)


def gain(name: str, law: str, flags: argparse.Namespace) -> dict[str, float]:
    project, base = harness.read_psplib(name, law), base_of(name, law, flags)
    is_small, clock, began = name.startswith("j30"), StoppingRule(), time.process_time()
    found = gain_of(project, LookaheadPolicy(base, 2048 if is_small else 512), flags.runs, 0, clock)
    row = {
        "gain": found.mean,
        "paired": float(found.differences.mean()),
        "ms": 1000 * (time.process_time() - began) / max(1, found.decisions),
        "critical_path": project.critical_path,
    }
    if is_small:
        best = ss.solve(project, policy="markov", time_limit=60, threads=1, validate=50_000)
        own = ss.evaluate(project, base, scenarios=50_000).validation.mean
        row |= {"optimum": best.objective, "excess": own - best.validation.mean}
    return row


def costs(name: str, seconds: float) -> list[float]:
    solve = partial(ss.solve, harness.read_psplib(name, "exp"), threads=1, validate=20_000)
    best = solve(policy="markov", time_limit=60)
    means = (solve(policy=kind, time_limit=seconds).validation.mean for kind in CLASSES)
    return [100 * (mean - best.validation.mean) / best.objective for mean in means]


def interval(values: list[float]) -> str:
    return "{:.2f} ± {:.2f}".format(*harness.mean_and_error(values))


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument(
        "part", nargs="?", choices=["optima", "j60", "gain", "near", "costs"], default="near"
    )
    parser.add_argument("--every", type=int, default=1, help="take every so many groups")
    parser.add_argument("--groups", type=int, nargs="+", default=range(33, 49), help="of j60")
    parser.add_argument("--laws", nargs="+", default=["u1", "u2", "exp"], help="on j120")
    parser.add_argument("--seconds", type=float, default=10.0, help="for the base")
    parser.add_argument("--runs", type=int, default=50)
    flags = parser.parse_args()
    if flags.quick:
        flags.every, flags.seconds, flags.runs, flags.groups = 61, 0.1, 2, [45]
    keep, budget = partial(stored, flags.out / "reacting"), (flags.seconds, flags.runs)
    if flags.part == "optima":
        with harness.data("stochastic/j30-exponential-optima.csv").open(encoding="utf-8") as file:
            known = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
        names = harness.psplib_names("j30", range(1, 11), flags.every)
        rows = {name: keep((name,), partial(exact, name)) for name in names}
        worst = max(abs(row["value"] - known[name]) for name, row in rows.items())
        table = [[len(rows), worst, sum(row["seconds"] for row in rows.values())]]
        harness.print_table("markov on j30", ["Instances", "Largest difference", "Seconds"], table)
    elif flags.part == "j60":
        names, fields = [f"j60{k}_4" for k in flags.groups], ["status", "seconds", "states"]
        table = [[name, *map(keep((name,), partial(exact, name)).get, fields)] for name in names]
        harness.print_table("markov on j60", ["Instance", *fields], table)
    elif flags.part == "costs":
        keys = [(f"j30{group}_4", flags.seconds) for group in harness.MIDDLE_COMPLEXITY]
        found = [keep(("costs", *key), partial(costs, *key)) for key in keys]
        means = np.reshape(found, (-1, len(harness.STRENGTHS), len(CLASSES))).mean(axis=0)
        table = [[s, *row] for s, row in zip(harness.STRENGTHS, means.tolist(), strict=True)]
        harness.print_table("% above the optimum", ["Strength", *CLASSES], table)
    elif flags.part == "gain":
        table = []
        for law in flags.laws:
            names = harness.psplib_names("j120", [4], flags.every)
            found = [keep((name, law, *budget), partial(gain, name, law, flags)) for name in names]
            points = [[100 * r[k] / r["critical_path"] for r in found] for k in ("gain", "paired")]
            table.append([law, len(names), *map(interval, points), max(r["ms"] for r in found)])
        header = ["Laws", "Instances", "Gain", "In plain paired runs", "Most CPU ms a decision"]
        harness.print_table("Lookahead on j120, ± standard error", header, table)
    else:
        names = harness.psplib_names("j30", [4], flags.every)
        found = [keep((name, "exp", *budget), partial(gain, name, "exp", flags)) for name in names]
        above = np.array([[r["excess"], r["excess"] - r["gain"]] for r in found]).T
        shares = 100 * above / [r["optimum"] for r in found]
        header, table = ["Instances", "Base", "Lookahead"], [[len(names), *map(interval, shares)]]
        harness.print_table("% above the optimum on j30, ± standard error", header, table)


if __name__ == "__main__":
    main()
