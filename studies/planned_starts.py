"""Planned start dates. The deadline is 30% above the best known makespan, and all weights are 1.

optimum    the dates for an es policy, against the linear program on the same sample
heuristic  dates and waits, against the starting-time-criticality heuristic
hotel      time and memory on a real schedule
"""

import argparse
import math
import resource
import time
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

import stochsched as ss
from studies.harness import (
    data,
    known_bounds,
    mean_and_error,
    parser,
    print_table,
    psplib_names,
    read_psplib,
)
from studies.stored_rows import stored
from tests.reference.planned_starts import instability, least_instability

LATE_WEIGHT = 10


def deadline_of(instance: str) -> int:
    return math.floor(1.3 * float(known_bounds("psplib")[instance]["upper"]))


def by_criticality(
    project: ss.Project, policy: ss.Policy, deadline: float, keeps_buffers: bool
) -> dict[str, float]:
    """The heuristic of Van de Vonder, Demeulemeester and Herroelen (2008).

    A job's criticality is its weight times the sum, over all jobs before it, of the chance that
    this one alone makes it late. The most critical job for which that lowers the total gets one
    more period of buffer, until none does. The last job is planned at the deadline.
    Later jobs move as far as they must, or as far as `keeps_buffers` in front of them.
    """
    jobs, means = len(project.jobs), project.nominal
    before = [list(own) for own in project.predecessors]
    for wait in policy.waits:
        before[project.index[wait.job]].append(project.index[wait.for_any[0]])
    order = project.order(policy.simulate(project).starts[:, 0])
    between = np.full((jobs, jobs), -np.inf)
    for job in order:
        for other in before[job]:
            between[:, job] = np.maximum(between[:, job], between[:, other] + means[other])
            between[other, job] = max(between[other, job], 0)
    weights = np.append(np.ones(jobs - 1), 1 + LATE_WEIGHT)
    periods = np.arange(int(deadline + means.sum()) + 2, dtype=float)
    longer = np.array([1 - law.cdf(periods) for law in project.laws])
    first, second = np.nonzero(between > -np.inf)

    def criticality(starts: np.ndarray) -> np.ndarray:
        room = (starts[second] - starts[first] - between[first, second]).clip(0).astype(int)
        return weights * np.bincount(second, longer[first, room], jobs)

    def with_buffer(starts: np.ndarray, job: int) -> np.ndarray:
        ends = starts + means
        moved = np.maximum(starts, ends[job] + 1 + between[job])
        moved[job] += 1
        for later in (one for one in order[:-1] if keeps_buffers and between[job, one] >= 0):
            own = before[later]
            moved[later] = starts[later] + (moved[own] + means[own]).max() - ends[own].max()
        moved[-1] = max(starts[-1], (moved + means)[:-1].max())
        return moved

    starts = policy.simulate(project).starts[:, 0].copy()
    starts[-1] = max(starts[-1], deadline)
    while True:
        critical = criticality(starts)
        ranked = (job for job in np.argsort(-critical[:-1], kind="stable") if critical[job] > 0)
        for moved in (with_buffer(starts, job) for job in ranked):
            if moved[-1] == starts[-1] and criticality(moved).sum() < critical.sum() - 1e-12:
                starts = moved
                break
        else:
            return dict(zip(project.ids, starts.tolist(), strict=True))


def flow_network(project: ss.Project, schedule: ss.Policy) -> ss.Policy:
    """As Artigues, Michelon and Reusser (2003): a job takes its units from the first jobs, by
    number, that have finished and still have some.
    """
    starts, ends, _ = (times[..., 0] for times in schedule.simulate(project))
    waits = set()
    for name, capacity in project.capacities.items():
        spare = np.zeros(len(project.jobs))
        spare[0] = capacity
        for job in project.order(starts):
            needed = held = project.jobs[job].demands.get(name, 0)
            for other in np.flatnonzero((spare > 0) & (ends <= starts[job])):
                if needed:
                    waits.add((project.ids[job], project.ids[other]))
                needed, spare[other] = max(0, needed - spare[other]), max(0, spare[other] - needed)
            spare[job] += held
    return ss.EarliestStartPolicy(sorted(waits))


def against_the_program(instance: str, law: str) -> dict[str, float]:
    project, deadline = read_psplib(instance, law), deadline_of(instance)
    policy = ss.solve(
        project, policy="es", algorithm="local-search", node_limit=20_000, threads=1
    ).policy
    sample = ss.sample(project, 200, seed=7)
    found = ss.baseline(project, policy, deadline, scenarios=sample, validate=1)
    ours = instability(project, found.policy, sample, deadline, LATE_WEIGHT)
    return {
        "ours": ours,
        "least": least_instability(project, policy, sample, deadline, LATE_WEIGHT),
    }


def optimum(flags: argparse.Namespace) -> None:
    rows = []
    for law in flags.laws:
        found = [
            stored(
                flags.out / "starts", ("program", one, law), partial(against_the_program, one, law)
            )
            for one in psplib_names("j30", flags.numbers, flags.every)
        ]
        excess = [100 * (row["ours"] / row["least"] - 1) for row in found if row["least"] > 1e-9]
        rows.append((law, len(found), f"{np.mean(excess):.3f}%", f"{max(excess):.3f}%"))
    print_table(
        "Above the linear program, 200 scenarios", ("Law", "Instances", "Mean", "Worst"), rows
    )


def against_the_heuristic(instance: str, law: str, seconds: float) -> dict[str, float]:
    """The heuristic runs each way: on a shortest schedule's flow network, and on our waits."""
    project, deadline = read_psplib(instance, law), deadline_of(instance)
    search = partial(
        ss.solve, policy="es", algorithm="local-search", time_limit=seconds / 5, threads=1
    )
    shortest, policy = search(project.with_durations("fixed")).policy, search(project).policy
    fresh = ss.sample(project, 10_000, seed=99, method="plain")
    policies = {
        f"heuristic {k}": one.with_starts(by_criticality(project, one, deadline, keeps))
        for k, (one, keeps) in enumerate(
            product((flow_network(project, shortest), policy), (False, True))
        )
    }
    for name, change in (("dates", False), ("dates and waits", True)):
        given = {"change_waits": change, "time_limit": seconds, "threads": 1, "validate": 1}
        policies[name] = ss.baseline(project, policy, deadline, **given).policy
    return {
        k: instability(project, one, fresh, deadline, LATE_WEIGHT) for k, one in policies.items()
    }


def _gain(rows: list[dict[str, float]], method: str, tries: tuple[int, int]) -> str:
    """Over the better of the heuristic's tries, with a 95% interval."""
    theirs = [min(row[f"heuristic {k}"] for k in tries) for row in rows]
    gains = [100 * (1 - row[method] / own) for row, own in zip(rows, theirs, strict=True) if own]
    mean, error = mean_and_error(gains)
    return f"{mean:.1f}% ± {stats.t.ppf(0.975, max(1, len(gains) - 1)) * error:.1f}"


def heuristic(flags: argparse.Namespace) -> None:
    table = []
    for name in flags.sets:
        for law in flags.laws:
            rows = []
            for instance in psplib_names(name, flags.numbers, flags.every):
                measure = partial(against_the_heuristic, instance, law, flags.seconds)
                rows.append(stored(flags.out / "starts", (instance, law, flags.seconds), measure))
            cells = [
                _gain(rows, method, tries)
                for tries in ((0, 1), (2, 3))
                for method in ("dates", "dates and waits")
            ]
            table.append((name, law, len(rows), *cells))
    header = (
        "Set",
        "Law",
        "Instances",
        "Dates",
        "And waits",
        "Given our waits: dates",
        "And waits",
    )
    print_table(
        f"Instability below the heuristic's, on fresh scenarios, {flags.seconds:g} s", header, table
    )


def hotel(flags: argparse.Namespace) -> None:
    project = ss.read(data("schedules/soulmajor1--Hotel_Project.xer"), project="HBTF-2")
    found = ss.solve(project, time_limit=flags.seconds, validate=200)
    deadline = 1.05 * found.validation.quantiles[0.8]
    ss.baseline(project, found.policy, deadline, time_limit=0.5, validate=16)
    began, planned = time.perf_counter(), ss.baseline(project, found.policy, deadline)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    row = (
        found.policy_class,
        len(planned.starts),
        seconds,
        peak // 1024,
        planned.instability,
        planned.chance,
    )
    print_table(
        "The hotel", ("Class", "Dates", "Seconds", "Peak MB", "Instability", "Chance"), [row]
    )


PARTS = {part.__name__: part for part in (hotel, optimum, heuristic)}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    arguments.add_argument("--sets", nargs="+", default=["j30", "j60"])
    arguments.add_argument("--laws", nargs="+", default=["gamma:var=3", "u1", "exp"])
    arguments.add_argument("--numbers", nargs="+", type=int, default=[2])
    arguments.add_argument("--every", type=int, default=1, help="take every so many groups")
    arguments.add_argument("--seconds", type=float, default=10)
    flags = arguments.parse_args()
    if flags.quick:
        flags.parts, flags.sets, flags.laws = ["optimum", "heuristic"], ["j30"], ["u1"]
        flags.every, flags.seconds = 48, 0.3
    for part in flags.parts:
        PARTS[part](flags)


if __name__ == "__main__":
    main()
