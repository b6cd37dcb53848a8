"""How often a cost forecast's P10 to P90 held what real, finished projects came to cost.

A task's fixed cost stays as planned, and the rest of its planned cost runs with its duration. The
empirical law of durations is fitted to the other projects. The yardstick takes no schedule: it is
the spread of the other projects' own ratios of actual to planned cost. The pinball loss is the
mean over P10, P20, ... P90, as a share of the planned cost. The projects are those of Batselier
and Vanhoucke (2015), in the data's `costs/tasks.csv`.
"""

import argparse
import csv
import os
from pathlib import Path

import numpy as np

import stochsched as ss
from stochsched.formats.catalogue import PLANNERS_DURATIONS
from stochsched.instances.uncertainty.empirical import Finished, fit

LEVELS = np.arange(1, 10) / 10
COLUMNS = ("planned_hours", "actual_hours", "fixed_cost", "planned_cost", "actual_cost")


def tasks_by_project(path: Path) -> list[np.ndarray]:
    """Each has a row for each of the `COLUMNS`."""
    found: dict[str, list[list[float]]] = {}
    for row in csv.DictReader(path.read_text("utf-8").splitlines()):
        found.setdefault(row["project"], []).append([float(row[name]) for name in COLUMNS])
    return [np.array(rows).T for rows in found.values()]


def project_of(tasks: np.ndarray) -> ss.Project:
    """Without overhead, the links do not bear on the cost."""
    jobs, costs = [], {}
    for id, (hours, _, fixed, planned, _) in enumerate(tasks.T.tolist()):
        running = max(0.0, planned - fixed) if hours else 0.0
        jobs.append(ss.Job(id, hours))
        costs[id] = ss.Cost(planned - running, running / (hours or 1))
    return ss.Project(jobs, costs=costs)


def deciles(project: ss.Project, scenarios: int) -> np.ndarray:
    outlook = ss.evaluate(project, ss.EarliestStartPolicy(), validate=scenarios).outlook
    assert outlook and outlook.cost
    return np.quantile(outlook.cost.totals, LEVELS) / outlook.cost.planned


def backtest(path: Path, scenarios: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The ratios of actual to planned cost, and each method's deciles of them: a row a project."""
    projects = tasks_by_project(path)
    ratios = np.array([tasks[4].sum() / tasks[3].sum() for tasks in projects])
    history = [Finished(*tasks[:2, (tasks[:2] > 0).all(axis=0)]) for tasks in projects]
    found: dict[str, list[np.ndarray]] = {"default": [], "empirical": [], "yardstick": []}
    for number, project in enumerate(map(project_of, projects)):
        law = fit(history[:number] + history[number + 1 :])
        found["default"].append(deciles(project.with_durations(PLANNERS_DURATIONS), scenarios))
        found["empirical"].append(deciles(project.with_durations(law), scenarios))
        found["yardstick"].append(np.quantile(np.delete(ratios, number), LEVELS))
    return ratios, {name: np.array(rows) for name, rows in found.items()}


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--data", type=Path, default=os.environ.get("STOCHSCHED_DATA", "."))
    flags.add_argument("--scenarios", type=int, default=20_000)
    given = flags.parse_args()
    ratios, forecasts = backtest(given.data / "costs" / "tasks.csv", given.scenarios)
    low, middle, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    print(f"{len(ratios)} projects cost {middle:.2f} times their plan ({low:.2f} to {high:.2f}).")
    print("| Method | Inside P10 to P90 | Within P80 | Median width | No spread | Pinball loss |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, own in forecasts.items():
        miss, widths = ratios[:, None] - own, own[:, -1] - own[:, 0]
        loss = np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean()
        inside, kept = (
            ((miss[:, 0] > -1e-9) & (miss[:, -1] < 1e-9)).sum(),
            (miss[:, 7] < 1e-9).sum(),
        )
        flat = (widths < 1e-9).sum()
        print(f"| {name} | {inside} | {kept} | {np.median(widths):.1%} | {flat} | {loss:.4f} |")


if __name__ == "__main__":
    main()
