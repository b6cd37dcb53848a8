"""No array that two threads can reach is written, but for those in the map of the code.

This needs no lucky timing: what can be reached is found before the threads start.
"""

import gc
import re
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np

import stochsched as ss
from stochsched import threads
from stochsched.analysis.sensitivity import risk_of
from stochsched.evaluation.stream import Fresh
from stochsched.stopping import StoppingRule
from tests.threads.requests import ENOUGH, REQUESTS, project, with_risks_and_calendars

PACKAGE = Path(ss.__file__).parent
# The arrays that are shared on purpose, by their class.
SHARED = {
    "Descent": "priorities leanings",
    "Hindsight": "bounds solved strides",
    "Level": "first relaxed crews values entries",
    "Pool": "sets notes shared",
}
LABELS = [
    "tight 30",
    "tight 60, resource-based",
    "tight 30, linear",
    "tight 60, linear",
    "tight 30, preselective",
    "tight 30, es",
    "tight 30, local-search, linear",
    "tight 30, local-search, job-based",
    "tight 30, local-search, es",
    "minimum lags 30",
    "calendars 30",
    "shop 9, es, quantile:0.95",
    "exponential 26, markov",
]


def parts_of(thing, name):
    """What an object holds, each part with its name. Libraries' objects are not looked into."""
    kind = type(thing)
    if isinstance(thing, FunctionType):
        return [(thing.__closure__, name), (thing.__defaults__, name)]
    if kind.__module__.startswith("stochsched"):
        named = thing._asdict() if isinstance(thing, tuple) else getattr(thing, "__dict__", {})
        return [(part, f"{kind.__name__}.{key}") for key, part in named.items()]
    if kind.__module__ in ("builtins", "functools", "collections"):
        return [(part, name) for part in gc.get_referents(thing)]
    return []


def arrays_from(root, others):
    """Each array that can be reached other than through `others`, with its views' names."""
    seen, found, reached = set(map(id, others)) - {id(root)}, {}, [(root, "")]
    for thing, name in reached:
        if isinstance(thing, np.ndarray | np.void) and id(thing) not in seen:
            while isinstance(thing.base, np.ndarray):
                thing = thing.base
            found.setdefault(id(thing), (thing, set()))[1].add(name)
        elif id(thing) not in seen and not isinstance(thing, type | ModuleType):
            seen.add(id(thing))
            reached += parts_of(thing, name)
    return found


class Watch:
    """Stands in for `in_threads`."""

    def __init__(self):
        self.callers, self.written = set(), set()

    def __call__(self, work, items, stopping):
        if len(items) < 2:
            return threads.in_threads(work, items, stopping)
        self.callers.add(sys._getframe(1).f_globals["__name__"])
        reached = [arrays_from(item, items) for item in items]
        owners = Counter(key for arrays in reached for key in arrays)
        arrays = arrays_from(work, items)
        for own in reached:
            arrays |= own
        before = {key: one.tobytes() for key, (one, _) in arrays.items() if owners[key] != 1}
        try:
            return threads.in_threads(work, items, stopping)
        finally:
            changed = (arrays[key] for key in before if arrays[key][0].tobytes() != before[key])
            self.written |= {frozenset(names) for _, names in changed}


def test_threads_write_only_what_they_own_or_is_shared_on_purpose(monkeypatch):
    callers = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        if "threads import in_threads"
        in path.read_text(encoding="utf-8").replace("PerThread, ", "")
    }
    watch = Watch()
    for caller in callers:
        monkeypatch.setattr(import_module(caller), "in_threads", watch)
    for label in LABELS:
        kind, request = REQUESTS[label]
        ss.solve(project(kind), threads=3, validate=1, **request)
    large = with_risks_and_calendars()
    policy = ss.solve(large, algorithm="priority-rule", threads=3, validate=ENOUGH).policy
    risk_of(large, policy, Fresh(ENOUGH), None, StoppingRule(), threads=3)
    assert watch.callers == callers
    allowed = {f"{owner}.{name}" for owner, names in SHARED.items() for name in names.split()}
    assert [names for names in watch.written if not names & allowed] == []
    map_of_the_code = (PACKAGE.parent / "docs" / "code-map.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in map_of_the_code for name in SHARED)


def test_the_watch_sees_a_shared_workspace():
    def is_seen(work, items):
        (watch := Watch())(work, items, StoppingRule())
        return bool(watch.written)

    common = np.zeros(3)
    assert not is_seen(lambda own: own.fill(1), [np.zeros(3), np.zeros(3)])
    assert is_seen(lambda _: common.fill(2), [np.zeros(3), np.zeros(3)])
    assert is_seen(lambda view: view.fill(3), [common[:], common[:]])


def test_no_other_module_starts_threads_for_a_search():
    starters = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if re.search(r"\bThread\(|ThreadPool", path.read_text(encoding="utf-8"))
    }
    only_waiting = {"solvers/cp_sat.py", "comparison/processes.py", "comparison/worker.py"}
    only_waiting |= {"app/children.py", "app/runs.py", "app/server.py"}
    assert starters == {"threads.py", *only_waiting}
