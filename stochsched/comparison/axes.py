"""From the arguments of `compare` to its variants: every combination of the axes."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from stochsched.comparison.controls import CONTROL, Control, needs_control
from stochsched.comparison.own_code import Code, code_of, labelled
from stochsched.comparison.rule_files import is_objective
from stochsched.comparison.settings import check_runs, idle_algorithm, settings_of
from stochsched.comparison.variants import (
    GIVEN,
    Variant,
    is_own,
    option_name,
    option_text,
    options_taken,
)
from stochsched.errors import InputError, UnsupportedError, as_count, quoted
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.law_families import parse_family
from stochsched.objectives.names import criterion_of
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.catalogue import POLICY_CLASSES
from stochsched.solvers.own.algorithms import algorithm_of
from stochsched.solvers.routing import choose_algorithm
from stochsched.users_files import is_in_a_file

MAX_VARIANTS = 10_000
NO_RULES = "none"
_STEERING = ("dominated", "bound", "choose")


class Design(NamedTuple):
    """What is asked for. `settings` has the first value of each axis, and `varied` their names.

    `code` has the user's own objects, under keys such as "rules LABEL" and "policy LABEL".
    """

    settings: dict[str, dict[str, Any]]
    variants: tuple[Variant, ...]
    code: Mapping[str, list[Code]]
    varied: frozenset[str]

    @property
    def digests(self) -> dict[str, str]:
        joined = {key: "".join(one.digest for one in own) for key, own in self.code.items()}
        return {key: hashlib.sha256(text.encode()).hexdigest() for key, text in joined.items()}


def design_of(policy: Any, algorithm: Any, durations: Any, given: Mapping[str, Any]) -> Design:
    shared, axes = dict(given), _Axes()
    objectives = axes.objectives(shared.pop("objective", None), shared.pop("measure", None))
    methods = axes.methods(policy, algorithm)
    rules = axes.rules(shared.pop("rules", None), methods, objectives)
    objectives = objectives or [None]
    laws: list[Any] = [None] if durations is None else _names(durations, "law")
    for family in filter(None, laws):
        parse_family(family)
    seeds, options = _seeds(shared.get("seed")), _options(shared.get("options"))
    firsts = {name: values[0] for name, values in options.items()}
    shared |= {"objective": objectives[0], "seed": seeds[0], "options": firsts}
    settings = settings_of(shared, [Variant(*method, None) for method in methods])
    several = {option_name(name): values for name, values in options.items() if len(values) > 1}
    taken = options_taken([Variant(*method, None) for method in methods], firsts)
    ways: list[Variant] = []
    for method in methods:
        own = sorted(several.keys() & taken[method])
        for *values, label in product(
            *map(several.__getitem__, own), axes.rules_of(method[1], rules)
        ):
            chosen = tuple(zip(own, map(option_text, values), strict=True))
            ways.append(Variant(*method, None, options=chosen, rules=label))
            _check_size(len(ways) * len(laws) * len(objectives) * len(seeds))
    goals = objectives if len(objectives) > 1 else [None]
    variants = tuple(
        replace(way, durations=law, objective=goal, seed=seed if len(seeds) > 1 else None)
        for law, goal, way, seed in product(laws, goals, ways, seeds)
    )
    steering = {
        key
        for key, own in axes.code.items()
        if any(hasattr(c.item, m) for c in own for m in _STEERING)
    }
    check_runs(settings, variants, axes.code.keys(), steering)
    varied = {"seed"} if len(seeds) > 1 else set()
    varied |= {"objective"} if len(objectives) > 1 else set()
    varied |= {f"option {name}" for name in several}
    return Design(settings, variants, axes.code, frozenset(varied))


def _check_size(count: int) -> None:
    if count > MAX_VARIANTS:
        raise InputError(f"the axes make over {MAX_VARIANTS:,} combinations. Leave some out.")


class _Axes:
    """Reads the axes that may hold users' code, and keeps that."""

    def __init__(self) -> None:
        self.code: dict[str, list[Code]] = {}

    def _keep(self, kind: str, label: str | None, own: list[Code]) -> str:
        label = label or " + ".join(one.label for one in own)
        known = self.code.setdefault(f"{kind} {label}", own)
        if [one.digest for one in known] != [one.digest for one in own]:
            raise InputError(
                f"two different things are called {quoted(label)}. Rename one, or give labels, "
                f'as in {kind}={{"first": ..., "second": ...}}.'
            )
        return label

    def objectives(self, given: Any, measure: str | None) -> list[Any]:
        """The measure becomes part of each name, as in `quantile:0.8 of weighted-tardiness`."""
        found, given = [], "mean" if given is None and measure else given
        for label, item in () if given is None else labelled(given):
            if isinstance(item, str) and not is_in_a_file(item):
                found.append(str(criterion_of(item, measure)))
            elif measure:
                raise InputError(
                    phrase("in a comparison, {measure} goes with built-in objectives alone.")
                )
            else:
                if not (isinstance(item, str) or callable(item)):
                    criterion_of(item)
                found.append(self._keep("objective", label, [code_of(item)]))
        return list(dict.fromkeys(found))

    def methods(self, policy: Any, algorithm: Any) -> list[tuple[str, str]]:
        """Each class with each algorithm that can search it, and then the given policies."""
        classes, given = [], []
        for label, item in labelled(policy):
            if isinstance(item, str) and not is_in_a_file(item):
                classes.append(item)
            elif isinstance(item, str | Policy) or callable(item):
                given.append(self._policy(label, code_of(item)))
            else:
                raise InputError(f"{quoted(item)} is neither a policy nor the name of a class.")
        named, own = [], []
        for label, item in labelled(algorithm):
            if callable(item) or is_in_a_file(item):
                own.append(self._algorithm(label, code_of(item)))
            else:
                named.append(item)
        algorithms = _names(named, "algorithm") if named or not own else []
        if given and not classes and algorithms == ["auto"] and not own:
            return list(dict.fromkeys(given))
        classes = _names(classes or ["auto"] * bool(given), "policy class")
        searches = _searches(classes, algorithms, own)
        return list(dict.fromkeys([*searches, *given]))

    def _algorithm(self, label: str | None, code: Code) -> str:
        algorithm_of(code.item)
        if not is_own(label or code.label):
            raise InputError(
                f"{quoted(label or code.label)} is one of our algorithms. Give yours another name."
            )
        return self._keep("algorithm", label, [code])

    def rules_of(self, algorithm: str, labels: list[str | None]) -> list[str | None]:
        """Those that it is run with, and a control if one of them gets the safe search."""
        if algorithm == GIVEN or is_own(algorithm):
            return [None]
        own = (one.item for label in labels if label for one in self.code[f"rules {label}"])
        if algorithm != "auto" or not any(map(needs_control, own)):
            return labels
        label = CONTROL if CONTROL not in labels else f"{CONTROL} by stochsched"
        return [*labels, self._keep("rules", label, [code_of(Control())])]

    def _policy(self, label: str | None, code: Code) -> tuple[str, str]:
        if (label or code.label) in ("auto", *POLICY_CLASSES):
            raise InputError(
                f"{quoted(label or code.label)} is a class. Give your policy another name."
            )
        return self._keep("policy", label, [code]), GIVEN

    def rules(
        self, given: Any, methods: list[tuple[str, str]], objectives: list[Any]
    ) -> list[str | None]:
        """As in `solve --rule`, a file may also give a policy or an objective, for that axis."""
        if given is None:
            return [None]
        if not isinstance(given, Mapping | str | list | tuple):
            given = [given]
        if isinstance(given, list | tuple) and not all(isinstance(item, str) for item in given):
            given = {"": given}
        labels: list[str | None] = []
        count = len(objectives)
        for label, items in labelled(given):
            items = items if isinstance(items, list | tuple) else [items]
            own = [code_of(item) for item in items if item is not None and not _is_none(item)]
            if len(own) == 1 and isinstance(own[0].item, Policy):
                methods.append(self._policy(label, own[0]))
            elif len(own) == 1 and is_objective(own[0].item):
                objectives.append(self._keep("objective", label, own))
            else:
                is_plain = not own and label in (None, "", NO_RULES)
                labels.append(None if is_plain else self._keep("rules", label, own))
        if labels == [None] and not count and objectives:
            objectives.insert(0, "mean")
        return list(dict.fromkeys(labels)) or [None]


def _is_none(item: object) -> bool:
    return isinstance(item, str) and item.strip().lower() == NO_RULES


def _searches(classes: list[str], algorithms: list[str], own: list[str]) -> list[tuple[str, str]]:
    methods, refusals = {}, {}
    for pair in product(classes, [*algorithms, *own]):
        asked = algorithm_of(idle_algorithm) if pair[1] in own else pair[1]
        try:
            chosen, policy_class, *_ = choose_algorithm(Needs(Project([]), pair[0]), asked)
        except UnsupportedError as error:
            refusals[pair] = error
        else:
            methods[pair] = policy_class, pair[1] if pair[1] in ("auto", *own) else chosen.name
    for pair, refusal in refusals.items():
        if not all(any(fit[side] == pair[side] for fit in methods) for side in (0, 1)):
            raise refusal
    return list(methods.values())


def _names(given: Any, what: str) -> list[str]:
    names = ["".join(str(text).lower().split()) for _, text in labelled(given)]
    if not names:
        raise InputError(f"give at least one {what}.")
    return list(dict.fromkeys(names))


def _several(given: Any, what: str) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    _check_size(len(given) if hasattr(given, "__len__") else 1)
    values = list(given) if hasattr(given, "__iter__") else [given]
    if not values:
        raise InputError(f"give at least one {what}.")
    return values


def _seeds(given: Any) -> list[int]:
    seeds = [as_count(seed) for seed in _several(0 if given is None else given, "seed")]
    for seed in seeds:
        if not (str(seed).isascii() and str(seed).isdigit()):
            raise InputError(f"the seed must be a whole number of 0 or more, not {quoted(seed)}.")
    return list(dict.fromkeys(map(int, seeds)))


def _options(given: Any) -> dict[str, list[Any]]:
    if not isinstance(given, Mapping | None):
        raise InputError('options go from names to values, as in {"left-shift": [True, False]}.')
    several = {name: _several(values, f"value of {name}") for name, values in (given or {}).items()}
    return {
        name: list({option_text(v): v for v in values}.values()) for name, values in several.items()
    }
