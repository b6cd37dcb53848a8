"""Does `solve` ever fail on several threads, and what do two threads gain over one?

Each run is the command in a process of its own. It fails unless it exits with 0 and has saved a
policy that is feasible and has the value that it reported. An optimum must also equal one thread's.
--baseline names a checkout of another version, which runs on eight threads.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import stochsched as ss
from stochsched.stopping import TOLERANCE
from studies import harness
from studies.stored_rows import stored

ROOT = Path(__file__).parents[1]
POLICIES = ("auto", "linear")
_LAWS = "gamma:var=3"
# Compiling included. A run that takes longer has threads that wait for each other.
_PATIENCE_SECONDS = 300
_TRIVIAL_SECONDS = 0.25

Row = dict[str, Any]


def run(checkout: Path, instance: str, policy: str, threads: int, seconds: float) -> Row:
    file = harness.data(f"psplib/{instance[:3]}.zip").resolve() / f"{instance}.sm"
    command = [sys.executable, "-m", "stochsched", "solve", str(file), "--durations", _LAWS]
    command += ["--threads", str(threads), "--time-limit", str(seconds), "--json"]
    command += ["--policy", policy] * (policy != "auto")
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "policy.json")
        try:
            ended = subprocess.run(
                [*command, "--out", str(saved)],
                cwd=checkout,
                capture_output=True,
                text=True,
                timeout=_PATIENCE_SECONDS,
            )
        except subprocess.TimeoutExpired:
            return {"failure": "did not end"}
        if ended.returncode:
            return {"failure": f"exit status {ended.returncode}: {ended.stderr[-200:]}"}
        result = json.loads(ended.stdout)
        failure = fault_of(harness.read_psplib(instance, _LAWS), saved, result)
    kept = {key: result[key] for key in ("status", "policy_class", "objective", "nodes", "seconds")}
    return {"failure": failure, "fresh": result["validation"]["mean"], **kept}


def fault_of(project: ss.Project, saved: Path, result: Row) -> str | None:
    policy = ss.load_policy(saved, project)
    if violation := policy.violation(project):
        return violation
    sample = ss.sample(project, result["scenarios"], 0, "latin")
    value = float(policy.simulate(project, sample).makespans.mean())
    if not math.isclose(value, result["objective"], rel_tol=1e-9):
        return f"reported {result['objective']}, and has {value}"
    return None


def has_failed(row: Row, alone: Row) -> bool:
    """A proof on either side must not be beaten by the other."""
    if row["failure"] or alone["failure"] or row["policy_class"] != alone["policy_class"]:
        return bool(row["failure"])
    return any(
        proved["status"] == "optimal" and other["objective"] < proved["objective"] * (1 - TOLERANCE)
        for proved, other in ((row, alone), (alone, row))
    )


def summary(rows: list[Row], alone: list[Row]) -> list[object]:
    """Times are compared where both runs have a proof, and policies where neither has."""
    pairs = [pair for pair in zip(rows, alone, strict=True) if not has_failed(*pair)]
    proved, still_open = (
        [(a, b) for a, b in pairs if a["status"] == b.get("status") == status]
        for status in ("optimal", "feasible")
    )
    times = [a["seconds"] / b["seconds"] for a, b in proved if b["seconds"] > _TRIVIAL_SECONDS]
    changes = [100 * (a["fresh"] / b["fresh"] - 1) for a, b in still_open]
    return [
        len(rows) - len(pairs),
        sum(row["status"] == "optimal" for row, _ in pairs),
        f"{geometric_mean(times):.2f} ({len(times)})" if times else "",
        "{:+.2f} ± {:.2f}".format(*harness.mean_and_error(changes)) if changes else "",
        f"{max((row['seconds'] for row, _ in pairs), default=0):.2f}",
    ]


def rows_of(flags: argparse.Namespace, name: str, policy: str) -> dict[str, list[Row]]:
    """The counts of threads take turns, because a machine's speed drifts."""
    runs = {str(threads): (ROOT, threads) for threads in dict.fromkeys([1, *flags.threads])}
    runs |= {"8, baseline": (flags.baseline, 8)} if flags.baseline else {}
    found: dict[str, list[Row]] = {label: [] for label in runs}
    instances = harness.psplib_names(name, flags.numbers, flags.every)
    for instance, label in product(instances[: 1 if flags.quick else None], runs):
        checkout, threads = runs[label]
        key = instance, policy, threads, flags.seconds, "ours" if checkout is ROOT else "baseline"
        measure = partial(run, checkout, instance, policy, threads, flags.seconds)
        found[label].append(stored(flags.out / "threads", key, measure))
    return found


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=["j30", "j60"], choices=["j30", "j60", "j90"])
    parser.add_argument("--numbers", nargs="+", type=int, default=[9])
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--threads", nargs="+", type=int, default=[2, 8, 32])
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--baseline", type=Path)
    flags = parser.parse_args()
    table = []
    for name, policy in product(flags.sets[: 1 if flags.quick else None], POLICIES):
        found = rows_of(flags, name, policy)
        for label, rows in found.items():
            table.append([name, policy, label, len(rows), *summary(rows, found["1"])])
    header = ["set", "policy", "threads", "runs", "failed", "proved"]
    header += ["time to a proof, relative (instances)", "mean if open, % above", "longest, s"]
    harness.print_table(f"{flags.seconds:g} s a run, against one thread", header, table)


if __name__ == "__main__":
    main()
