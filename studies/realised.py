"""Beside recent published work, on its instances and its realised durations.

shops  the job shops of Infantes, Roussel, Pereira, Jacquet and Benazera (CPAIOR 2024)
lags   the runs of van den Houten, Planken, Freydell, Tax and de Weerdt (AAAI 2025)

A search sees the laws alone, on one thread, and for the lags with `delays=on`.
The study goes on where it was stopped.
"""

import argparse
import csv
import io
import math
import zipfile
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

import stochsched as ss
from studies import harness
from studies.rcpsp_max import instances_of
from studies.stored_rows import stored

SHOP_METHODS = ("wheatley", "wheatley_deterministic", "cp_sat_modes", "cp_stochastic")
LAG_METHODS = ("proactive_quantile", "proactive_saa", "reactive", "stnu")


def table_of(name: str) -> list[dict[str, str]]:
    with harness.data(f"stochastic/{name}").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def makespans(
    project: ss.Project, realised: np.ndarray, seconds: float, **options: bool
) -> list[float | None]:
    """None for a run that fails."""
    policy = ss.solve(project, time_limit=seconds, threads=1, validate=1, options=options).policy
    if policy is None:
        return [None] * realised.shape[1]
    found = policy.simulate(project, ss.Scenarios(project, realised)).makespans.tolist()
    return [time if time < math.inf else None for time in found]


def shop_run(size: str, number: int, seconds: float) -> float | None:
    with zipfile.ZipFile(harness.data("stochastic/wheatley.zip")) as files:
        rows = list(csv.DictReader(io.StringIO(files.read(f"{size}/{number}.csv").decode())))
    jobs = []
    for row in rows:
        low, mode, high = (float(row[name]) for name in ("min", "mode", "max"))
        law, step = ss.Triangular(low, mode, high) if low < high else low, int(row["step"])
        after = [f"{row['job']}.{step - 1}"] if step else []
        jobs.append(ss.Job(f"{row['job']}.{step}", law, after, **{f"m{row['machine']}": 1}))
    project = ss.Project(jobs, {f"m{row['machine']}": 1 for row in rows})
    return makespans(project, np.array([[float(row["realised"])] for row in rows]), seconds)[0]


def shops(flags: argparse.Namespace) -> None:
    table = []
    for row in table_of("wheatley-results.csv"):
        if row["size"] not in (flags.sizes or [row["size"]]):
            continue
        keys = [(row["size"], number, flags.seconds) for number in range(0, 100, flags.every)]
        own = [stored(flags.out / "realised", key, partial(shop_run, *key)) for key in keys]
        best, (mean, error) = min(float(row[m]) for m in SHOP_METHODS), harness.mean_and_error(own)
        table.append([row["size"], len(own), mean, error, best, f"{mean / best - 1:+.1%}"])
    header = ["Size", "Shops", "Mean", "Standard error", "Best published, on all 100", "Change"]
    harness.print_table(f"Realised makespans, {flags.seconds:g} s a shop", header, table)


def noisy(duration: float, noise: int) -> ss.Discrete | None:
    low = math.floor(max(1, duration - noise * duration**0.5))
    high = math.floor(duration + noise * duration**0.5)
    return ss.Discrete(list(range(low, high))) if duration else None


def lag_runs(runs: list[dict[str, str]], seconds: float) -> list[float | None]:
    name, noise = runs[0]["instance"].lower(), int(runs[0]["noise"])
    known = instances_of(runs[0]["set"], 1)
    project = ss.read(next(one.path for one in known if one.name.lower() == name))
    jobs = [replace(job, law=noisy(job.duration, noise)) for job in project.jobs]
    realised = np.array([run["durations"].split() for run in runs], dtype=float).T
    return makespans(replace(project, jobs=jobs), realised, seconds, delays=True)


def lags(flags: argparse.Namespace) -> None:
    cells = defaultdict(lambda: defaultdict(list))
    for run in table_of("time-lags-runs.csv"):
        if run["set"] in flags.sets:
            cells[run["set"], run["noise"]][run["instance"]].append(run)
    table = []
    for cell, instances in sorted(cells.items()):
        rows = []
        for name, runs in list(instances.items())[:: flags.every]:
            key, measure = (*cell, name, flags.seconds), partial(lag_runs, runs, flags.seconds)
            for run, own in zip(runs, stored(flags.out / "realised", key, measure), strict=True):
                rows.append([own or math.nan, *(float(run[m] or "nan") for m in LAG_METHODS)])
        own, *others = np.array(rows).T
        rates = [np.isfinite(times).mean() for times in others]
        best, row = int(np.argmax(rates)), [*cell, len(own), f"{np.isfinite(own).mean():.1%}"]
        row.append(f"{rates[best]:.1%} ({LAG_METHODS[best]})")
        for times in (others[best], others[-1]):
            both = np.isfinite(own + times)
            row.append(f"{own[both].sum() / times[both].sum() - 1:+.1%}" if both.any() else "")
        table.append(row)
    header = ["Set", "c", "Runs", "Success", "Their best", "Makespan against it", "Against STNU"]
    harness.print_table(f"Runs with maximum lags, {flags.seconds:g} s an instance", header, table)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("part", nargs="?", choices=["shops", "lags"], default="lags")
    parser.add_argument("--every", type=int, default=1, help="take every so many instances")
    parser.add_argument("--sets", nargs="+", default=["j10", "j20", "j30", "ubo50"])
    parser.add_argument("--sizes", nargs="+", help="of the shops, as in 6x6; by default all")
    parser.add_argument("--seconds", type=float, default=10.0)
    flags = parser.parse_args()
    if flags.quick:
        flags.every, flags.seconds, flags.sets, flags.sizes = 100, 0.1, ["j10"], ["6x6"]
    {"shops": shops, "lags": lags}[flags.part](flags)


if __name__ == "__main__":
    main()
