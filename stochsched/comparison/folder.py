"""A comparison's folder: `comparison.json` says what is compared, and `runs/` has a file a run."""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from stochsched.comparison.outcome import Comparison
from stochsched.comparison.parameters import parameters_of
from stochsched.comparison.results import Run
from stochsched.comparison.variants import Variant
from stochsched.errors import InputError, quoted
from stochsched.files import PathLike, make_folder, write_atomically
from stochsched.formats.text.source import load
from stochsched.phrases import phrase

# Format 2 adds the axes of seeds, options, objectives and users' code, and 3 users' algorithms.
COMPARISON_FORMAT = 3
PLAN, RUNS, RESULTS, SUMMARY = "comparison.json", "runs", "results.csv", "summary.md"
PROVED_PLOT, COST_PLOT, LATEX = "proved.png", "cost.png", "summary.tex"
OWN_NAMES = (PLAN, RUNS, RESULTS, SUMMARY, PROVED_PLOT, COST_PLOT)

_LOCK = ".lock"
_NUMBERS = (
    "objective",
    "lower_bound",
    "validation_mean",
    "validation_objective",
    "seconds",
    "failure_probability",
)
_LISTS = ("warnings", "assumptions", "rests_on")
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


@dataclass(frozen=True)
class Experiment:
    """What is compared. `instances` and `code` have the SHA-256 of files and of users' code."""

    settings: Mapping[str, Mapping[str, Any]]
    variants: tuple[Variant, ...]
    instances: Mapping[str, str]
    code: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def format(self) -> int:
        """The oldest that holds it."""
        if any(key.startswith("algorithm ") for key in self.code):
            return 3
        is_plain = all(len(variant.to_json()) == 3 for variant in self.variants)
        return 1 if is_plain and not self.code else 2

    def own(self, variant: Variant) -> Variant:
        """What tells a variant's runs from the others, however the axes grow."""
        return variant.beyond(self.settings["search"])

    def code_of(self, variant: Variant) -> dict[str, str]:
        """For each kind of code that the variant runs, its key."""
        labels = {
            "policy": variant.policy,
            "objective": variant.objective or self.settings["search"].get("objective"),
            "rules": variant.rules,
            "algorithm": variant.algorithm,
        }
        return {
            kind: key for kind, label in labels.items() if (key := f"{kind} {label}") in self.code
        }

    def stamp(self, instance: str, variant: Variant) -> str:
        """A digest of all that decides a run, which keeps out runs copied from elsewhere."""
        code = [self.code[key] for key in self.code_of(variant).values()]
        return _digest(
            [self.settings, self.instances[instance], self.own(variant).to_json(), *code]
        )

    def file(self, instance: str, variant: Variant) -> str:
        words = f"{instance[-60:]}_{variant.policy[:40]}_{variant.algorithm[:40]}"
        readable = re.sub(r"[^A-Za-z0-9-]+", "_", words).strip("_-")
        return f"{RUNS}/{readable}_{_digest([instance, self.own(variant).to_json()])}.json"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def save_plan(folder: Path, plan: Experiment) -> None:
    content = {
        "format": plan.format,
        "settings": plan.settings,
        "variants": [variant.to_json() for variant in plan.variants],
        "instances": plan.instances,
    } | ({"code": plan.code} if plan.code else {})
    write_atomically(folder / PLAN, json.dumps(content, indent=1) + "\n")
    make_folder(folder / RUNS)


def save_run(folder: Path, plan: Experiment, instance: str, variant: Variant, answer: str) -> Run:
    """Store a worker's answer."""
    which = {"instance": instance, **variant.to_json(), "stamp": plan.stamp(instance, variant)}
    found = json.loads(answer)
    content = {"format": plan.format, "run": found.pop("run", {}) | which} | found
    write_atomically(folder / plan.file(instance, variant), json.dumps(content) + "\n")
    return _run(content, plan, instance, variant)


def _run(content: dict[str, Any], plan: Experiment, instance: str, variant: Variant) -> Run:
    validation, shared = content.get("validation") or {}, plan.settings["search"]
    values = {item.name: content[item.name] for item in fields(Run) if item.name in content}
    values |= {name: tuple(content.get(name, ())) for name in _LISTS}
    values |= {f"validation_{name}": validation.get(name) for name in ("mean", "objective")}
    values["failure_probability"] = validation.get("failure_probability")
    values |= {name: float(values[name]) for name in _NUMBERS if values.get(name) is not None}
    values |= {name: getattr(variant, name) for name in ("policy", "algorithm", "durations")}
    values |= {"instance": instance, "file": plan.file(instance, variant)}
    values["seed"] = shared.get("seed") if variant.seed is None else variant.seed
    made_by = content["run"].get("versions", {}) | content["run"]
    values |= {name: made_by.get(name) for name in ("numpy", "numba", "processor")}
    values["switched_off"] = tuple(content.get("details", {}).get("switched_off", ()))
    values["pruning"] = tuple(
        (name, int(tally["calls"]), int(tally["pruned"]), float(tally["seconds"]))
        for name, tally in content.get("pruning", {}).items()
    )
    if own := [row[1:] for row in values["pruning"] if row[0] in content.get("own_rules", ())]:
        totals = map(sum, zip(*own, strict=True))
        values |= zip(("rule_calls", "rule_pruned", "rule_seconds"), totals, strict=True)
    values.update(parameters_of(instance))
    return Run(**values).as_asked(variant)


@contextmanager
def _reading(path: Path, way_out: str) -> Iterator[dict[str, Any]]:
    try:
        content = json.loads(load(path).data)
        if content["format"] > COMPARISON_FORMAT:
            raise InputError(
                f"this is format {content['format']}, from a newer stochsched; this one reads "
                f"format {COMPARISON_FORMAT}. Upgrade stochsched.",
                str(path),
            )
        yield content
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"this file is damaged. {way_out}", str(path)) from None


def load_plan(folder: Path) -> Experiment:
    with _reading(folder / PLAN, "Restore it, or use another folder.") as content:
        return Experiment(
            {part: dict(content["settings"][part]) for part in ("search", "reading")},
            tuple(dict.fromkeys(Variant(**variant) for variant in content["variants"])),
            dict(content["instances"].items()),
            dict(content.get("code", {}).items()),
        )


def load_runs(folder: Path, plan: Experiment) -> Iterator[Run]:
    way_out = "Delete it, and compare will make that run again."
    for instance in plan.instances:
        for variant in plan.variants:
            path = folder / plan.file(instance, variant)
            if not path.exists():
                continue
            with _reading(path, way_out) as content:
                run = _run(content, plan, instance, variant)
                belongs = content["run"]["stamp"] == plan.stamp(instance, variant)
            if belongs:
                yield run
            elif not run.failed:
                raise InputError(f"this run was made with other settings. {way_out}", str(path))


def load_comparison(folder: PathLike) -> Comparison:
    """Read the folder that `compare` wrote, or is still writing.

    Parameters
    ----------
    folder
        The `out` of `compare`.

    Returns
    -------
    Comparison
        The runs that have ended.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> folder = Path(mkdtemp())
    >>> _ = (folder / "pair.rcp").write_text("2 1 \\n 4 \\n 3 3 0 \\n 5 3 0")
    >>> _ = ss.compare(folder / "pair.rcp", policy="job-based", out=folder / "out", workers=1)
    >>> run = ss.load_comparison(folder / "out").runs[0]
    >>> run.instance, run.policy, run.status
    ('pair.rcp', 'job-based', 'optimal')
    """
    folder = Path(folder)
    if not os.path.isfile(folder / PLAN):
        raise InputError(f"this is no comparison: it has no {PLAN}.", str(folder))
    plan = load_plan(folder)
    runs = tuple(load_runs(folder, plan))
    return Comparison(folder, plan.settings, tuple(plan.instances), plan.variants, runs)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep a second comparison out of it until this one ends or dies."""
    make_folder(folder)
    foreign = [name for name in OWN_NAMES if os.path.lexists(folder / name)]
    if foreign and PLAN not in foreign:
        cause = f"this is no comparison, and its {quoted(foreign[0])} would be replaced."
        raise InputError(phrase("{} Give another {out}.", cause), str(folder))
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        cause = phrase("another comparison is running here. Wait for it, or give another {out}.")
        raise InputError(cause, str(folder)) from None
    except (OSError, NotImplementedError):
        pass  # Some network file systems have no locks.
    try:
        yield
    finally:
        lock.release()
