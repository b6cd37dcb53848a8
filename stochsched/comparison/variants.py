"""What a comparison varies."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from stochsched.instances.project import Project
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.catalogue import ALGORITHMS
from stochsched.solvers.routing import choose_algorithm

# The "algorithm" of a policy that the user brought, which is only evaluated.
GIVEN = "given"

Taken = Mapping[tuple[str, str], set[str]]


@dataclass(frozen=True)
class Variant:
    """One way to solve every instance. Without `durations`, the files' own laws hold.

    `objective`, `options` and `seed` are set only where they are axes; otherwise the shared
    settings hold. `rules` is a label.
    """

    policy: str
    algorithm: str
    durations: str | None
    objective: str | None = None
    options: tuple[tuple[str, str], ...] = ()
    rules: str | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", tuple((name, text) for name, text in self.options))

    @property
    def method(self) -> str:
        is_plain = self.algorithm in ("auto", GIVEN)
        words = [self.policy if is_plain else f"{self.policy} ({self.algorithm})"]
        words += [f"{name}={value}" for name, value in self.options]
        return " ".join(words + [f"with {self.rules}"] * bool(self.rules))

    def __str__(self) -> str:
        seed = None if self.seed is None else f"seed {self.seed}"
        return ", ".join(filter(None, [self.method, self.durations, self.objective, seed]))

    def to_json(self) -> dict[str, Any]:
        """With only the three fields of format 1, unless the others are set."""
        items = enumerate(asdict(self).items())
        return {name: value for k, (name, value) in items if k < 3 or value not in (None, ())}

    def beyond(self, search: Mapping[str, Any]) -> "Variant":
        """Without what the shared settings say already, so that a setting can become an axis."""
        shared = options_as_text(search.get("options", {}))
        return replace(
            self,
            objective=None if self.objective == search.get("objective") else self.objective,
            options=tuple(pair for pair in self.options if pair not in shared.items()),
            seed=None if self.seed == search.get("seed") else self.seed,
        )


def is_own(algorithm: str) -> bool:
    """Whether that is the label of a user's algorithm."""
    return algorithm not in ("auto", GIVEN, *ALGORITHMS)


def option_name(name: str) -> str:
    return str(name).strip().lower().replace("_", "-")


def option_text(value: object) -> str:
    return ("off", "on")[value] if isinstance(value, bool) else str(value).strip().lower()


def options_as_text(options: Mapping[str, Any]) -> dict[str, str]:
    return {option_name(name): option_text(value) for name, value in options.items()}


def options_taken(variants: Iterable[Variant], options: Iterable[str]) -> Taken:
    """For each class and algorithm, the options that it has. One that none has goes to all."""
    names, taken = set(map(option_name, options)), {}
    methods = {(variant.policy, variant.algorithm) for variant in variants}
    for policy, algorithm in methods:
        if algorithm != GIVEN and not is_own(algorithm) and names:
            solver = choose_algorithm(Needs(Project([]), policy), algorithm)[0].solver
            taken[policy, algorithm] = names & {option_name(f.name) for f in fields(solver.options)}
    unknown = names.difference(*taken.values())
    return {method: taken[method] | unknown if method in taken else set() for method in methods}


def search_of(variant: Variant, shared: Mapping[str, Any], taken: Taken) -> dict[str, Any]:
    """The keywords of `solve`, but for users' code."""
    search = {**shared, "policy": variant.policy, "algorithm": variant.algorithm}
    options = {option_name(name): value for name, value in shared.get("options", {}).items()}
    own = taken[variant.policy, variant.algorithm]
    search["options"] = {k: v for k, v in (options | dict(variant.options)).items() if k in own}
    varied = {"objective": variant.objective, "seed": variant.seed}
    return search | {name: value for name, value in varied.items() if value is not None}
