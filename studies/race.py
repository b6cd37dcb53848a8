"""How far does `auto` end behind the best single class? Each has the same time, on one thread.

j60, j120  the mean makespan
weighted   the weighted completion time on j30, with weights from 1 to 10
slack      j120 with a maximum lag that cannot bind, against `auto` without it
"""

from dataclasses import replace
from functools import partial

import numpy as np

import stochsched as ss
from studies import harness
from studies.beside_release import with_weights
from studies.stored_rows import stored

CLASSES = ("resource-based", "linear", "job-based")
# The set, the instances' number, and their law.
PARTS = {
    "j60": ("j60", 4, "gamma:var=3"),
    "j120": ("j120", 2, "u1"),
    "weighted": ("j30", 4, "gamma:var=3"),
    "slack": ("j120", 2, "u1"),
}


def values(part: str, instance: str, seconds: float) -> dict[str, float]:
    """On the same fresh scenarios."""
    project, objective = harness.read_psplib(instance, PARTS[part][2]), "mean"
    if part == "weighted":
        project, objective = with_weights(project), "weighted-completion"
    runs = {name: (project, name) for name in ("auto", *CLASSES)}
    if part == "slack":
        lag = ss.Lag(project.ids[1], project.ids[-1], 0, 2 * float(project.nominal.sum()))
        runs = {"auto": (replace(project, lags=(lag,)), "auto"), "without": (project, "auto")}
    solve = partial(ss.solve, objective=objective, time_limit=seconds, threads=1, validate=20_000)
    return {name: solve(own, policy=c).validation.objective for name, (own, c) in runs.items()}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--every", type=int, default=7, help="groups")
    parser.add_argument("--number", type=int, help="of the instances, for tuning")
    parser.add_argument("--seconds", type=float, default=10.0)
    flags, rows = parser.parse_args(), []
    seconds = 0.1 if flags.quick else flags.seconds
    for part in flags.parts:
        name, number, _ = PARTS[part]
        names = harness.psplib_names(name, [flags.number or number], flags.every)
        values(part, names[0], 0.2)
        behind = []
        for instance in names[: 1 if flags.quick else None]:
            work = partial(values, part, instance, seconds)
            found = stored(flags.out / "race", (part, instance, seconds), work)
            behind.append(100 * (found.pop("auto") / min(found.values()) - 1))
        mean = "{:+.2f} ± {:.2f}".format(*harness.mean_and_error(behind))
        rows.append([part, len(behind), mean, f"{np.max(behind):+.2f}"])
    harness.print_table(f"% behind, at {seconds:g} s", ["", "instances", "mean", "worst"], rows)


if __name__ == "__main__":
    main()
