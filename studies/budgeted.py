"""At most Γ overruns: PSPLIB's j30 against the published bounds, and larger sets.

A job's nominal duration is the file's d, and its longest d + ⌈d/2⌉, as in Bold and Goerigk (2021).
The part `check` solves nothing. It recomputes each value of `budgeted_j30.csv` from the policy
beside it, with none of the search's code, and proves that policy feasible. `--publish` writes that
table anew from the runs under --out.
"""

import argparse
import csv
import math
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import stochsched as ss
from studies.harness import data, parser, print_table, psplib_names, read_psplib
from studies.stored_rows import stored

TABLE = Path(__file__).with_name("budgeted_j30.csv")
GAMMAS = (3, 5, 7)


@cache
def with_overruns(instance: str) -> ss.Project:
    project = read_psplib(instance, "fixed")
    jobs = [
        replace(job, law=ss.Uniform(job.duration, job.duration + math.ceil(job.duration / 2)))
        if job.duration
        else job
        for job in project.jobs
    ]
    return replace(project, jobs=jobs)


def published() -> dict[tuple[str, int], tuple[float, float]]:
    with data("stochastic/budgeted-j30.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {(r["instance"], int(r["gamma"])): (float(r["lower"]), float(r["upper"])) for r in rows}


def solved(instance: str, gamma: int, seconds: float) -> dict[str, object]:
    found = ss.solve(
        with_overruns(instance),
        policy="es",
        objective=f"budgeted:{gamma}",
        time_limit=seconds,
        threads=1,
        validate=1,
    )
    return {
        # All times are whole numbers, and so is the optimum.
        "lower": math.ceil(found.lower_bound),
        "upper": round(found.objective),
        "proved": found.status == "optimal",
        "seconds": round(found.seconds, 2),
        "waits": " ".join(f"{wait.for_any[0]}<{wait.job}" for wait in found.policy.waits),
    }


def runs(set_name: str, flags: argparse.Namespace) -> dict[tuple[str, int], dict]:
    folder, seconds = flags.out / "budgeted", flags.seconds
    names = psplib_names(set_name, flags.numbers, flags.every)
    cases = product(names, GAMMAS if set_name == "j30" else GAMMAS[1:2])
    return {c: stored(folder, (*c, seconds), partial(solved, *c, seconds)) for c in cases}


def against_the_record(flags: argparse.Namespace) -> None:
    found, theirs = runs("j30", flags), published()
    pairs = [(row, *theirs[case]) for case, row in found.items()]
    row = (
        len(pairs),
        sum(ours["proved"] for ours, *_ in pairs),
        sum(ours["proved"] and ours["seconds"] <= 1 for ours, *_ in pairs),
        sum(low == high for _, low, high in pairs),
        sum(ours["upper"] < high for ours, _, high in pairs),
        sum(ours["upper"] > high for ours, _, high in pairs),
        sum(ours["upper"] < low or ours["lower"] > high for ours, low, high in pairs),
    )
    header = ("Cases", "Proved", "Within 1 s", "They prove", "Better", "Worse", "Contradictions")
    print_table(f"j30 in {flags.seconds:g} s", header, [row])
    if flags.publish:
        with TABLE.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("instance", "gamma", "lower", "upper", "waits"))
            writer.writerows(
                (*case, r["lower"], r["upper"], r["waits"]) for case, r in found.items()
            )


def larger_sets(flags: argparse.Namespace) -> None:
    rows = []
    for name in ("j60", "j120"):
        found = list(runs(name, flags).values())
        gaps = [100 * (1 - row["lower"] / row["upper"]) for row in found]
        rows.append((name, len(found), gaps.count(0), sum(gaps) / len(gaps), max(gaps)))
    header = ("Set", "Instances", "Proved", "Mean gap, %", "Worst")
    print_table(f"Γ = {GAMMAS[1]}, in {flags.seconds:g} s", header, rows)


def worst_makespan(project: ss.Project, waits: list[ss.Wait], gamma: int) -> float:
    """By recursion over the last job of a path, and the overruns that are left for the rest."""

    @cache
    def end(id: str, left: int) -> float:
        job = project[id]
        earlier = [*job.after, *(wait.for_any[0] for wait in waits if wait.job == id)]
        ways = [(job.duration, left), (job.duration + math.ceil(job.duration / 2), left - 1)]
        return max(t + max((end(i, n) for i in earlier), default=0) for t, n in ways if n >= 0)

    return max(end(id, gamma) for id in project.ids)


def check(flags: argparse.Namespace) -> None:
    with TABLE.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[:: 97 if flags.quick else 1]
    theirs = published()
    for row in rows:
        project, gamma = with_overruns(row["instance"]), int(row["gamma"])
        waits = [ss.Wait(*pair.split("<")[::-1]) for pair in row["waits"].split()]
        place, (low, high) = f"{row['instance']}, Γ = {gamma}", theirs[row["instance"], gamma]
        if cause := ss.EarliestStartPolicy(waits).violation(project):
            raise SystemExit(f"{place}: {cause}")
        if (value := worst_makespan(project, waits, gamma)) != int(row["upper"]):
            raise SystemExit(f"{place}: the policy has {value}, not {row['upper']}.")
        if value < low or int(row["lower"]) > high:
            raise SystemExit(f"{place}: the published bounds are {low:g} and {high:g}.")
    proved = sum(row["lower"] == row["upper"] for row in rows)
    print_table("The published table", ("Policies that hold", "Proved"), [(len(rows), proved)])


PARTS = {"j30": against_the_record, "larger": larger_sets, "check": check}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    arguments.add_argument("--numbers", nargs="+", type=int, default=range(1, 11))
    arguments.add_argument("--every", type=int, default=1, help="take every so many groups")
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--publish", action="store_true")
    flags = arguments.parse_args()
    if flags.quick:
        flags.numbers, flags.every, flags.seconds = [1], 47, 0.3
    for part in flags.parts:
        PARTS[part](flags)


if __name__ == "__main__":
    main()
