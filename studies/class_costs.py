"""What each class costs against the hindsight bound, by resource strength and by variance.

`compare` makes the runs and keeps them under --out, so the same command goes on where it stopped.
The bound is the one that `--policy auto` reports, which holds for every policy.
"""

from collections import defaultdict
from pathlib import Path
from statistics import mean

import stochsched as ss
from studies.harness import MIDDLE_COMPLEXITY, STRENGTHS, data, parser, print_table

CLASSES = ("job-based", "es", "linear", "preselective", "auto")
LAWS = {"u1": "low variance (u1)", "u2": "medium variance (u2)", "exp": "high variance (exp)"}
Costs = dict[tuple[str, str, str, float], list[float]]


def add_costs(costs: Costs, set_name: str, comparison: ss.Comparison) -> None:
    """In per cent above the bound, on the sample that all classes share."""
    bounds = {
        (r.instance, r.durations): r.lower_bound for r in comparison.runs if r.policy == "auto"
    }
    for run in comparison.runs:
        group = int(run.instance.removeprefix(set_name).partition("_")[0])
        if run.objective and (bound := bounds.get((run.instance, run.durations))):
            key = set_name, run.durations, run.policy, STRENGTHS[(group - 1) % len(STRENGTHS)]
            costs[key].append(100 * (run.objective / bound - 1))


def plot(costs: Costs, sets: list[str], laws: list[str], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.6 * len(laws), 2.8 * len(sets) + 0.5), layout="constrained")
    grid = figure.subplots(len(sets), len(laws), sharex=True, sharey="row", squeeze=False)
    for set_name, row in zip(sets, grid, strict=True):
        for law, axes in zip(laws, row, strict=True):
            for name, marker in zip(CLASSES, "s^oxD", strict=True):
                known = [s for s in STRENGTHS if (set_name, law, name, s) in costs]
                means = [mean(costs[set_name, law, name, s]) for s in known]
                axes.plot(known, means, marker=marker, markerfacecolor="none", label=name)
            axes.set(title=f"{set_name}, {LAWS[law]}", xticks=STRENGTHS)
            axes.grid(alpha=0.3)
        row[0].set(ylabel="% above the hindsight bound", ylim=(0, None))
    figure.supxlabel("Resource strength (low is scarce)", fontsize="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=110)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--sets", nargs="+", default=["j30", "j60"], choices=["j30", "j60"])
    arguments.add_argument("--laws", nargs="+", default=list(LAWS), choices=LAWS)
    arguments.add_argument("--numbers", nargs="+", type=int, default=[4])
    arguments.add_argument("--groups", nargs="+", type=int, default=MIDDLE_COMPLEXITY)
    arguments.add_argument("--seconds", type=float, default=3)
    arguments.add_argument("--workers", type=int)
    flags = arguments.parse_args()
    if flags.quick:
        flags.sets, flags.laws, flags.groups, flags.seconds = ["j30"], ["u1"], [3, 4], 0.1
    costs: Costs = defaultdict(list)
    for set_name in flags.sets:
        folder = flags.out / f"classes_{flags.seconds:g}s"
        paths = [
            data(f"psplib/{set_name}.zip") / f"{set_name}{group}_{number}.sm"
            for group in flags.groups
            for number in flags.numbers
        ]
        comparison = ss.compare(
            paths,
            out=folder / set_name,
            policy=CLASSES,
            durations=flags.laws,
            time_limit=flags.seconds,
            validate=1000,
            workers=flags.workers,
        )
        add_costs(costs, set_name, comparison)
    plot(costs, flags.sets, flags.laws, flags.out / "class_costs.png")
    cells = dict.fromkeys((set_name, law, strength) for set_name, law, _, strength in costs)
    rows = [
        (*cell, *(f"{mean(costs[*cell[:2], name, cell[2]]):.1f}" for name in CLASSES))
        for cell in sorted(cells)
    ]
    print_table("Per cent above the hindsight bound", ("Set", "Law", "Strength", *CLASSES), rows)


if __name__ == "__main__":
    main()
