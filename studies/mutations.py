"""Would the tests notice if a step that prunes, forces or bounds became unsound?

Each line of `mutations.csv` changes one line of an exact search. It is applied to a copy of the
project, and the tests of that search are run until one fails. Most changes recompile a search, so
the whole study takes half an hour. A verdict that is stored under --out is not made again.
"""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from studies.harness import data, parser, print_table

ROOT = Path(__file__).parents[1]
_SOUND = "tests/solvers/exact/test_soundness.py"
TESTS = {
    "waiting": [
        _SOUND,
        "tests/solvers/exact/test_waiting.py",
        "tests/solvers/exact/test_linear_lists.py",
        "tests/solvers/exact/test_passes.py",
    ],
    "lists": [_SOUND, "tests/solvers/exact/test_lists.py"],
    "layers": ["tests/solvers/exact/test_linear_layers.py"],
    "waiting lags": ["tests/solvers/exact/test_lags.py"],
    "list lags": ["tests/solvers/exact/test_lags.py"],
    "sums": ["tests/solvers/exact/test_sums.py"],
    "weight": ["tests/bounds/test_unfinished_weight.py"],
    "budgeted": ["tests/solvers/test_budgeted.py"],
    "modes": ["tests/solvers/modes/test_proofs.py"],
    "hindsight": ["tests/bounds/test_hindsight.py", "tests/bounds/test_weighted_work.py"],
    "stork": ["tests/solvers/stork/test_stork.py", "tests/bounds", _SOUND],
    "completions": ["tests/solvers/test_completions.py"],
    "lags": ["tests/solvers/test_infeasible_plans.py"],
    "job shop": ["tests/solvers/job_shop", _SOUND],
    "bounds": ["tests/bounds", "tests/solvers/exact/test_lists.py", _SOUND],
}
# Tests of the other searches would only spend time compiling them.
_SELECTED = {
    "waiting": "not job-based and not published_algorithm_finds",
    "lists": "job-based or job_based",
    "layers": "layers",
    "waiting lags": "not job-based",
    "list lags": "job-based",
    "sums": "sums",
    "weight": "weight",
    "budgeted": "budgeted",
    "modes": "modes",
    "hindsight": "bounds",
    "stork": "not the_default_search_finds and not cut_short and not costs and not bb-",
    "completions": "brute_force",
    "lags": "infeasible",
    "job shop": "bb- or not soundness",
    "bounds": "not published_algorithm_finds",
}


def mutations() -> list[dict[str, str]]:
    with Path(__file__).with_suffix(".csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def mutated(root: Path, mutation: dict[str, str]) -> str:
    source = (root / "stochsched" / mutation["file"]).read_text(encoding="utf-8")
    if source.count(mutation["old"]) != 1:
        raise SystemExit(f"{mutation['file']} does not have this exactly once: {mutation['old']}")
    return source.replace(mutation["old"], mutation["new"])


def first_failure(copy: Path, search: str) -> str:
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-k", _SELECTED[search]]
    environment = {**os.environ, "STOCHSCHED_DATA": str(data(""))}
    try:
        ended = subprocess.run(
            command + TESTS[search], cwd=copy, env=environment, capture_output=True, timeout=600
        )
    except subprocess.TimeoutExpired:
        return "did not end"
    failed = [line for line in ended.stdout.decode().splitlines() if line.startswith("FAILED")]
    if ended.returncode > 1 or (ended.returncode and not failed):
        return f"exit status {ended.returncode}"
    return failed[0].split("::")[1].split(" ")[0] if failed else ""


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--part", default="1/1", help="K/N, to share the work among N runs")
    arguments.add_argument("--searches", nargs="+", default=list(TESTS), choices=TESTS)
    flags = arguments.parse_args()
    part, parts = map(int, flags.part.split("/"))
    chosen = [mutation for mutation in mutations() if mutation["search"] in flags.searches]
    chosen = chosen[-1:] if flags.quick else chosen[part - 1 :: parts]
    flags.out.mkdir(parents=True, exist_ok=True)
    stored = flags.out / "mutations.tsv"
    lines = stored.read_text(encoding="utf-8").splitlines() if stored.exists() else []
    verdicts = dict(line.split("\t") for line in lines)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "project")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "results", "out"))
        for mutation in chosen:
            if mutation["change"] in verdicts:
                continue
            path = copy / "stochsched" / mutation["file"]
            original = path.read_bytes()
            path.write_text(mutated(copy, mutation), encoding="utf-8")
            verdicts[mutation["change"]] = verdict = first_failure(copy, mutation["search"])
            path.write_bytes(original)
            with stored.open("a", encoding="utf-8") as file:
                print(mutation["change"], verdict, sep="\t", file=file)
    rows = [(m["search"], m["change"], verdicts[m["change"]] or "NOT CAUGHT") for m in chosen]
    print_table("One-line changes", ("Search", "Change", "First test to fail"), rows)


if __name__ == "__main__":
    main()
