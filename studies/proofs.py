"""How many PSPLIB instances does the default exact search prove, and how fast?

Gamma laws of variance 3, 200 scenarios, no gap, one thread. Each run is added to a CSV file under
--out as it ends, and a run that is there already is not repeated, so a study can be done in parts.

--variants changes the instances. `lags` gives a fifth of the links a lag of 1 to 5, and `weights`
minimises the weighted completion time, with weights from 1 to 10.
"""

import argparse
import csv
import resource
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import stochsched as ss
from stochsched.comparison.plots import plot_proved
from studies.harness import parser, print_table, psplib_names, read_psplib

CLASSES = ("linear", "preselective", "es", "job-based")
FIELDS = ("instance", "policy", "status", "seconds", "nodes", "objective", "gap", "megabytes")


def with_lags(project: ss.Project, random: np.random.Generator) -> ss.Project:
    links = [(before, job.id) for job in project.jobs for before in job.after]
    chosen = random.choice(len(links), round(len(links) / 5), replace=False)
    lags = [ss.Lag(*links[k], int(random.integers(1, 6)), anchor="finish") for k in chosen]
    return replace(project, lags=lags)


def with_weights(project: ss.Project, random: np.random.Generator) -> ss.Project:
    return replace(project, weights={id: int(random.integers(1, 11)) for id in project.ids})


VARIANTS = {
    "plain": (lambda project, _: project, "mean"),
    "lags": (with_lags, "mean"),
    "weights": (with_weights, "weighted-completion"),
}


def stored_runs(path: Path) -> dict[tuple[str, str], dict[str, str]]:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(",".join(FIELDS) + "\n", encoding="utf-8")
    with path.open(newline="", encoding="utf-8") as file:
        return {(row["instance"], row["policy"]): row for row in csv.DictReader(file)}


def runs(
    names: list[str], policy: str, variant: str, flags: argparse.Namespace
) -> Iterator[dict[str, str]]:
    """`megabytes` is the peak of the whole process so far, so no run needed more."""
    path = flags.out / f"proofs_{variant}_{flags.seconds:g}s.csv"
    stored, (changed, objective) = stored_runs(path), VARIANTS[variant]
    for name in names:
        if (name, policy) not in stored:
            project = changed(read_psplib(name), np.random.default_rng(list(name.encode())))
            found = ss.solve(
                project,
                policy=policy,
                objective=objective,
                time_limit=flags.seconds,
                threads=1,
                validate=100,
            )
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            values = (found.status, found.seconds, found.nodes, found.objective, found.gap, peak)
            stored[name, policy] = dict(zip(FIELDS, map(str, (name, policy, *values)), strict=True))
            with path.open("a", newline="", encoding="utf-8") as file:
                csv.writer(file).writerow(stored[name, policy].values())
            print(name, policy, found.status, f"{found.seconds:.2f} s", flush=True)
        yield stored[name, policy]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--sets", nargs="+", default=["j30", "j60"])
    arguments.add_argument("--classes", nargs="+", default=CLASSES, choices=CLASSES)
    arguments.add_argument("--variants", nargs="+", default=["plain"], choices=VARIANTS)
    arguments.add_argument("--numbers", nargs="+", type=int, default=range(1, 11))
    arguments.add_argument("--every", type=int, default=1, help="take every so many groups")
    arguments.add_argument("--seconds", type=float, default=10)
    flags = arguments.parse_args()
    if flags.quick:
        flags.numbers, flags.every, flags.seconds = [1], 17, 0.3
    rows = []
    for set_name, variant in product(flags.sets, flags.variants):
        names, times = psplib_names(set_name, flags.numbers, flags.every), {}
        for policy in flags.classes:
            done = list(runs(names, policy, variant, flags))
            times[policy] = [float(run["seconds"]) for run in done if run["status"] == "optimal"]
            gaps = [100 * float(run["gap"]) for run in done if run["status"] != "optimal"]
            within_one = sum(seconds <= 1 for seconds in times[policy])
            near = len(times[policy]) + sum(gap <= 1 for gap in gaps)
            peak = max(int(run["megabytes"]) for run in done)
            gap = sum(gaps) / len(gaps) if gaps else "-"
            counts = len(names), len(times[policy]), within_one, near
            rows.append((set_name, variant, policy, *counts, gap, sum(gaps) / len(names), peak))
        picture = flags.out / f"proved_{set_name}_{variant}.png".replace("_plain", "")
        plot_proved(times, len(names), flags.seconds, picture)
    header = (
        "Set",
        "Variant",
        "Class",
        "Runs",
        "Proved",
        "Within 1 s",
        "Gap within 1%",
        "Mean gap if open, %",
        "Mean gap, %",
        "Peak MB",
    )
    print_table(f"Proofs in {flags.seconds:g} s", header, rows)


if __name__ == "__main__":
    main()
