"""The algorithms, with what each can do. The router, its refusals and the manual's table follow."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from stochsched.instances.job_shop import is_job_shop
from stochsched.instances.uncertainty.sampling import is_certain
from stochsched.objectives.failures import hardly_fails
from stochsched.phrases import phrase
from stochsched.solvers.capabilities import (
    ANY_NETWORK,
    BUDGETS,
    CALENDARS,
    CAPABILITIES,
    CERTIFICATES,
    GIVEN_SAMPLE,
    GUARANTEES,
    INITIAL,
    MAXIMUM_LAGS,
    MINIMUM_LAGS,
    OTHER_MEASURES,
    OTHER_STATISTICS,
    OWN_OBJECTIVES,
    PROGRESS,
    RELEASE_DATES,
    REPLICATIONS,
    RULES,
    SIMULATION_LIMIT,
    SPECIAL,
    USUAL,
    Capability,
    Needs,
)
from stochsched.solvers.solver import Solver

POLICY_CLASSES = ("es", "preselective", "linear", "job-based", "resource-based", "pos")
REACTING_CLASSES = ("markov", "lookahead")
_LARGEST_EXACT_SHOP = 64


class Algorithm(NamedTuple):
    """`home` is the module and name of its `Solver`, which is imported when it is needed.

    The first of its `classes` is the default. Unless it is named, the router takes it only where
    it `suits`. `title` stands for one that has no name of its own, and a refusal suggests the
    classes that will do `instead`, if any. A user's has its `own` solver, and no home.
    """

    name: str
    home: str
    classes: tuple[str, ...]
    can: frozenset[Capability]
    suits: Callable[[Needs], bool] = lambda _: True
    title: str = ""
    is_exact: bool = False
    instead: tuple[str, ...] = ()
    own: Solver | None = None

    @property
    def solver(self) -> Solver:
        if self.own:
            return self.own
        module, _, attribute = self.home.partition(":")
        return getattr(import_module(f"stochsched.solvers.{module}"), attribute or "SOLVER")

    def lacks(self, needs: Needs) -> Capability | None:
        missing = (need for need in CAPABILITIES if need not in self.can)
        return next((need for need in missing if need.is_needed(needs)), None)


def _published(name: str, module: str, policy_class: str, can: frozenset[Capability]) -> Algorithm:
    return Algorithm(name, f"{module}:{name.upper().replace('-', '_')}", (policy_class,), can)


def _unnamed(title: str, home: str, classes: str, can: frozenset[Capability]) -> Algorithm:
    return Algorithm("auto", home, tuple(classes.split()), can, title=title)


def _suits_shop_search(needs: Needs) -> bool:
    is_large = len(needs.project.jobs) > _LARGEST_EXACT_SHOP
    return (is_large or needs.policy_class == "pos") and is_job_shop(needs.project)


def _suits_exact_search(needs: Needs) -> bool:
    """Released programs give these requests the options of the algorithm that comes next."""
    widened = (MINIMUM_LAGS, RELEASE_DATES, OTHER_MEASURES)
    return not (needs.has_other_options and any(need.is_needed(needs) for need in widened))


def _suits_slack_lags(needs: Needs) -> bool:
    """With known durations, the search that plans for the lags can give a proof."""
    project = needs.project
    return project.has_maximum_lags and not is_certain(project) and hardly_fails(project)


_SHOPS = frozenset({*USUAL, OWN_OBJECTIVES})
_PROJECTS = _SHOPS | {ANY_NETWORK}
_EXACT = frozenset({*USUAL, ANY_NETWORK, RULES, MINIMUM_LAGS, RELEASE_DATES})
_DATES = frozenset({CALENDARS, RELEASE_DATES})
_LAGS = _PROJECTS | {MINIMUM_LAGS}
_LOCAL = _LAGS | _DATES | {OTHER_MEASURES, SIMULATION_LIMIT}
_FROM_THE_LAWS = frozenset({*USUAL, ANY_NETWORK}) - {OTHER_STATISTICS, GIVEN_SAMPLE, REPLICATIONS}

STORK = tuple(
    _published(name, "stork", policy_class, _PROJECTS | {RULES, OTHER_MEASURES})._replace(
        is_exact=True
    )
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
    "local-search",
    "local.search",
    ("auto", "resource-based", "job-based", "es", "pos", "linear", "preselective"),
    _LOCAL,
)
_RULE = Algorithm("priority-rule", "priority_rules", ("resource-based", "job-based"), _LOCAL)
ROBUST_SEARCH = Algorithm(
    "robust-local-search",
    "robust.search",
    ("pos", "auto"),
    _LAGS | {MAXIMUM_LAGS, GUARANTEES, BUDGETS},
)
ALGORITHMS = {
    one.name: one for one in (LOCAL_SEARCH, *STORK, *_BECK_AND_WILSON, ROBUST_SEARCH, _RULE)
}

SHOP_SEARCH = _unnamed("job-shop search", "job_shop.automatic", "es pos", _SHOPS)._replace(
    suits=_suits_shop_search
)
WAITING_SEARCH = _unnamed(
    "tree over waits",
    "exact.waiting_tree.search",
    "es preselective linear",
    _EXACT | {OTHER_MEASURES},
)._replace(is_exact=True, suits=_suits_exact_search)
LIST_SEARCH = _unnamed(
    "layers of lists", "exact.job_based_layers.search", "job-based", _EXACT
)._replace(is_exact=True, suits=_suits_exact_search)
_BUDGETED = _unnamed(
    "search against overruns",
    "budgeted.search",
    "es pos auto",
    frozenset({*USUAL, ANY_NETWORK, MINIMUM_LAGS, BUDGETS}),
)._replace(suits=BUDGETS.is_needed)
_MARKOV = _unnamed(
    "recursion over states", "exact.markov", "markov", _FROM_THE_LAWS - {PROGRESS, INITIAL}
)._replace(instead=("lookahead", "auto"))
_LOOKAHEAD = _unnamed(
    "lookahead",
    "lookahead",
    "lookahead",
    _FROM_THE_LAWS - {CERTIFICATES} | _DATES | {MINIMUM_LAGS},
)._replace(instead=("auto",))
# `--algorithm auto` is the first of these that can serve a request.
DEFAULTS = (
    SHOP_SEARCH,
    WAITING_SEARCH,
    LIST_SEARCH,
    _BUDGETED,
    # Rules for a class are written for the nodes of its default search, which hold waits.
    ALGORITHMS["lin-pt"]._replace(suits=lambda needs: not needs.with_rules),
    *STORK,
    _unnamed("local and exact search", "automatic", "auto", _LAGS | _DATES),
    LOCAL_SEARCH,
    _unnamed(
        "search past slack maximum lags", "slack_lags", "auto", _LAGS | {MAXIMUM_LAGS}
    )._replace(suits=_suits_slack_lags),
    ROBUST_SEARCH,
    _MARKOV,
    _LOOKAHEAD,
)

# A user's own algorithm may be asked for anything but to take rules.
USERS = Algorithm("", "", ("auto", *POLICY_CLASSES), frozenset(CAPABILITIES) - {RULES})


def capability_table() -> str:
    """What goes with what, in Markdown. A request is served if one row has all that it needs."""
    rows: dict[tuple[frozenset[Capability], tuple[str, ...], str], list[str]] = {}
    for one in (*(one for one in DEFAULTS if one.title), *ALGORITHMS.values()):
        name = f"`auto`: {one.title}" if one.title else f"`{one.name}`"
        rows.setdefault((one.can, one.classes, one.title), []).append(name)
    headings = [
        phrase("`{algorithm}`"),
        phrase("`{policy}`"),
        *(need.heading for need in SPECIAL),
        "Not with",
    ]
    lines = [headings, ["---"] * len(headings)]
    for (can, classes, _), names in rows.items():
        cells = [", ".join(names), ", ".join(f"`{name}`" for name in classes)]
        cells += ["yes" if need in can else "no" for need in SPECIAL]
        lines.append([*cells, ", ".join(need.heading for need in USUAL if need not in can)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
