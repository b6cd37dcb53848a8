"""Projects with modes: PSPLIB's j10 to j30, and MMLIB's 50 and 100. One thread throughout.

fixed       known durations, against the best known makespans; on MMLIB also CP-SAT
infeasible  which instances of j30 have no choice of modes
uncertain   against the usual practice: CP-SAT's modes for the means, and then our own search
proofs      the class linear on j10, under u1
budgeted    against Bold and Goerigk's bounds, without the non-renewable limits as theirs are
large       three modes for each of 2,000 tasks
"""

import argparse
import csv
import math
import resource
import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

import stochsched as ss
from studies.harness import data, known_bounds, mean_and_error, parser, print_table
from studies.stored_rows import stored

PREFIXES = {"j10": "j10", "j20": "j20", "j30": "j30", "mmlib50": "J50", "mmlib100": "J100"}


def read(name: str, instance: str, durations: str = "fixed") -> ss.Project:
    return ss.read(data(f"multi-mode/{name}.zip") / f"{instance}.mm", durations=durations)


def one_of_each_group(name: str, every: int = 1) -> list[str]:
    """The first feasible instance of each group that has one."""
    groups: dict[str, str] = {}
    for instance, row in known_bounds("multi-mode").items():
        if instance.startswith(PREFIXES[name]) and row["status"] != "infeasible":
            groups.setdefault(instance.partition("_")[0], instance)
    return list(groups.values())[::every]


def by_cp_sat(project: ss.Project, seconds: float) -> tuple[float, dict[str, int]]:
    """The usual model, with CP-SAT's own settings: an interval a job, of variable size."""
    from ortools.sat.python import cp_model

    model, horizon = (
        cp_model.CpModel(),
        sum(int(max(m.duration for m in own)) for own in project.modes.values()),
    )
    makespan, picks, spans = model.new_int_var(0, horizon, ""), {}, {}

    def chosen(id: str, values: list[float]) -> cp_model.IntVar:
        amounts = list(map(int, values))
        amount = model.new_int_var_from_domain(cp_model.Domain.from_values(amounts), "")
        model.add(amount == cp_model.LinearExpr.weighted_sum(picks[id], amounts))
        return amount

    def needs(name: str) -> list[cp_model.IntVar]:
        return [
            chosen(id, [m.demands.get(name, 0) for m in own]) for id, own in project.modes.items()
        ]

    for id, own in project.modes.items():
        picks[id] = [model.new_bool_var("") for _ in own]
        model.add_exactly_one(picks[id])
        start, end = (model.new_int_var(0, horizon, "") for _ in range(2))
        spans[id] = model.new_interval_var(start, chosen(id, [m.duration for m in own]), end, "")
        model.add(makespan >= end)
    for job in project.jobs:
        for before in job.after:
            model.add(spans[job.id].start_expr() >= spans[before].end_expr())
    for name, capacity in project.capacities.items():
        model.add_cumulative(list(spans.values()), needs(name), capacity)
    for name, limit in project.nonrenewable.items():
        model.add(sum(needs(name)) <= limit)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return math.inf, {}
    modes = {id: 1 + list(map(solver.value, own)).index(1) for id, own in picks.items()}
    return solver.objective_value, modes


def cp_sat_row(flags: argparse.Namespace, name: str, instance: str) -> list:
    key = ("cp-sat", instance, flags.seconds)
    return stored(flags.out / "modes", key, lambda: by_cp_sat(read(name, instance), flags.seconds))


def solved(project: ss.Project, seconds: float, **given: object) -> dict[str, object]:
    found = ss.solve(project, time_limit=seconds, threads=1, **{"validate": 1, **given})
    assert found.policy.violation(project) is None
    return {
        "value": found.objective,
        "bound": found.lower_bound,
        "proved": found.status == "optimal",
        "fresh": found.validation.mean,
        "seconds": found.seconds,
    }


def fixed(flags: argparse.Namespace) -> None:
    known, rows = known_bounds("multi-mode"), []
    for name in flags.sets:
        above, theirs, proved, instances = [], [], 0, one_of_each_group(name, flags.every)
        for instance in instances:
            measure = partial(solved, read(name, instance), flags.seconds)
            row = stored(flags.out / "modes", ("fixed", instance, flags.seconds), measure)
            lower, upper = (float(known[instance][end]) for end in ("lower", "upper"))
            assert row["value"] >= lower and row["bound"] <= upper, instance
            above.append(100 * (row["value"] / upper - 1))
            proved += row["proved"]
            if name.startswith("mmlib"):
                theirs.append(100 * (cp_sat_row(flags, name, instance)[0] / upper - 1))
        found = [value for value in theirs if value < math.inf]
        other = f"{np.mean(found):.2f}% on {len(found)}" if found else ""
        behind = (
            sum(ours > value for ours, value in zip(above, theirs, strict=False)) if theirs else ""
        )
        rows.append((name, len(instances), f"{np.mean(above):.2f}%", proved, other, behind))
    header = ("Set", "Instances", "Above the best known", "Proved", "CP-SAT", "Behind CP-SAT")
    print_table(f"Known durations, {flags.seconds:g} s", header, rows)


def infeasible(flags: argparse.Namespace) -> None:
    known = {k: row for k, row in known_bounds("multi-mode").items() if k.startswith("j30")}
    counts = dict.fromkeys(((said, found) for said in (True, False) for found in (True, False)), 0)
    for instance in list(known)[:: flags.every]:
        found = ss.solve(read("j30", instance), node_limit=1, threads=1, validate=1)
        assert found.status != "unknown", instance
        counts[known[instance]["status"] == "infeasible", found.status == "infeasible"] += 1
    rows = ((*pair, count) for pair, count in counts.items())
    print_table("j30", ("Published as infeasible", "Found to be", "Instances"), rows)


def uncertain(flags: argparse.Namespace) -> None:
    """The usual practice gets the time limit twice: once for the modes, and once for the policy."""
    rows = []
    for name in flags.sets:
        for law in flags.laws:
            gains = []
            for instance in one_of_each_group(name, flags.every):
                if not (modes := cp_sat_row(flags, name, instance)[1]):
                    continue
                project, means = read(name, instance, law), []
                for method, own in (("ours", project), ("usual", project.with_modes(modes))):
                    measure = partial(solved, own, flags.seconds, validate=10_000)
                    key = (method, instance, law, flags.seconds)
                    means.append(stored(flags.out / "modes", key, measure)["fresh"])
                gains.append(100 * (1 - means[0] / means[1]))
            mean, error = mean_and_error(gains)
            reach = stats.t.ppf(0.975, max(1, len(gains) - 1)) * error
            interval = f"{mean - reach:.2f} to {mean + reach:.2f}"
            rows.append((name, law, len(gains), f"{mean:.2f}%", interval, f"{min(gains):.2f}%"))
    header = ("Set", "Law", "Instances", "Lower mean makespan", "95% interval", "Worst")
    print_table(f"Against the usual practice, {flags.seconds:g} s", header, rows)


def proofs(flags: argparse.Namespace) -> None:
    rows = []
    for instance in one_of_each_group("j10", flags.every):
        measure = partial(solved, read("j10", instance, "u1"), flags.seconds, policy="linear")
        rows.append(stored(flags.out / "modes", ("linear", instance, flags.seconds), measure))
    proved, median = sum(row["proved"] for row in rows), np.median([row["seconds"] for row in rows])
    print_table(
        "linear, j10, u1", ("Instances", "Proved", "Median seconds"), [(len(rows), proved, median)]
    )


def with_overruns(project: ss.Project) -> ss.Project:
    def overrunning(mode: ss.Mode) -> ss.Mode:
        held = {name: units for name, units in mode.demands.items() if name in project.capacities}
        more = 7 * int(mode.duration) // 10
        law = ss.Uniform(mode.duration, mode.duration + more) if more else None
        return ss.Mode(mode.duration, held, law=law)

    modes = {id: list(map(overrunning, own)) for id, own in project.modes.items()}
    return replace(project, modes=modes, nonrenewable={})


def budgeted(flags: argparse.Namespace) -> None:
    with data("stochastic/budgeted-multi-mode.csv").open(newline="", encoding="utf-8") as file:
        published, table = list(csv.DictReader(file)), []
    for name in (name for name in ("j10", "j20") if name in flags.sets):
        sample = set(one_of_each_group(name, flags.every))
        cases = [row for row in published if row["instance"].startswith(name)]
        cases = cases if flags.all else [row for row in cases if row["instance"] in sample]
        counts = np.zeros(6, dtype=int)
        for case in cases:
            project, goal = with_overruns(read(name, case["instance"])), f"budgeted:{case['gamma']}"
            measure = partial(solved, project, flags.seconds, policy="es", objective=goal)
            row = stored(flags.out / "modes", (goal, case["instance"], flags.seconds), measure)
            lower, upper, value = float(case["lower"]), float(case["upper"]), round(row["value"])
            is_closed, is_outside = (
                upper - lower < 0.5,
                value < lower - 0.01 or row["bound"] > upper + 0.01,
            )
            matches = is_closed and value == round(upper)
            counts += (
                is_closed,
                matches,
                row["proved"],
                value < upper - 0.5,
                value > upper + 0.5,
                is_outside,
            )
        table.append((name, len(cases), *counts.tolist()))
    header = (
        "Set",
        "Cases",
        "They prove",
        "Of those matched",
        "We prove",
        "Better",
        "Worse",
        "Contradicted",
    )
    print_table(f"At most Γ overruns, {flags.seconds:g} s", header, table)


def large(flags: argparse.Namespace) -> None:
    jobs = 200 if flags.quick else 2000
    project = ss.generate_progen(jobs, modes=3, nonrenewable=2, seed=1).with_durations("u1")
    ss.solve(project, time_limit=1, threads=1, validate=16)
    began, found = time.perf_counter(), ss.solve(project, time_limit=flags.seconds, threads=1)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    row = (jobs, found.seconds, seconds, peak // 1024, f"{found.gap:.1%}")
    print_table("Three modes a job", ("Jobs", "Search, s", "In all, s", "Peak MB", "Gap"), [row])


PARTS = {part.__name__: part for part in (large, fixed, infeasible, uncertain, proofs, budgeted)}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    arguments.add_argument("--sets", nargs="+", default=list(PREFIXES), choices=PREFIXES)
    arguments.add_argument("--laws", nargs="+", default=["u1", "u2", "exp"])
    arguments.add_argument("--every", type=int, default=1, help="take every so many groups")
    arguments.add_argument("--all", action="store_true", help="budgeted: all published cases")
    arguments.add_argument("--seconds", type=float, default=10)
    flags = arguments.parse_args()
    if flags.quick:
        flags.sets, flags.laws, flags.every, flags.seconds = ["j10"], ["u1"], 320, 0.2
    for part in flags.parts:
        PARTS[part](flags)


if __name__ == "__main__":
    main()
