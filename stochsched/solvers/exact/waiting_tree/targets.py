"""How the tree grows with the value that it is to prove out of reach, and which value to try next.

A *pass* searches the whole tree for policies below a target. Its nodes grow about exponentially
with the target. So cheap passes tell what the time allows, and all but the last cost little.
"""

import math

import numpy as np

_GROWTH = 4.0
# Smaller trees say little about the growth.
_LEAST_NODES = 30
# The nodes nearly double, or more, with each per cent of a mean makespan.
_LEAST_STEEPNESS = 70.0
# The last pass is planned for this share of what is affordable, since it is lost if cut short.
_SAFE = 0.7
# A proof is worth a try if it is expected to need at most this multiple.
_HOPEFUL = 1.2


class Targets:
    """`passes` has the target and the nodes of each pass so far, by rising target."""

    def __init__(self, is_mean: bool) -> None:
        self._least_steepness = _LEAST_STEEPNESS if is_mean else 0.0
        self.passes: list[tuple[float, float]] = []

    def record(self, bound: float, target: float, nodes: float) -> None:
        """The `bound` from before the first pass counts as one that took a single node."""
        earlier = [one for one in self.passes or [(bound, 1.0)] if one[0] < target]
        self.passes = [*earlier, (target, max(1.0, nodes))]

    def nodes_for(self, target: float) -> float:
        if (slope := self._slope()) is None:
            return max([_LEAST_NODES, *(nodes for _, nodes in self.passes)])
        last, nodes = self.passes[-1]
        return nodes * math.exp(min(50.0, slope * (target - last)))

    def is_in_reach(self, cutoff: float, affordable: float) -> bool:
        return self._slope() is not None and self.nodes_for(cutoff) <= _HOPEFUL * affordable

    def choose(self, bound: float, cutoff: float, affordable: float) -> float | None:
        """The next target above the bound, or None if no further pass fits."""
        if (slope := self._slope()) is None:
            return bound + 0.2 * (cutoff - bound)
        (last, nodes), done = self.passes[-1], self.nodes_for(bound)
        final = min(_SAFE * affordable, self.nodes_for(cutoff))
        steps = round(math.log(max(final / done, 1.0), _GROWTH) - 0.2)
        if steps <= 1 and self.is_in_reach(cutoff, affordable):
            return cutoff
        if final < 1.3 * done:
            return None
        wanted = final if steps <= 1 else 0.8 * final / _GROWTH ** (steps - 1)
        return min(last + math.log(wanted / nodes) / slope, bound + 0.6 * (cutoff - bound))

    def lowered(self, target: float, bound: float) -> float:
        """A target whose tree is a few times smaller."""
        slope = self._slope()
        step = math.log(_GROWTH) / slope if slope else math.inf
        return target - min(step, 0.4 * (target - bound))

    def _slope(self) -> float | None:
        """Of the logarithm of the nodes, over the latest passes."""
        if len(self.passes) < 2 or self.passes[-1][1] < _LEAST_NODES:
            return None
        targets, nodes = np.array(self.passes[-3:]).T
        offsets = targets - targets.mean()
        rise = float(offsets @ np.log(nodes) / (offsets @ offsets))
        # A pass learns from those before it, so the latest ones can hide the growth.
        return float(max(rise, self._least_steepness / targets[-1], 0.5 / np.ptp(targets)))
