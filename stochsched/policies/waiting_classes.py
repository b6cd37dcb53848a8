"""The policy classes that consist of waiting conditions, by name."""

from collections.abc import Mapping

from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.partial_order_schedule import PartialOrderSchedule
from stochsched.policies.preselective import PreselectivePolicy
from stochsched.policies.waiting_conditions import WaitingPolicy

WAITING_CLASSES: Mapping[str, type[WaitingPolicy]] = {
    kind.policy_class: kind
    for kind in (EarliestStartPolicy, PartialOrderSchedule, PreselectivePolicy, LinearPolicy)
}
