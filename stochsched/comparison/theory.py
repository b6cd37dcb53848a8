"""Where unproved results contradict the order of the classes' optima."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

from stochsched.comparison.results import ComparedRuns, Run
from stochsched.policies.chaining.conversions import WIDER_CLASSES
from stochsched.stopping import TOLERANCE

# An es policy can beat every list, and the other classes' searches are not tuned to the sample.
_NEVER_WORSE = {("linear", "job-based")} | {
    ("preselective", name) for name, wider in WIDER_CLASSES.items() if "preselective" in wider
}


def contradictions(comparison: ComparedRuns) -> Iterator[str]:
    """A line for each run that lost to a narrower class on the same sample, the worst first."""
    found = []
    for wide, narrow in permutations(comparison.variants, 2):
        is_alike = replace(wide, policy=narrow.policy, algorithm=narrow.algorithm) == narrow
        if not (is_alike and (wide.policy, narrow.policy) in _NEVER_WORSE):
            continue
        for instance, run in comparison.by_variant[wide].items():
            other = comparison.by_variant[narrow].get(instance)
            if other and (excess := _excess(run, other)):
                values = f"{run.objective:.6g}", f"{other.objective:.6g}"
                line = f"{instance}: {wide} ends at {values[0]}, above {narrow} at {values[1]}"
                found.append((excess, line))
    yield from (line for _, line in sorted(found, reverse=True))


def _excess(run: Run, other: Run) -> float:
    if run.objective is None or other.objective is None or run.objective <= other.objective:
        return 0.0
    excess = (run.objective - other.objective) / max(abs(run.objective), abs(other.objective))
    return excess if excess > 2 * TOLERANCE else 0.0
