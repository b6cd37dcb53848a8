"""What a request may need of an algorithm. Each algorithm declares which of these it can do."""

from collections.abc import Callable
from typing import NamedTuple

from stochsched.instances.job_shop import shop_of
from stochsched.instances.project import Project
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.guarantees.budgeted import Budgeted
from stochsched.objectives.own import OwnStatistic


class Needs(NamedTuple):
    """An objective of None is the algorithm's default. `settings` are the further ones in use.

    A project `is_pinned` if lags were added to start its running jobs first. With `routed_as`, the
    algorithm must be one for that project too. If it `has_other_options`, the user's options are
    not those of the first choice.
    """

    project: Project
    policy_class: str = "auto"
    objective: Criterion | None = None
    with_rules: bool = False
    counts_simulations: bool = False
    settings: frozenset[str] = frozenset()
    is_pinned: bool = False
    routed_as: Project | None = None
    has_other_options: bool = False


class Capability(NamedTuple):
    """`heading` names it in the manual's table, and `action` follows "cannot" in a refusal."""

    heading: str
    action: str
    is_needed: Callable[[Needs], bool]


def _of_project(heading: str, action: str, has: Callable[[Project], object]) -> Capability:
    def is_needed(needs: Needs) -> bool:
        return any(has(one) for one in (needs.project, needs.routed_as) if one)

    return Capability(heading, action, is_needed)


def _of_objective(heading: str, action: str, has: Callable[[Criterion], bool]) -> Capability:
    return Capability(heading, action, lambda needs: bool(needs.objective and has(needs.objective)))


def _of_setting(name: str, heading: str, action: str) -> Capability:
    return Capability(heading, action, lambda needs: name in needs.settings)


CALENDARS = _of_project(
    "Calendars",
    "follow several calendars or capacities that change",
    lambda project: project.has_several_calendars,
)
MAXIMUM_LAGS = _of_project(
    "Maximum lags", "keep maximum time lags", lambda project: project.has_maximum_lags
)
RELEASE_DATES = _of_project(
    "Release dates",
    "keep release dates",
    lambda project: project.calendars and project.calendars.release,
)
MINIMUM_LAGS = _of_project("Minimum lags", "keep time lags", lambda project: project.lags)
ANY_NETWORK = _of_project(
    "Projects other than job shops",
    "solve this project, which is not a job shop: chains of jobs, each job on one resource that "
    "takes one job at a time",
    lambda project: shop_of(project) is None,
)
BUDGETS = _of_objective(
    "`budgeted`", "minimise {objective}", lambda one: isinstance(one.statistic, Budgeted)
)
GUARANTEES = _of_objective(
    "`robust`, `worst-case-mean`",
    "minimise {objective}",
    lambda one: not (one.is_sampled or isinstance(one.statistic, Budgeted)),
)
OWN_OBJECTIVES = _of_objective(
    "Your objective",
    "minimise an objective of your own",
    lambda one: (
        isinstance(one.statistic, OwnStatistic)
        or not (one.measure.is_makespan or one.measure.is_sum)
    ),
)
OTHER_MEASURES = _of_objective(
    "Other measures than the makespan",
    "minimise an objective on the jobs' completions",
    lambda one: not one.measure.is_makespan,
)
RULES = Capability("Your rules", "use rules, which need a tree search", lambda n: n.with_rules)
SIMULATION_LIMIT = Capability(
    "Simulation limit", "keep a limit on simulations", lambda needs: needs.counts_simulations
)
# An algorithm has these only if it says so.
SPECIAL = (
    CALENDARS,
    GUARANTEES,
    BUDGETS,
    MAXIMUM_LAGS,
    MINIMUM_LAGS,
    RELEASE_DATES,
    ANY_NETWORK,
    OWN_OBJECTIVES,
    RULES,
    OTHER_MEASURES,
    SIMULATION_LIMIT,
)

OTHER_STATISTICS = _of_objective(
    "other objectives than the mean",
    "minimise {objective}, but the mean alone",
    lambda one: not one.is_mean_makespan,
)
PROGRESS = _of_setting("progress", "progress", "plan from progress, but can follow it in next")
GIVEN_SAMPLE = _of_setting("scenario_file", "given scenarios", "search on given scenarios")
REPLICATIONS = _of_setting("replications", "replications", "make replications")
INITIAL = _of_setting("initial", "an initial policy", "start from an initial policy")
CERTIFICATES = _of_setting("certify", "a certificate", "give a certificate")
# An algorithm has these unless it says otherwise.
USUAL = (OTHER_STATISTICS, PROGRESS, GIVEN_SAMPLE, REPLICATIONS, INITIAL, CERTIFICATES)

# A refusal names the first that is missing.
CAPABILITIES = (*USUAL, *SPECIAL)
