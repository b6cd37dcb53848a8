"""The objectives that follow from a partial order and the laws, with no sample."""

from collections.abc import Callable
from dataclasses import dataclass

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.objectives.guarantees.robust_makespan import GUARANTEES, RULES, RobustRules
from stochsched.objectives.guarantees.worst_case_mean import WorstCaseFlow, ranges_of
from stochsched.objectives.statistics import Guarantee
from stochsched.policies.partial_order import PartialOrder, partial_order, plain_network
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.policy import Policy
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class RobustMakespan(Guarantee):
    """A makespan that is exceeded with a probability of at most `epsilon`.

    Without a `rule`, it is the least that the rules with a guarantee give.
    """

    epsilon: float
    rule: str | None = None

    def __str__(self) -> str:
        rule = f":{self.rule}" if self.rule else ""
        caveat = "" if self.rule in (None, *GUARANTEES) else " (no guarantee)"
        return f"robust:{self.epsilon:.15g}{rule}{caveat}"

    def by_rule(self, project: Project, policy: Policy) -> dict[str, float]:
        order = partial_order(plain_network(project, policy, "a robust makespan"))
        return RobustRules(project, order, self.epsilon, self._rules).values()

    def of_policy(self, project: Project, policy: Policy) -> float:
        return min(self.by_rule(project, policy).values())

    def scorer(
        self, project: Project, order: PartialOrder, stopping: StoppingRule
    ) -> Callable[[], float]:
        rules = RobustRules(project, order, self.epsilon, self._rules)
        return lambda: min(rules.values(quick=True).values())

    @property
    def _rules(self) -> tuple[str, ...]:
        return (self.rule,) if self.rule else GUARANTEES


@dataclass(frozen=True)
class WorstCaseMean(Guarantee):
    """The largest expected makespan over all joint laws with these minima, means and maxima."""

    def __str__(self) -> str:
        return "worst-case-mean"

    def of_policy(self, project: Project, policy: Policy) -> float:
        network = plain_network(project, policy, "the worst-case mean")
        return WorstCaseFlow(network, ranges_of(project)).exact()

    def floor(self, project: Project) -> float:
        return self.of_policy(project, PartialOrderSchedule())

    def scorer(
        self, project: Project, order: PartialOrder, stopping: StoppingRule
    ) -> Callable[[], float]:
        flow = WorstCaseFlow(order.network, ranges_of(project))
        return lambda: flow.exact(stopping)


def guarantee_named(text: str) -> RobustMakespan | WorstCaseMean:
    """Read `robust:EPSILON`, `robust:EPSILON:RULE` or `worst-case-mean`."""
    name, *parts = "".join(text.lower().split()).removesuffix("(noguarantee)").split(":")
    place = f"objective {quoted(text)}"
    if name == "worst-case-mean" and not parts:
        return WorstCaseMean()
    if name != "robust" or len(parts) not in (1, 2):
        raise InputError("write robust:0.1, robust:0.1:sla or worst-case-mean.", place)
    try:
        epsilon = float(parts[0])
    except ValueError:
        raise InputError("give the risk as a number, as in robust:0.1.", place) from None
    if not 0 < epsilon < 1:
        raise InputError("the risk must lie between 0 and 1, as in robust:0.1.", place)
    if parts[1:] and parts[1] not in RULES:
        raise InputError(f"the rules are {', '.join(RULES)}.{suggestion(parts[1], RULES)}", place)
    return RobustMakespan(epsilon, *parts[1:])
