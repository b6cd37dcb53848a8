"""The default exact search on j30: against baselines, on two threads, and with more scenarios.

Ratios are geometric means, with a run that is not proved counted at the time limit.
"""

import argparse
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from unittest.mock import patch

import stochsched as ss
from stochsched.solvers.exact.waiting_tree import leaves, tree
from studies.harness import mean_and_error, parser, print_table, psplib_names, read_psplib

KERNELS = {
    tree: ["explore"],
    leaves: [
        "update",
        "rate",
        "resolve",
        "next_sets",
        "update_blocking",
        "exclude_if_implied",
    ],
}


def solve(name: str, seconds: float, **keywords: object) -> ss.Result:
    settings = {"policy": "linear", "threads": 1, "validate": 100} | keywords
    return ss.solve(read_psplib(name), time_limit=seconds, **settings)


def counted(result: ss.Result, seconds: float) -> float:
    return result.seconds if result.status == "optimal" else seconds


def against_lin_fs(names: list[str], flags: argparse.Namespace) -> None:
    solve(names[0], 0.1, algorithm="lin-fs")
    ratios, proved = [], [0, 0]
    for name in names:
        slow = solve(name, flags.seconds, algorithm="lin-fs")
        if (baseline := counted(slow, flags.seconds)) > flags.slow:
            fast = solve(name, flags.seconds)
            ratios.append(baseline / counted(fast, flags.seconds))
            proved = [
                n + (r.status == "optimal") for n, r in zip(proved, (slow, fast), strict=True)
            ]
            print(
                name,
                f"{baseline:.2f} {slow.objective:.4f} {fast.seconds:.2f} {fast.objective:.4f}",
                flush=True,
            )
    header = ("Instances", f"Over {flags.slow:g} s", "lin-fs proves", "We prove", "Speed-up")
    row = (len(names), len(ratios), *proved, statistics.geometric_mean(ratios or [1]))
    print_table("Against lin-fs", header, [row])


def against_cp_sat(names: list[str], flags: argparse.Namespace) -> None:
    from studies.sampled_model import solve_sample

    ratios, theirs, ours = [], 0, 0
    for name in names:
        project = read_psplib(name)
        first = ss.solve(project, policy="es", node_limit=0, validate=100).policy
        proved, seconds, mean = solve_sample(project, ss.sample(project, 200), first, flags.seconds)
        fast = solve(name, flags.seconds, policy="es")
        if proved and fast.status == "optimal" and abs(mean - fast.objective) > 2e-3:
            raise SystemExit(f"{name}: CP-SAT's optimum is {mean}, and ours {fast.objective}.")
        ratios.append((seconds if proved else flags.seconds) / counted(fast, flags.seconds))
        theirs, ours = theirs + proved, ours + (fast.status == "optimal")
        print(
            name,
            proved,
            f"{seconds:.2f} {mean:.4f} {fast.seconds:.3f} {fast.objective:.4f}",
            flush=True,
        )
    row = (len(names), theirs, ours, statistics.geometric_mean(ratios))
    print_table(
        "ES policies against CP-SAT", ("Instances", "CP-SAT proves", "We prove", "Speed-up"), [row]
    )


def seconds_for(names: list[str], seconds: float) -> float:
    return sum(solve(name, seconds).seconds for name in names)


def on_two_threads(names: list[str], flags: argparse.Namespace) -> None:
    """Also the share of one thread's time outside the search's kernels, on the same instances."""
    inside = [0.0]

    def timed(kernel):
        def call(*arguments):
            started = time.perf_counter()
            answer = kernel(*arguments)
            inside[0] += time.perf_counter() - started
            return answer

        return call

    alone, shares = {}, []
    with ExitStack() as patches:
        for module, kernels in KERNELS.items():
            for kernel in kernels:
                patches.enter_context(patch.object(module, kernel, timed(getattr(module, kernel))))
        for name in names:
            inside[0] = 0.0
            result = solve(name, flags.seconds)
            if result.status == "optimal" and result.seconds > flags.slow:
                alone[name] = result.seconds
                shares.append(1 - inside[0] / result.seconds)
    if not alone:
        raise SystemExit(f"None of these was proved in {flags.slow:g} to {flags.seconds:g} s.")
    gains = [
        alone[name] / counted(solve(name, flags.seconds, threads=2), flags.seconds)
        for name in alone
    ]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(seconds_for, [names[:1]] * 2, [0.5] * 2))
        both = list(pool.map(seconds_for, [list(alone)] * 2, [2 * flags.seconds] * 2))
    machine, gain = (
        2 * sum(alone.values()) / statistics.mean(both),
        statistics.geometric_mean(gains),
    )
    header = ("Instances", "Two threads", "Two runs side by side", "Ratio, %", "Outside kernels, %")
    row = (len(alone), gain, machine, 100 * gain / machine, 100 * statistics.mean(shares))
    print_table("Speed-up on two cores", header, [row])


def with_more_scenarios(names: list[str], flags: argparse.Namespace) -> None:
    """Every size is judged on the same fresh scenarios."""
    results = {
        size: [solve(name, flags.seconds, scenarios=size, validate=50_000) for name in names]
        for size in (200, 50, 500, 2000)
    }
    rows = []
    for size, found in sorted(results.items()):
        pairs = list(zip(found, results[200], strict=True))
        slower = [counted(new, flags.seconds) / counted(old, flags.seconds) for new, old in pairs]
        change = [100 * (new.validation.mean / old.validation.mean - 1) for new, old in pairs]
        proved = sum(result.status == "optimal" for result in found)
        quality = "{:+.3f} ± {:.3f}".format(*mean_and_error(change))
        rows.append((size, f"{proved} of {len(names)}", statistics.geometric_mean(slower), quality))
    print_table("Against 200 scenarios", ("Scenarios", "Proved", "Time", "Fresh mean, %"), rows)


PARTS = {
    "lin-fs": against_lin_fs,
    "cp-sat": against_cp_sat,
    "threads": on_two_threads,
    "scenarios": with_more_scenarios,
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    arguments.add_argument("--numbers", nargs="+", type=int, default=[4])
    arguments.add_argument("--every", type=int, default=1, help="take every so many groups")
    arguments.add_argument("--groups", nargs="+", type=int, help="take only these groups")
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--slow", type=float, default=1, help="the seconds of a slow run")
    flags = arguments.parse_args()
    if flags.quick:
        flags.groups, flags.seconds, flags.slow = [5, 6], 0.5, 0
    names = psplib_names("j30", flags.numbers, flags.every)
    if flags.groups:
        names = [f"j30{group}_{number}" for number in flags.numbers for group in flags.groups]
    solve("j3013_1", 2)
    for part in flags.parts:
        PARTS[part](names, flags)


if __name__ == "__main__":
    main()
