"""Is anything slower or worse than in a release? The two take turns, on one thread.

proofs     `linear` on the instances of j30 numbered 4
gain       points gained on the LFT list by `auto`, on j120
schedules  the same under a limit of 5,000 simulations
weighted   the weighted completion time by `auto` on j30, with weights from 1 to 10
calendars  j120 with a third of the jobs on other calendars, at half the time: the mean against that
           of the policy found without calendars, and the gap against the gap without
lookahead  what a decision costs on j120, and what lookahead gains over the same base
"""

import time
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import stochsched as ss
from stochsched.evaluation.lookahead_gain import gain_of
from stochsched.stopping import StoppingRule
from studies import harness
from studies.checkouts import ROOT, in_turns, versions
from studies.real_schedules import with_calendars

PARTS = ("proofs", "gain", "schedules", "weighted", "calendars", "lookahead")


def proof(instance: str, seconds: float) -> list[Any]:
    project = harness.read_psplib(instance)
    found = ss.solve(project, policy="linear", time_limit=seconds, threads=1, validate=100)
    return [found.status == "optimal", found.seconds]


def gain(instance: str, law: str, limit: dict[str, Any]) -> float:
    project = harness.read_psplib(instance, law)
    found = ss.solve(project, threads=1, validate=4000, **limit)
    listed = ss.solve(project, algorithm="priority-rule", validate=4000)
    return 100 * (listed.validation.mean - found.validation.mean) / project.critical_path


def with_weights(project: ss.Project) -> ss.Project:
    weights = np.random.default_rng(0).integers(1, 11, len(project.jobs)).tolist()
    return replace(project, weights=dict(zip(project.ids, weights, strict=True)))


def weighted(instance: str, seconds: float) -> float:
    project = with_weights(harness.read_psplib(instance))
    found = ss.solve(project, objective="weighted-completion", time_limit=seconds, threads=1)
    return 100 * float(np.log(found.validation.objective))


def calendars(instance: str, seconds: float) -> list[float]:
    plain = harness.read_psplib(instance, "u1")
    dated = with_calendars(plain)
    blind, aware = (
        ss.solve(p, time_limit=seconds, threads=1, validate=2000) for p in (plain, dated)
    )
    carried = ss.evaluate(dated, blind.policy, scenarios=2000).validation.mean
    return [100 * (aware.validation.mean / carried - 1), 100 * (aware.gap - blind.gap)]


def lookahead(instance: str, runs: int) -> list[float]:
    project = harness.read_psplib(instance, "u2")
    base = ss.solve(project, algorithm="priority-rule", validate=1).policy
    policy = ss.solve(project, policy="lookahead", initial=base, time_limit=0.1).policy
    began = time.process_time()
    found = gain_of(project, policy, runs, 0, StoppingRule())
    milliseconds = 1000 * (time.process_time() - began) / max(1, found.decisions)
    return [milliseconds, 100 * found.mean / project.critical_path]


def each_compared(names: list[str], ours: list, theirs: list) -> list[list[object]]:
    """For results that have several figures."""
    return list(map(compared, names, np.transpose(ours).tolist(), np.transpose(theirs).tolist()))


def compared(name: str, ours: list[float], theirs: list[float]) -> list[object]:
    difference = "{:+.2f} ± {:.2f}".format(*harness.mean_and_error(np.subtract(ours, theirs)))
    return [name, len(ours), float(np.mean(ours)), float(np.mean(theirs)), difference]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--baseline", type=Path, default=ROOT, help="by default, this checkout")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--every", type=int, default=7, help="groups, but for the proofs")
    parser.add_argument("--seconds", type=float, default=10.0)
    flags = parser.parse_args()
    seconds, some = (0.3, slice(1)) if flags.quick else (flags.seconds, slice(None))
    run, rows = partial(in_turns, flags.out / "beside", versions(flags.baseline)), []
    if "proofs" in flags.parts:
        both = run(proof, [(name, seconds) for name in harness.psplib_names("j30", [4])[some]])
        ratios = [a[1] / b[1] for a, b in zip(*both, strict=True) if a[0] and b[0] and b[1] > 0.1]
        ratio = f"{geometric_mean(ratios or [1]):.2f} times as long, on {len(ratios)} over 0.1 s"
        rows.append(["proved", len(both[0]), *(sum(p for p, _ in runs) for runs in both), ratio])
    limits = {
        "gain": {"time_limit": seconds},
        "schedules": {"simulation_limit": 5000, "policy": "resource-based"},
    }
    for part, law in product([part for part in limits if part in flags.parts], ("u1", "u2", "exp")):
        names = harness.psplib_names("j120", [2], flags.every)[some]
        rows.append(compared(f"{part}, {law}", *run(gain, [(n, law, limits[part]) for n in names])))
    if "weighted" in flags.parts:
        names = harness.psplib_names("j30", [4], flags.every)[some]
        rows.append(compared("weighted, 100 ln", *run(weighted, [(n, seconds) for n in names])))
    names = harness.psplib_names("j120", [2], flags.every)[some]
    if "calendars" in flags.parts:
        both = run(calendars, [(name, seconds / 2) for name in names])
        rows += each_compared(["calendars: mean, % above", "calendars: gap, points above"], *both)
    if "lookahead" in flags.parts:
        both = run(lookahead, [(name, 1 if flags.quick else 12) for name in names])
        rows += each_compared(["lookahead: ms a decision", "lookahead: gain"], *both)
    header = ["figure", "instances", "ours", "baseline", "difference"]
    harness.print_table(f"Beside the release, at {seconds:g} s", header, rows)


if __name__ == "__main__":
    main()
