"""From the hotel's file to its report, with ranges, 20 risks, their responses and costs.

It has 10,000 scenarios and two threads, and runs with and without the file's resource limits.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import stochsched as ss
from studies import harness
from studies.real_schedules import FILES, project_of, write_register


def write_model(folder: Path, project: ss.Project) -> None:
    assert project.recorded
    parts = sorted({task.wbs.partition(".")[0] for task in project.recorded.tasks.values()} - {""})
    ranges = ["tasks,optimistic,likely,pessimistic,correlation", "all,90%,100%,130%,"]
    ranges += [f"WBS={part},95%,105%,150%,0.4" for part in parts[::2]]
    (folder / "ranges.csv").write_text("\n".join(ranges), encoding="utf-8")
    write_register(register := folder / "risks.csv", project)
    header, *rows = csv.reader(register.read_text("utf-8").splitlines())
    with register.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow([*header, "cost", "mitigated probability", "mitigation cost"])
        table.writerows([*row, 2000 * n, "5%", 500 * n] for n, row in enumerate(rows, 1))


def report(folder: Path, flags: list[str]) -> list[float]:
    """Seconds, and the peak MB."""
    file, part = FILES["hotel"]
    command = [sys.executable, "-m", "stochsched", "solve", harness.data(f"schedules/{file}")]
    command += ["--project", part, "--ranges", "ranges.csv", "--risks", "risks.csv", *flags]
    command += ["--overhead", "500", "--budget", "1.3m", "--deadline", "2015-06-30"]
    command += ["--threads", "2", "--report", "report.html"]
    home, began = {"PYTHONPATH": str(Path(ss.__file__).parents[1])}, time.perf_counter()
    with (folder / "output.txt").open("w") as log:
        child = subprocess.Popen(command, cwd=folder, env=os.environ | home, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, (folder / "output.txt").read_text()
    return [
        time.perf_counter() - began,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    ]


def main() -> None:
    flags = harness.parser(__doc__).parse_args()
    count = ["--validate", "64" if flags.quick else "10000"]
    cases = {"on links alone": ["--ignore-resources"]} | (
        {} if flags.quick else {"with limits": []}
    )
    with tempfile.TemporaryDirectory() as folder:
        write_model(Path(folder), project_of("hotel", False))
        rows = [[name, *report(Path(folder), own + count)] for name, own in cases.items()]
    harness.print_table("The hotel's monthly job", ["", "s", "peak MB"], rows)


if __name__ == "__main__":
    main()
