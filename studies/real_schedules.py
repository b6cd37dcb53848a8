"""Large schedules under several calendars, beside a release. The two take turns.

speed   µs a scenario, for the LFT list and on links alone
search  the mean and the gap that `auto` reaches on one thread
report  from the hotel's file to its report: links alone, 20 risks, 10,000 scenarios, two threads
limit   how long 30,000 tasks take at a time limit of 1 s
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import stochsched as ss
from studies import harness
from studies.checkouts import in_turns, versions
from studies.forecast import write_plan

PARTS = ("speed", "search", "report", "limit")
FILES = {
    "convention centre": ("bhatticoder--Convention_Center.xer", None),
    "hotel": ("soulmajor1--Hotel_Project.xer", "HBTF-2"),
}
OTHER_CALENDARS = ("mon-sat", "mon-sun", "mon-thu")


def with_calendars(project: ss.Project) -> ss.Project:
    """A third of the jobs work on other days than the rest."""
    random = np.random.default_rng(0)
    ids = random.choice(project.ids, len(project.ids) // 3, replace=False).tolist()
    own = {id: OTHER_CALENDARS[number % 3] for number, id in enumerate(ids)}
    return replace(project.with_calendar("2027-03-01"), calendars=ss.Calendars(own))


@cache
def project_of(name: str, limits: bool = True) -> ss.Project:
    """A real file, an instance of PSPLIB, or so many tasks of our own under calendars."""
    if name in FILES:
        file, part = FILES[name]
        return ss.read(harness.data(f"schedules/{file}"), project=part, ignore_resources=not limits)
    if name.startswith("j"):
        return harness.read_psplib(name, "u1")
    with tempfile.TemporaryDirectory() as folder:
        plan = write_plan(Path(folder, "plan.csv"), int(name))
        return with_calendars(ss.read(plan, ignore_resources=not limits))


def speed(name: str, limits: bool, seconds: float) -> float:
    """The best of several runs, in batches as wide as a forecast's."""
    project = project_of(name, limits)
    policy = ss.EarliestStartPolicy()
    if limits:
        policy = ss.solve(project, algorithm="priority-rule", validate=1).policy
    count = min(2048, 64 * max(1, 2**19 // 64 // len(project.jobs)))
    durations = ss.sample(project, count, method="plain").durations.copy()
    run, times, end = policy.runner(project, reuse=True), [], time.perf_counter() + seconds
    while len(times) < 2 or time.perf_counter() < end:
        began = time.perf_counter()
        run(durations)
        times.append(time.perf_counter() - began)
    return 1e6 * min(times) / count


def search(name: str, seconds: float) -> list[float]:
    found = ss.solve(project_of(name), time_limit=seconds, threads=1, validate=1000)
    return [found.validation.mean, 100 * found.gap]


def limit(tasks: str) -> float:
    project, began = replace(project_of(tasks)), time.perf_counter()
    ss.solve(project, time_limit=1, threads=1)
    return time.perf_counter() - began


def write_register(path: Path, project: ss.Project) -> None:
    """Twenty risks, each on thirty tasks. Half add time, and half stretch it."""
    random = np.random.default_rng(0)
    ids = [job.id for job in project.jobs if not job.is_milestone and project.is_task(job.id)]
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["risk", "probability", "tasks", "optimistic", "likely", "pessimistic"])
        for number in range(20):
            sizes = ("5d", "15d", "60d") if number % 2 else ("110%", "130%", "200%")
            tasks = ";".join(random.choice(ids, 30, replace=False))
            table.writerow([f"Risk {number}", f"{random.integers(10, 51)}%", tasks, *sizes])


def report(scenarios: int) -> list[float]:
    """Seconds, and the peak MB of the largest process that this one has started."""
    file, part = FILES["hotel"]
    with tempfile.TemporaryDirectory() as folder:
        write_register(Path(folder, "risks.csv"), project_of("hotel", False))
        command = [sys.executable, "-m", "stochsched", "solve", harness.data(f"schedules/{file}")]
        command += ["--project", part, "--ignore-resources", "--risks", "risks.csv"]
        command += ["--validate", str(scenarios), "--threads", "2", "--report", "report.html"]
        home = {"PYTHONPATH": str(Path(ss.__file__).parents[1])}
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=os.environ | home, check=True, capture_output=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return [time.perf_counter() - began, peak / (2**20 if sys.platform == "darwin" else 2**10)]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--baseline", type=Path, help="a checkout of the release")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seconds", type=float, default=10.0)
    flags = parser.parse_args()
    both, seconds = versions(flags.baseline), 0.1 if flags.quick else flags.seconds
    run, rows = partial(in_turns, flags.out / "real", both), []
    files = list(FILES)[: 1 if flags.quick else None]
    if "speed" in flags.parts:
        names = [*files] if flags.quick else [*files, "3000", "30000"]
        cases = [(name, limits, seconds / 4) for name in names for limits in (False, True)]
        for (name, limits, _), *times in zip(cases, *run(speed, cases), strict=True):
            rows.append([f"{name}, {'with limits' if limits else 'links alone'}: µs", *times])
        lists = [(name, True, seconds / 10) for name in harness.psplib_names("j120", [2], 13)]
        rows.append(["j120: µs", *map(np.mean, run(speed, lists))])
    if "search" in flags.parts:
        for name, *found in zip(files, *run(search, [(n, seconds) for n in files]), strict=True):
            means, gaps = zip(*found, strict=True)
            rows += [[f"{name}: mean", *means], [f"{name}: gap, %", *gaps]]
    if "report" in flags.parts and not flags.quick:
        times, peaks = zip(*(found[0] for found in run(report, [(10_000,)])), strict=True)
        rows += [["the hotel's report: s", *times], ["the hotel's report: peak MB", *peaks]]
    if "limit" in flags.parts:
        tasks = "300" if flags.quick else "30000"
        rows.append([f"{tasks} tasks at 1 s: s", *(found[0] for found in run(limit, [(tasks,)]))])
    harness.print_table("Under calendars", ["figure", *both], rows)


if __name__ == "__main__":
    main()
