"""The algorithms, with what each can do. The router, its refusals and the manual's table follow."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import NamedTuple

from stochsched.errors import InputError, UnsupportedError, quoted, suggestion
from stochsched.instances.job_shop import is_job_shop
from stochsched.solvers.capabilities import (
    ANY_NETWORK,
    CALENDARS,
    CAPABILITIES,
    COMPLETIONS,
    LAW_OBJECTIVES,
    MAXIMUM_LAGS,
    MINIMUM_LAGS,
    OWN_OBJECTIVES,
    RULES,
    SIMULATION_LIMIT,
    Capability,
    Request,
)
from stochsched.solvers.reacting import check_reacting
from stochsched.solvers.solver import Solver

POLICY_CLASSES = ("es", "preselective", "linear", "job-based", "resource-based", "pos")
# These take few requests, which `reacting.py` checks, so no refusal names them as a way out.
REACTING_CLASSES = ("markov", "lookahead")
_LARGEST_EXACT_SHOP = 64


class Algorithm(NamedTuple):
    """`home` is the module and name of its `Solver`, which is imported when it is needed.

    The first of its `classes` is the default. The router takes it only where it `suits`.
    """

    name: str
    home: str
    classes: tuple[str, ...]
    can: frozenset[Capability]
    suits: Callable[[Request], bool] = lambda _: True

    @property
    def solver(self) -> Solver:
        module, _, attribute = self.home.partition(":")
        return getattr(import_module(f"stochsched.solvers.{module}"), attribute or "SOLVER")

    def lacks(self, request: Request) -> Capability | None:
        missing = (need for need in CAPABILITIES if need not in self.can)
        return next((need for need in missing if need.is_needed(request)), None)


def _published(name: str, module: str, policy_class: str, can: frozenset[Capability]) -> Algorithm:
    return Algorithm(name, f"{module}:{name.upper().replace('-', '_')}", (policy_class,), can)


def _suits_shop_search(request: Request) -> bool:
    is_large = len(request.project.jobs) > _LARGEST_EXACT_SHOP
    return (is_large or request.policy_class == "pos") and is_job_shop(request.project)


_SHOPS = frozenset({OWN_OBJECTIVES})
_PROJECTS = _SHOPS | {ANY_NETWORK}
_EXACT = frozenset({ANY_NETWORK, RULES})
_LOCAL = _PROJECTS | {MINIMUM_LAGS}
_LEAN = _LOCAL | {COMPLETIONS, SIMULATION_LIMIT, CALENDARS}

STORK = tuple(
    _published(name, "stork", policy_class, _PROJECTS | {RULES, COMPLETIONS})
    for name, policy_class in {
        "prs-fs": "preselective",
        "lin-fs": "linear",
        "es-fs": "es",
        "lin-pt": "linear",
        "jbp-pt": "job-based",
    }.items()
)
_BECK_AND_WILSON = tuple(
    _published(name, "job_shop.algorithms", "es", _PROJECTS if name.startswith("bb") else _SHOPS)
    for name in ("bb-n", "bb-dq-l", "bb-tbs", "bb-i-bs", "tabu-tbs", "tabu-i-bs")
)
LOCAL_SEARCH = Algorithm(
    "local-search", "local.search", ("auto", "resource-based", "job-based", "es", "pos"), _LEAN
)
_RULE = Algorithm("priority-rule", "priority_rules", ("resource-based", "job-based"), _LEAN)
_ROBUST = Algorithm(
    "robust-local-search", "robust.search", ("pos", "auto"), _LOCAL | {MAXIMUM_LAGS, LAW_OBJECTIVES}
)
ALGORITHMS = {one.name: one for one in (LOCAL_SEARCH, *STORK, *_BECK_AND_WILSON, _ROBUST, _RULE)}

SHOP_SEARCH = Algorithm("auto", "job_shop.automatic", ("es", "pos"), _SHOPS, _suits_shop_search)
WAITING_SEARCH = Algorithm(
    "auto", "exact.waiting_tree.search", ("es", "preselective", "linear"), _EXACT
)
LIST_SEARCH = Algorithm("auto", "exact.job_based_layers.search", ("job-based",), _EXACT)
# For these classes, `local-search` takes no lags and no objective on completions.
_LINEAR_SEARCH = LOCAL_SEARCH._replace(classes=("linear", "preselective"), can=_PROJECTS)
# Under calendars, this is what `local-search` runs.
_DATED_SEARCH = Algorithm(
    "local-search",
    "dated_search",
    (*LOCAL_SEARCH.classes, "linear", "preselective"),
    _LEAN,
    CALENDARS.is_needed,
)
# `--algorithm auto` is the first of these that can serve a request.
DEFAULTS = (
    SHOP_SEARCH,
    WAITING_SEARCH,
    LIST_SEARCH,
    # Rules for a class are written for the nodes of its default search, which hold waits.
    ALGORITHMS["lin-pt"]._replace(suits=lambda request: not request.with_rules),
    *STORK,
    Algorithm("auto", "automatic", ("auto",), _LOCAL),
    LOCAL_SEARCH,
    _ROBUST,
    Algorithm("auto", "exact.markov", ("markov",), frozenset({ANY_NETWORK})),
    Algorithm("auto", "lookahead", ("lookahead",), _LOCAL | {CALENDARS}),
)


def choose_algorithm(request: Request, algorithm: str = "auto") -> tuple[Algorithm, str]:
    """The algorithm to run and its policy class, which stays `auto` if the algorithm picks it."""
    known = ("auto", *POLICY_CLASSES, *REACTING_CLASSES)
    policy = _one_of(request.policy_class, known, "policy class")
    algorithm = _one_of(algorithm, ("auto", *ALGORITHMS), "algorithm")
    request = request._replace(policy_class=policy)
    if policy in REACTING_CLASSES:
        check_reacting(request)
    chosen = ALGORITHMS.get(algorithm) or _default(request)
    if chosen is None:
        raise _refusal(f"--policy {policy}", _best_offer(request), request)
    if chosen is LOCAL_SEARCH and _DATED_SEARCH.suits(request):
        chosen = _DATED_SEARCH
    elif chosen is LOCAL_SEARCH and policy in _LINEAR_SEARCH.classes:
        chosen = _LINEAR_SEARCH
    if chosen.lacks(request):
        raise _refusal(algorithm, chosen, request)
    if policy not in ("auto", *chosen.classes):
        classes = _either(name for name in chosen.classes if name != "auto")
        raise UnsupportedError(
            f"{algorithm} finds policies of the class {classes}, not {policy}. {_way_out(request)}"
        )
    return chosen, chosen.classes[0] if policy == "auto" else policy


def capability_table() -> str:
    """What goes with what, in Markdown."""
    rows: dict[tuple[bool, frozenset[Capability], object], tuple[list[str], list[str]]] = {}
    for name in ("auto", *POLICY_CLASSES):
        can = frozenset().union(*(one.can for one in DEFAULTS if name in one.classes))
        can |= {CALENDARS} if name in _DATED_SEARCH.classes else set()
        rows.setdefault((True, can, None), (["auto"], []))[1].append(name)
    dated = _LINEAR_SEARCH._replace(can=_LINEAR_SEARCH.can | {CALENDARS})
    for one in (*ALGORITHMS.values(), dated):
        rows.setdefault((False, one.can, one.classes), ([], [*one.classes]))[0].append(one.name)
    headings = ["`--algorithm`", "`--policy`", *(need.heading for need in CAPABILITIES)]
    lines = [headings, ["---"] * len(headings)]
    for (_, can, _), names in rows.items():
        cells = [", ".join(f"`{name}`" for name in group) for group in names]
        lines.append(cells + ["yes" if need in can else "no" for need in CAPABILITIES])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _default(request: Request) -> Algorithm | None:
    offers = (one for one in (*DEFAULTS, _DATED_SEARCH) if request.policy_class in one.classes)
    return next((one for one in offers if one.suits(request) and not one.lacks(request)), None)


def _best_offer(request: Request) -> Algorithm:
    """Of the class's default algorithms, the one that gets furthest down the list of needs."""
    known = (*DEFAULTS, _DATED_SEARCH)
    offers = (one for one in known if request.policy_class in one.classes and one.suits(request))
    return max(offers, key=lambda one: CAPABILITIES.index(one.lacks(request)))


def _refusal(subject: str, algorithm: Algorithm, request: Request) -> UnsupportedError:
    missing = algorithm.lacks(request)
    assert missing
    action = missing.action.format(objective=request.objective)
    return UnsupportedError(f"{subject} cannot {action}. {_way_out(request)}")


def _way_out(request: Request) -> str:
    if default := _default(request):
        which = "" if default.name == "auto" else f", which is {default.name} here"
        return f"Use --algorithm auto{which}."
    classes = [name for name in POLICY_CLASSES if _default(request._replace(policy_class=name))]
    if classes:
        return f"Use --algorithm auto with --policy {_either(classes)}."
    needs = [need for need in CAPABILITIES if need is not ANY_NETWORK and need.is_needed(request)]
    actions = " and ".join(need.action.partition(",")[0] for need in needs)
    return f"No algorithm can {actions.format(objective=request.objective)} together."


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
