"""How long does the command take to answer: for --help, on its very first run, and once compiled?

Each run is a new process. A first run has an empty folder for its kernels. Python's own bytecode is
cached, as it is after an installation. --baseline names a checkout of another version to run too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from studies import harness

ROOT = Path(__file__).parents[1]


def timed(arguments: list[str], checkout: Path, kernels: str) -> float:
    caches = {"NUMBA_CACHE_DIR": kernels, "PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "stochsched", *arguments],
        cwd=checkout,
        env=os.environ | caches,
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began


def first_and_later(arguments: list[str], checkout: Path, repeats: int) -> tuple[float, float]:
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", "stochsched"], cwd=checkout, check=True
    )
    with tempfile.TemporaryDirectory() as kernels:
        first, *later = (timed(arguments, checkout, kernels) for _ in range(1 + repeats))
    return first, median(later)


def main() -> None:
    flags = harness.parser(__doc__)
    flags.add_argument("--instance", default="j302_1", help="of PSPLIB's j30")
    flags.add_argument("--baseline", type=Path)
    flags.add_argument("--repeats", type=int, default=3)
    flags.add_argument("--only", default="", help="take the runs whose name has this text")
    given = flags.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    file = str(harness.data("psplib/j30.zip").resolve() / f"{given.instance}.sm")
    house = ["solve", "stochsched/examples/house.csv", "--time-limit", "1"]
    cases = {
        "--help": ["--help"],
        "The house, with its report": [*house, "--report", str(given.out.resolve() / "house.html")],
        "--policy linear": ["solve", file, "--policy", "linear", "--time-limit", "1"],
        "The house without resources": [*house, "--ignore-resources"],
    }
    rows = []
    chosen = [case for case in cases.items() if given.only in case[0]]
    for name, arguments in chosen[: 1 if given.quick else None]:
        row = [name, *first_and_later(arguments, ROOT, given.repeats)]
        if given.baseline:
            row += first_and_later(arguments, given.baseline, given.repeats)
            row.append(100 * row[1] / row[3])
        rows.append(row)
    header = ("Run", "First", "Later", "Baseline, first", "Baseline, later", "First, % of baseline")
    harness.print_table("Seconds from start to exit", header[: len(rows[0])], rows)


if __name__ == "__main__":
    main()
