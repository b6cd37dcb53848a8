"""Where results contradict the order of the classes' optima, or a bound from a user's rule."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

from stochsched.comparison.results import ComparedRuns
from stochsched.comparison.variants import Variant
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
            if other and (excess := _excess(run.objective, other.objective)):
                values = f"{run.objective:.6g}", f"{other.objective:.6g}"
                line = f"{instance}: {wide} ends at {values[0]}, above {narrow} at {values[1]}"
                found.append((excess, line))
    yield from (line for _, line in sorted(found, reverse=True))


def refutations(comparison: ComparedRuns, variant: Variant) -> Iterator[str]:
    """A line for each bound that rests on a rule, and that the same search with others has beaten.

    How far `lin-fs` gets below the best list depends on its order of branching, so it is left out.
    """
    if not variant.rules or variant.algorithm == "lin-fs":
        return
    labels = dict.fromkeys(one.rules for one in comparison.variants)
    alike = [comparison.by_variant.get(replace(variant, rules=label), {}) for label in labels]
    for instance, run in comparison.by_variant[variant].items():
        for other in filter(None, (runs.get(instance) for runs in alike)):
            is_comparable = run.rests_on and run.policy_class == other.policy_class
            if is_comparable and _excess(run.lower_bound, other.objective):
                yield (
                    f"{instance}: {variant} has the bound {run.lower_bound:.6g}, but "
                    f"{other.variant} found {other.objective:.6g}"
                )
                break


def _excess(value: float | None, other: float | None) -> float:
    if value is None or other is None or value <= other:
        return 0.0
    excess = (value - other) / max(abs(value), abs(other))
    return excess if excess > 2 * TOLERANCE else 0.0
