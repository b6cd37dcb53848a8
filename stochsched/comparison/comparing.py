"""`compare`: plan the runs, make those that are not stored yet, and write what they show."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import timedelta
from itertools import product
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from stochsched.comparison import folder as stored
from stochsched.comparison.axes import Design, design_of
from stochsched.comparison.cluster import cluster_workers
from stochsched.comparison.exports import LATEX_MARK, latex_table, results_csv
from stochsched.comparison.folder import Experiment
from stochsched.comparison.instances import GivenProject, gather
from stochsched.comparison.outcome import Comparison
from stochsched.comparison.plots import plot_comparison
from stochsched.comparison.processes import POLL_SECONDS, Log, Workers, local_workers
from stochsched.comparison.results import Run
from stochsched.comparison.resuming import resume
from stochsched.comparison.summary import summary_lines
from stochsched.comparison.variants import Variant, options_taken, search_of
from stochsched.comparison.worker import task_for
from stochsched.errors import InputError, as_count, printable, quoted
from stochsched.files import PathLike, write_atomically
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.threads import all_cores

MAX_WORKERS = 1024
_MOST_SUBMITTED = 4096
_FOR_FILES = {"format", "encoding", "project", "sheet", "columns", "decimal"}


def compare(
    paths: PathLike | Project | Iterable[PathLike | Project],
    *,
    out: PathLike,
    policy: Any = "auto",
    algorithm: Any = "auto",
    durations: str | Iterable[str] | None = None,
    rules: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Log | None = None,
    **settings: Any,
) -> Comparison:
    """Solve every instance in every way, on common scenarios, and keep the runs in a folder.

    The same call again makes only the runs that are missing or that failed. Ctrl-C raises
    `KeyboardInterrupt` once the workers have stopped; the runs that had ended are kept.

    Parameters
    ----------
    paths
        Instance files, folders, zips, patterns such as `j30.zip/j30*_1.sm`, and projects.
    policy, algorithm, durations
        A name or several. Each class is run with each algorithm that fits it, under each law.
        `policy` and `algorithm` may also hold your own, as objects or as FILE.py:NAME, or map
        labels to them.
    rules
        From labels to the rules that a search uses together, as objects, classes or FILE.py:NAME.
        `{"none": [], "mine": [MyRule]}` runs each search with and without. A rule that gets the
        safe search brings a control: that search with no rule.
    workers, scheduler
        The number of local processes (by default, as many as fill the cores), or the address
        of a Dask scheduler.
    progress
        Is given a line of text as each run ends, for instance `print`.
    settings
        Keywords of `read`, and those of `solve` from `objective` to `options` and `measure`, but
        not `replications`. `objective`, `seed` and each option's value may be several, and are then
        axes too. Limits hold for each run, and `threads` is 1 by default.
    out
        The folder for the runs, the tables and the plots.

    Returns
    -------
    Comparison
        All runs that the folder holds.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> folder = Path(mkdtemp())
    >>> _ = (folder / "pair.rcp").write_text("2 1 \\n 4 \\n 3 3 0 \\n 5 3 0")
    >>> found = ss.compare(folder / "pair.rcp", policy="es,linear", out=folder / "out", workers=1)
    >>> [(run.policy, round(run.objective)) for run in found.runs]
    [('es', 8), ('linear', 8)]
    """
    design = design_of(policy, algorithm, durations, settings | {"rules": rules})
    folder, variants = Path(out), design.variants
    count = _worker_count(as_count(workers), scheduler, design.settings["search"]["threads"])
    paths = [paths] if isinstance(paths, str | os.PathLike | Project) else paths

    def log(line: str) -> None:
        if progress:
            progress(printable(line))

    found = gather(paths, log)
    with stored.claimed(folder):
        plan, sources, kept = resume(folder, design, found)
        stored.save_plan(folder, plan)
        runs = {(run.instance, run.variant): run for run in kept}
        pairs = list(product(sources, variants))
        todo = [pair for pair in pairs if pair not in runs]
        log(f"Runs to make: {len(todo):,}. Already stored: {len(kept):,}.")
        try:
            if todo:
                place = cluster_workers(scheduler, log) if scheduler else local_workers(count, log)
                with place as pool:
                    _make_runs(folder, plan, _tasks(plan, design, sources), todo, runs, pool, log)
        finally:
            ended = tuple(runs[pair] for pair in pairs if pair in runs)
            comparison = Comparison(folder, plan.settings, tuple(sources), variants, ended)
            write_atomically(folder / stored.RESULTS, results_csv(comparison))
            write_atomically(folder / stored.SUMMARY, "\n".join(summary_lines(comparison)) + "\n")
            _write_latex(folder / stored.LATEX, comparison)
        plot_comparison(comparison, folder / stored.PROVED_PLOT, folder / stored.COST_PLOT)
    return comparison


def _worker_count(workers: int | None, scheduler: str | None, threads: int) -> int:
    if scheduler is not None and not scheduler.strip():
        raise InputError(phrase("{scheduler} takes an address, such as tcp://HOST:8786."))
    if workers is None:
        return max(1, all_cores() // threads)
    if scheduler:
        raise InputError(phrase("give {workers} or {scheduler}, not both."))
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {quoted(workers)}.")
    return workers


def _write_latex(path: Path, comparison: Comparison) -> None:
    """A file of that name that the user made, or whose first line they took away, stays."""
    if not os.path.lexists(path) or (
        path.is_file() and path.read_bytes().startswith(LATEX_MARK.encode())
    ):
        write_atomically(path, latex_table(comparison))


def _tasks(
    plan: Experiment, design: Design, sources: Mapping[str, Source]
) -> Callable[[str, Variant], str]:
    shared = design.settings["search"]
    taken = options_taken(plan.variants, shared.get("options", {}))

    def task(instance: str, variant: Variant) -> str:
        source, reading = sources[instance], dict(plan.settings["reading"])
        if isinstance(source, GivenProject):
            reading = {name: reading[name] for name in reading.keys() - _FOR_FILES} | {
                "format": "json"
            }
        keys = plan.code_of(variant)
        code = {kind: [one.packed for one in design.code[key]] for kind, key in keys.items()}
        reading["durations"] = variant.durations
        return task_for(source, reading, search_of(variant, shared, taken), code)

    return task


def _make_runs(
    folder: Path,
    plan: Experiment,
    task: Callable[[str, Variant], str],
    todo: Sequence[tuple[str, Variant]],
    runs: dict[tuple[str, Variant], Run],
    workers: Workers,
    log: Log,
) -> None:
    """Store each run as it ends, and add it to `runs`."""
    waiting, started = iter(todo), time.monotonic()
    pending: dict[Future[str], tuple[str, Variant]] = {}
    ended: SimpleQueue[Future[str]] = SimpleQueue()

    def submit(instance: str, variant: Variant) -> None:
        future = workers.submit(task(instance, variant))
        pending[future] = instance, variant
        future.add_done_callback(ended.put)

    def store(future: Future[str]) -> Run:
        pair = pending[future]
        run = runs[pair] = stored.save_run(folder, plan, *pair, workers.answer(future))
        del pending[future]
        return run

    count = 0
    try:
        while count < len(todo):
            pair = next(waiting, None) if len(pending) < _MOST_SUBMITTED else None
            if pair:
                submit(*pair)
            try:
                future = ended.get(block=not pair, timeout=POLL_SECONDS)
            except Empty:
                continue
            run, count = store(future), count + 1
            log(_progress_line(run, count, len(todo), time.monotonic() - started))
    except BaseException:
        for future in [future for future in pending if future.done()]:
            with suppress(InputError):
                store(future)
        raise


def _progress_line(run: Run, count: int, total: int, seconds: float) -> str:
    left = timedelta(seconds=round(seconds / count * (total - count)))
    value = "" if run.objective is None else f" {run.objective:.6g}"
    ending = f"failed: {run.error}" if run.failed else f"{run.status}{value}, {run.seconds:.2f} s"
    return f"[{count}/{total}, {left} left] {run.instance}, {run.variant}: {ending}"
