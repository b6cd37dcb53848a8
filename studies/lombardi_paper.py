"""Lombardi et al.'s Table 1 with the exact worst-case mean, and the flow's speed against HiGHS.

table   The error 100 (exact - x) / exact of the estimator, of the makespans at the means and at
        the maxima, and of the greedy method, for each pair of Beta laws of their Eq. 22.
speed   One large partial order schedule, solved by our flow and as a linear programme.
"""

import time
from dataclasses import replace
from itertools import product

import numpy as np

import stochsched as ss
from stochsched.objectives.guarantees.worst_case_mean import WorstCaseFlow, ranges_of
from studies import harness

MINIMA = ((0.3, 0.3), (0.3, 3), (3, 0.3), (1, 1), (3, 3))
MEANS = ((0.3, 0.3), (0.3, 3), (1, 1), (3, 3))


def with_ranges(
    project: ss.Project,
    minima: tuple[float, float],
    means: tuple[float, float],
    random: np.random.Generator,
) -> ss.Project:
    """Eq. 22, in which the file's durations are the maxima."""
    jobs = []
    for job in project.jobs:
        low, chance = job.duration / 2 * random.beta(*minima), random.beta(*means)
        chance = min(max(chance, 1e-12), 1 - 1e-12)
        law = ss.Beta(low, job.duration, chance, 1 - chance)
        jobs.append(replace(job, duration=law.mean, law=law))
    return replace(project, jobs=jobs)


def some_order(project: ss.Project, nodes: int) -> ss.Policy:
    options = {"cp-sat": "off"}
    found = ss.solve(project, algorithm="robust-local-search", node_limit=nodes, options=options)
    assert found.policy is not None
    return found.policy


def projects_of(name: str, every: int) -> list[ss.Project]:
    if name == "taillard":
        folder = harness.data("jobshop/orlib.zip")
        return [ss.read(folder / f"ta{k:02}", durations="fixed") for k in range(1, 11, every)]
    return [harness.read_psplib(id, "fixed") for id in harness.psplib_names(name, [1], every)]


def table(name: str, every: int) -> None:
    random = np.random.default_rng(0)
    ordered = [(project, some_order(project, 200)) for project in projects_of(name, every)]
    rows = []
    for minima, means in product(MINIMA, MEANS):
        errors = []
        for project, policy in ordered:
            found = ss.worst_case(with_ranges(project, minima, means, random), policy)
            others = [found.estimate, found.at_mean, found.at_max, found.greedy_lower_bound]
            errors.append(100 * (1 - np.array(others) / found.worst_case_mean))
        columns = np.array(errors).T
        cells = [f"{column.mean():.2f} ± {column.std():.2f}" for column in columns]
        rows.append([minima, means, *cells, f"{np.mean(columns[3] > 1e-7):.0%}"])
    header = ["minima", "means", "estimator", "at means", "at maxima", "greedy", "greedy too low"]
    harness.print_table(f"{name}: error in %, mean ± sd of {len(ordered)} orders", header, rows)


def highs_value(project: ss.Project, policy: ss.Policy) -> tuple[float, float]:
    """The same flow by SciPy's HiGHS, and the seconds that the solver itself takes."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    assert isinstance(policy, ss.PartialOrderSchedule) and not project.lags
    source, (lows, highs, chances) = 2 * len(project.jobs), ranges_of(project)
    arcs = [(before, job) for job, own in enumerate(project.predecessors) for before in own]
    arcs += [(for_any[0], job) for job, for_any in policy.conditions(project)]
    edges = [(2 * before + 1, 2 * job, 0.0, np.inf) for before, job in arcs]
    followed, following = {before for before, _ in arcs}, {job for _, job in arcs}
    for job in range(len(project.jobs)):
        start, finish = 2 * job, 2 * job + 1
        edges += [(start, finish, highs[job], chances[job]), (start, finish, lows[job], np.inf)]
        edges += [] if job in following else [(source, start, 0.0, np.inf)]
        edges += [] if job in followed else [(finish, source + 1, 0.0, np.inf)]
    tails, heads, gains, rooms = np.array(edges).T
    places = np.concatenate([tails, heads]).astype(int), np.tile(np.arange(len(edges)), 2)
    balance = coo_array((np.repeat([1.0, -1.0], len(edges)), places)).tocsc()
    supply = np.concatenate([np.zeros(source), [1, -1]])
    started = time.perf_counter()
    found = linprog(-gains, A_eq=balance, b_eq=supply, bounds=np.c_[np.zeros(len(edges)), rooms])
    return -found.fun, time.perf_counter() - started


def large_project(size: int, random: np.random.Generator) -> ss.Project:
    jobs = [
        ss.Job(
            job,
            int(random.integers(1, 11)),
            after=random.integers(max(0, job - 100), job, 2).tolist() if job else [],
            demands={f"r{k}": int(random.integers(0, 6)) for k in range(4)},
        )
        for job in range(size)
    ]
    return ss.Project(jobs, {f"r{k}": 25 for k in range(4)})


def speed(sizes: list[int]) -> None:
    random, rows = np.random.default_rng(0), []
    for size in sizes:
        project = large_project(size, random)
        policy = some_order(project, 0)
        assert isinstance(policy, ss.PartialOrderSchedule)
        project = with_ranges(project, (1, 1), (1, 1), random)
        ss.worst_case(project, policy)  # Loads the kernels.
        started = time.perf_counter()
        ours = WorstCaseFlow(policy.network(project), ranges_of(project)).exact()
        middle = time.perf_counter()
        ss.worst_case(project, policy)
        whole = time.perf_counter() - middle
        theirs, seconds = highs_value(project, policy)
        rows.append([size, ours, abs(ours - theirs), middle - started, seconds, whole])
        print(f"{size} jobs: {middle - started:.3f} s, HiGHS {seconds:.3f} s", flush=True)
    header = ["jobs", "value", "difference", "flow, s", "HiGHS, s", "all of worst_case, s"]
    harness.print_table("The exact worst-case mean", header, rows)


def main() -> None:
    flags = harness.parser(__doc__)
    flags.add_argument("--parts", nargs="+", choices=["table", "speed"], default=["table", "speed"])
    flags.add_argument("--sets", nargs="+", default=["j30", "j60", "j90", "taillard"])
    flags.add_argument("--every", type=int, default=1, help="take every so many groups")
    flags.add_argument("--sizes", nargs="+", type=int, default=[100, 1000, 3000])
    given = flags.parse_args()
    if given.quick:
        given.sets, given.every, given.sizes = ["j30"], 17, [100]
    for name in given.sets if "table" in given.parts else ():
        table(name, given.every)
    if "speed" in given.parts:
        speed(given.sizes)


if __name__ == "__main__":
    main()
