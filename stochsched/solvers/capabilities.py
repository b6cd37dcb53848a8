"""What a request may need of an algorithm. Each algorithm declares which of these it can do."""

from collections.abc import Callable
from typing import NamedTuple

from stochsched.instances.job_shop import shop_of
from stochsched.instances.project import Project
from stochsched.objectives.completions import is_on_completions
from stochsched.objectives.statistics import Objective, PolicyObjective


class Request(NamedTuple):
    """An objective of None is the algorithm's default."""

    project: Project
    policy_class: str = "auto"
    objective: Objective | PolicyObjective | None = None
    with_rules: bool = False
    counts_simulations: bool = False


class Capability(NamedTuple):
    """`heading` names it in the manual's table, and `action` follows "cannot" in a refusal."""

    heading: str
    action: str
    is_needed: Callable[[Request], bool]


def _has_own_objective(request: Request) -> bool:
    from stochsched.objectives.compiled import is_built_in

    objective = None if is_on_completions(request.objective) else request.objective
    return not (
        objective is None or isinstance(objective, PolicyObjective) or is_built_in(objective)
    )


LAW_OBJECTIVES = Capability(
    "`robust`, `worst-case-mean`",
    "minimise {objective}",
    lambda request: isinstance(request.objective, PolicyObjective),
)
MAXIMUM_LAGS = Capability(
    "Maximum lags", "keep maximum time lags", lambda request: request.project.has_maximum_lags
)
MINIMUM_LAGS = Capability(
    "Minimum lags", "keep time lags", lambda request: bool(request.project.lags)
)
ANY_NETWORK = Capability(
    "Any network",
    "solve this project, which is not a job shop: chains of jobs, each job on one resource that "
    "takes one job at a time",
    lambda request: shop_of(request.project) is None,
)
OWN_OBJECTIVES = Capability(
    "Your objective", "minimise an objective of your own", _has_own_objective
)
RULES = Capability(
    "Your rules", "use rules, which need a tree search", lambda request: request.with_rules
)
COMPLETIONS = Capability(
    "Objectives on completions",
    "minimise an objective on the jobs' completions",
    lambda request: is_on_completions(request.objective),
)
SIMULATION_LIMIT = Capability(
    "Simulation limit", "keep a limit on simulations", lambda request: request.counts_simulations
)

CALENDARS = Capability(
    "Calendars",
    "follow several calendars or capacities that change",
    lambda request: request.project.has_calendars,
)

# A refusal names the first that is missing.
CAPABILITIES = (
    CALENDARS,
    LAW_OBJECTIVES,
    MAXIMUM_LAGS,
    MINIMUM_LAGS,
    ANY_NETWORK,
    OWN_OBJECTIVES,
    RULES,
    COMPLETIONS,
    SIMULATION_LIMIT,
)
