"""The largest expected makespan of a partial order, given each job's minimum, mean and maximum.

The problem is that of Lombardi, Bonfietti and Milano, "Deterministic estimation of the expected
makespan of a POS under duration uncertainty". Durations may depend on each other in any way.
"""

import numpy as np

from stochsched.errors import UnsupportedError
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.risk_effects import supports
from stochsched.instances.uncertainty.risk_sampling import Unfinished
from stochsched.objectives.guarantees.maxima import maxima_of
from stochsched.objectives.guarantees.worst_case_flow import (
    UNIT,
    Ranges,
    empty_flow,
    improve_flow,
    lay_edges,
    plant_tree,
    send_greedily,
)
from stochsched.policies.partial_order import longest_path
from stochsched.simulation.fast_paths.network import Network
from stochsched.stopping import StoppingRule


def ranges_of(project: Project) -> Ranges:
    """The worst case allows any dependence, so risks count through the ranges and the means."""
    if any(isinstance(law, Unfinished) for law in project.laws):
        raise UnsupportedError(
            "the worst-case mean needs exact means, which a running job under a risk lacks. "
            'Give its time in the column "remaining".'
        )
    low, high = supports(project)[:, 0].copy(), maxima_of(project, "the worst-case mean")
    chance = np.divide(project.means - low, high - low, out=np.zeros(len(low)), where=high > low)
    return Ranges(low, high, chance.clip(0, 1))


class WorstCaseFlow:
    """Works on `network` as it stands at each call, so that a search may rewrite its arcs."""

    def __init__(self, network: Network, ranges: Ranges) -> None:
        self._network, self._ranges = network, ranges
        self._edges, self._tree = empty_flow(network)

    def exact(self, stopping: StoppingRule | None = None) -> float:
        """The worst-case mean, by the network simplex method."""
        lay_edges(self._network, self._ranges, self._edges)
        plant_tree(self._edges, self._tree)
        slack, edge = 1e-12 * longest_path(self._network, self._ranges.high), 0
        while (edge := improve_flow(self._edges, self._tree, slack, edge)) >= 0:
            if stopping:
                stopping.check()
        return self._gain()

    def greedy(self) -> float:
        """The paper's Algorithm 1, kept from spending more than probability 1: a lower bound."""
        lay_edges(self._network, self._ranges, self._edges)
        left = UNIT
        while left:
            left = send_greedily(self._edges, self._tree, left)
        return self._gain()

    def criticality(self) -> np.ndarray:
        """Each job's chance of lying on the critical path, in the flow that was found last."""
        flow, first = self._edges.flow, self._edges.of_job
        return (flow[first] + flow[first + 1]) / UNIT

    def _gain(self) -> float:
        size = self._edges.size[0]
        return float((self._edges.gain[:size] * self._edges.flow[:size]).sum() / UNIT)


def linear_estimate(network: Network, ranges: Ranges) -> float:
    """The paper's τ, which is no bound. Its average leaves out the jobs of certain duration."""
    at_min, at_max = longest_path(network, ranges.low), longest_path(network, ranges.high)
    if at_max == at_min:
        return at_max
    width = ranges.high.sum() / at_max
    chances = np.minimum(1, width * ranges.chance[ranges.high > ranges.low])
    return at_min + (at_max - at_min) * float(chances.mean())
