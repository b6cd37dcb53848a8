"""A bound on the makespan over all choices of modes: a linear program that may mix a job's modes.

The makespan is at least each path, and each resource's work over its capacity. Both are linear in
the mix, as is what it uses up. The dual weighs these rows, and any weights give a bound in which
each job picks its cheapest mode by itself. So the weights for the means serve every scenario.
"""

from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.mode_table import ModeTable
from stochsched.stopping import StoppingRule, clock

# The solver cannot be interrupted.
_MOST_SECONDS = 1.0
# It keeps the rows only to within its tolerance.
_ROUNDING = 1e-6


class Prices(NamedTuple):
    """What a mode adds to the makespan: its duration times its job's `path` and its own `work`,
    and the price of what it has `used`, with any charge. The `shares` are the best mix.
    """

    path: np.ndarray
    work: np.ndarray
    used: np.ndarray
    constant: float
    shares: np.ndarray

    def bounds(
        self, table: ModeTable, durations: np.ndarray, allowed: np.ndarray | None = None
    ) -> np.ndarray:
        """For modes × scenarios durations, under one calendar."""
        costs = (self.path[table.job] + self.work)[:, None] * durations + self.used[:, None]
        total = table.least(costs, allowed).sum(axis=0)
        return total * (1 - _ROUNDING) + self.constant


def loads_of(table: ModeTable) -> np.ndarray:
    """Modes × renewable resources: the share of the capacity that is held."""
    demands, capacities = table.side_by_side.resources
    return demands / np.maximum(capacities, 1)


def prices_of(
    table: ModeTable, means: np.ndarray, stopping: StoppingRule, charges: np.ndarray | None = None
) -> Prices | None:
    """None if there was no time, or no mix keeps the limits. `charges` add to the makespan."""
    if stopping.reached():
        return None
    with clock.stopped():
        from scipy import optimize, sparse
    jobs, rows, unit = len(table.rows_of), len(table.job), float(means.max()) or 1.0
    after, before, delay, from_start = table.project.arc_table
    last = np.setdiff1d(np.arange(jobs), before[~from_start])
    # The makespan is the start of one more job, which follows the last ones.
    after, before = np.append(after, np.full(len(last), jobs)), np.append(before, last)
    lasts, delay = np.append(~from_start, last >= 0), np.append(delay, np.zeros(len(last)))

    def ones(columns: np.ndarray, width: int, values: Any = 1.0) -> Any:
        places = np.arange(len(columns)), columns
        return sparse.csr_array((np.ones(len(columns)) * values, places), (len(columns), width))

    loads, scales = loads_of(table), np.maximum(table.uses.max(axis=0, initial=0), 1)
    uses, limits = table.uses / scales, table.limits / scales
    paths = ones(before, jobs, lasts) @ ones(table.job, jobs, means / unit).T
    blocks = [
        [paths, ones(before, jobs + 1) - ones(after, jobs + 1)],
        [sparse.csr_array(loads.T * means / unit), -ones(np.full(loads.shape[1], jobs), jobs + 1)],
        [sparse.csr_array(uses.T), sparse.csr_array((len(limits), jobs + 1))],
    ]
    charges = np.zeros(rows) if charges is None else charges
    upper = np.append(table.usable, np.full(jobs + 1, np.inf))
    found = optimize.linprog(
        np.concatenate([charges / unit, np.zeros(jobs), [1.0]]),
        sparse.vstack([sparse.hstack(row) for row in blocks]),
        np.concatenate([-delay / unit, np.zeros(loads.shape[1]), limits]),
        sparse.hstack([ones(table.job, jobs).T, sparse.csr_array((jobs, jobs + 1))]),
        np.ones(jobs),
        np.column_stack([np.zeros(len(upper)), upper]),
        method="highs-ipm",
        options={"time_limit": max(1e-3, min(_MOST_SECONDS, stopping.seconds_left))},
    )
    if found.status != 0:
        return None
    duals = np.maximum(-found.ineqlin.marginals, 0)
    flows, work, used = np.split(duals, np.cumsum([len(delay), loads.shape[1]]))
    return Prices(
        np.bincount(before, flows * lasts, jobs),
        loads @ work,
        unit * uses @ used + charges,
        float(flows @ delay * (1 - _ROUNDING) - unit * limits @ used),
        found.x[:rows].clip(0, 1),
    )
