"""Choosing the algorithm for a request, or refusing it, by the catalogue's declarations alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stochsched.errors import InputError, UnsupportedError, quoted, suggestion
from stochsched.phrases import phrase
from stochsched.solvers.capabilities import (
    ANY_NETWORK,
    CAPABILITIES,
    MAXIMUM_LAGS,
    MINIMUM_LAGS,
    SPECIAL,
    Needs,
)
from stochsched.solvers.catalogue import (
    ALGORITHMS,
    DEFAULTS,
    POLICY_CLASSES,
    REACTING_CLASSES,
    Algorithm,
)


class Route(NamedTuple):
    """The `policy_class` stays `auto` if the algorithm picks it."""

    algorithm: Algorithm
    policy_class: str
    needs: Needs
    notes: tuple[str, ...] = ()
    is_named: bool = True


def choose_algorithm(needs: Needs, algorithm: str | Algorithm = "auto") -> Route:
    if ".py:" in str(needs.policy_class):
        raise InputError(
            f"{quoted(needs.policy_class)} is no class to search in. "
            "Give a policy of your own to evaluate or compare."
        )
    known = ("auto", *POLICY_CLASSES, *REACTING_CLASSES)
    policy = _one_of(needs.policy_class, known, "policy class")
    needs = needs._replace(policy_class=policy)
    if isinstance(algorithm, Algorithm):
        chosen, algorithm = algorithm, f"the algorithm {quoted(algorithm.name)}"
    else:
        algorithm = _one_of(algorithm, ("auto", *ALGORITHMS), "algorithm")
        chosen = ALGORITHMS.get(algorithm) or _default(needs) or _best_offer(needs)
    if cause := _why_not(chosen, needs):
        subject = phrase("{policy} {}", policy) if algorithm == "auto" else algorithm
        raise UnsupportedError(phrase("{} {}. {}", subject, cause, _way_out(needs, chosen)))
    if policy not in ("auto", *chosen.classes):
        classes = _either(name for name in chosen.classes if name != "auto")
        raise UnsupportedError(
            f"{algorithm} finds policies of the class {classes}, not {policy}. "
            + _way_out(needs, chosen)
        )
    notes = _passed_over(needs, chosen) if algorithm == "auto" else ()
    policy = chosen.classes[0] if policy == "auto" else policy
    return Route(chosen, policy, needs, notes, is_named=algorithm != "auto")


def first_route(
    views: Sequence[Needs], algorithm: str | Algorithm, options: Mapping[str, object]
) -> Route:
    """For the first form of a request whose algorithm has the options; else for the first served.

    If none is, the refusal is that of the plainest form.
    """
    routes, refusals = [], []
    for needs in views:
        try:
            routes.append(route := choose_algorithm(needs, algorithm))
        except UnsupportedError as refusal:
            refusals.append((needs.is_pinned, refusal))
        else:
            if route.algorithm.solver.has_options(options):
                return route
    if routes:
        return routes[0]
    raise min(refusals, key=lambda pair: pair[0])[1]


def exact_search_for(needs: Needs) -> Algorithm | None:
    """The default algorithm, if it is an exact search."""
    return chosen if (chosen := _default(needs)) and chosen.is_exact else None


def _why_not(algorithm: Algorithm, needs: Needs) -> str | None:
    if missing := algorithm.lacks(needs):
        return f"cannot {missing.action.format(objective=needs.objective)}"
    return algorithm.solver.why_not(needs.project)


def _offers(needs: Needs) -> list[Algorithm]:
    return [one for one in DEFAULTS if needs.policy_class in one.classes and one.suits(needs)]


def _default(needs: Needs) -> Algorithm | None:
    return next((one for one in _offers(needs) if not _why_not(one, needs)), None)


def _best_offer(needs: Needs) -> Algorithm:
    """Of the class's default algorithms, the one that gets furthest down the list of needs."""
    return max(_offers(needs), key=lambda one: (*CAPABILITIES, None).index(one.lacks(needs)))


def _passed_over(needs: Needs, chosen: Algorithm) -> tuple[str, ...]:
    """Why there will be no proof, in a class that has an exact search."""
    exact = [one for one in _offers(needs) if one.is_exact]
    if chosen.is_exact or not exact or needs.is_pinned or not (lack := exact[-1].lacks(needs)):
        return ()
    action = lack.action.format(objective=needs.objective)
    return (f"The exact searches cannot {action}, so a local search answers.",)


def _way_out(needs: Needs, refused: Algorithm) -> str:
    for name in refused.instead:
        if _default(needs._replace(policy_class=name)):
            return phrase("Use {policy} {}.", name)
    if default := _default(needs):
        which = "" if default.name == "auto" else f", which is {default.name} here"
        return phrase("Use {algorithm} auto{}.", which)
    classes = [name for name in POLICY_CLASSES if _default(needs._replace(policy_class=name))]
    if classes:
        return phrase("Use {algorithm} auto with {policy} {}.", _either(classes))
    wanted = [need for need in SPECIAL if need is not ANY_NETWORK and need.is_needed(needs)]
    wanted = [need for need in wanted if not (need is MINIMUM_LAGS and MAXIMUM_LAGS in wanted)]
    actions = " and ".join(need.action.partition(",")[0] for need in wanted)
    return f"No algorithm can {actions.format(objective=needs.objective)} together."


def _either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _one_of(given: str, names: tuple[str, ...], what: str) -> str:
    name = str(given).strip().lower().replace("_", "-")
    if name not in names:
        raise InputError(
            f"there is no {what} {quoted(given)}. Choose from {', '.join(names)}."
            + suggestion(name, names)
        )
    return name
