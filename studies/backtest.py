"""How often a forecast's P10 to P90 held the outcome of real, finished projects.

Each project is left out of its own fit. The outcome is the project's network with its actual
durations. The pinball loss is the mean over P10, P20, ... P90, as a share of the planned duration.
The projects are those of Batselier and Vanhoucke (2015), in the data's folder `history`.
"""

import argparse
import csv
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

import stochsched as ss
from stochsched.formats.tables.history import read_history
from stochsched.instances.uncertainty.empirical import fit

LEVELS = np.arange(1, 10) / 10


class Score(NamedTuple):
    inside: bool
    loss: float
    kept_p80: bool
    real_span_inside: bool


def score(project: ss.Project, row: dict[str, str], scenarios: int, seed: int) -> Score:
    found = ss.evaluate(project, ss.EarliestStartPolicy(), scenarios=scenarios, seed=seed)
    assert found.validation
    quantiles = np.quantile(found.validation.makespans, LEVELS)
    outcome, span = float(row["rerun"]), float(row["recorded"])
    miss = outcome - quantiles
    loss = np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean() / float(row["planned"])
    low, high = quantiles[0], quantiles[-1]
    return Score(low <= outcome <= high, loss, outcome <= quantiles[7], low <= span <= high)


def backtest(folder: Path, scenarios: int, seed: int = 0) -> dict[str, np.ndarray]:
    """For the default and the empirical laws, a row of `Score` a project."""
    rows = list(csv.DictReader((folder / "projects.csv").read_text("utf-8").splitlines()))
    paths = [folder / f"{row['project']}.csv" for row in rows]
    history = list(read_history(paths)[0].values())
    scores: dict[str, list[Score]] = {"default": [], "empirical": []}
    for number, (row, path) in enumerate(zip(rows, paths, strict=True)):
        project, others = ss.read(path), history[:number] + history[number + 1 :]
        scores["default"].append(score(project, row, scenarios, seed))
        scores["empirical"].append(score(project.with_durations(fit(others)), row, scenarios, seed))
    return {name: np.array(found) for name, found in scores.items()}


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--data", type=Path, default=os.environ.get("STOCHSCHED_DATA", "."))
    flags.add_argument("--scenarios", type=int, default=50_000)
    given = flags.parse_args()
    folder = given.data / "history"
    print("Fitted to all:", repr(fit(list(read_history([folder])[0].values()))))
    scores = backtest(folder, given.scenarios)
    for name, found in scores.items():
        inside, loss, kept, real = found.sum(axis=0)
        print(
            f"{name}: {inside:.0f} of {len(found)} inside, pinball loss {loss / len(found):.5f}, "
            f"P80 kept by {kept:.0f}, real span inside for {real:.0f}"
        )
    gain = scores["default"][:, 1] - scores["empirical"][:, 1]
    error = gain.std(ddof=1) / len(gain) ** 0.5
    print(f"The loss falls by {gain.mean():.4f}, with a standard error of {error:.4f}.")


if __name__ == "__main__":
    main()
