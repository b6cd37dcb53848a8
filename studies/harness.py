"""What the studies share: their flags, the published instance sets, and printed tables."""

import argparse
import csv
import math
import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

import stochsched as ss

PSPLIB_GROUPS = {"j30": 48, "j60": 48, "j90": 48, "j120": 60}
# A set runs through its resource strengths for each of 3 complexities and 4 resource factors.
_GROUPS_A_STRENGTH = 3 * 4
# Of j30 and j60: the groups of network complexity 1.8, and the strengths of each four in turn.
MIDDLE_COMPLEXITY, STRENGTHS = range(17, 33), (0.2, 0.5, 0.7, 1.0)


def parser(description: str | None) -> argparse.ArgumentParser:
    """The flags of every study. Each adds its own, for its sample and its budget."""
    flags = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    flags.add_argument("--quick", action="store_true", help="a few seconds, to see that it runs")
    flags.add_argument("--out", type=Path, default=Path("results"), help="for rows and plots")
    return flags


def data(relative: str) -> Path:
    """A file of the published sets, from the folder that STOCHSCHED_DATA names."""
    folder = os.environ.get("STOCHSCHED_DATA") or Path(__file__).parents[2] / "shared" / "data"
    path = Path(folder, relative)
    if not path.exists():
        raise SystemExit(f"{relative} is not here: point STOCHSCHED_DATA at the benchmark data.")
    return path


def psplib_names(name: str, numbers: Iterable[int], every: int = 1) -> list[str]:
    """A stratified sample: the instances with these numbers, from every so many groups."""
    groups = range(1, PSPLIB_GROUPS[name] + 1, every)
    strengths = PSPLIB_GROUPS[name] // _GROUPS_A_STRENGTH
    if len(groups) > 1 and math.gcd(every, strengths) > 1:
        raise SystemExit(f"--every {every} misses some resource strengths of {name}. Try 3 or 7.")
    return [f"{name}{group}_{number}" for number in numbers for group in groups]


def read_psplib(instance: str, durations: str = "gamma:var=3") -> ss.Project:
    name = next(name for name in PSPLIB_GROUPS if instance.startswith(name))
    return ss.read(data(f"psplib/{name}.zip") / f"{instance}.sm", durations=durations)


def known_bounds(folder: str) -> dict[str, dict[str, str]]:
    """The rows of a set's `bounds.csv`, by instance."""
    with data(f"{folder}/bounds.csv").open(newline="", encoding="utf-8") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    """The mean and its standard error."""
    mean = sum(values) / len(values)
    spread = sum((value - mean) ** 2 for value in values) / max(1, len(values) - 1)
    return mean, math.sqrt(spread / len(values))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, ready for the manual."""
    print(f"\n{title} ({platform.machine()}, {os.cpu_count()} cores)\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
