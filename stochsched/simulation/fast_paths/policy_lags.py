"""Adding a policy's own time lags to a network."""

from collections.abc import Sequence

import numpy as np

from stochsched.errors import PolicyError
from stochsched.instances.graphs import joined, topological_order
from stochsched.instances.project import Project
from stochsched.simulation.calendar_tables import MAIN_NUMBER
from stochsched.simulation.fast_paths.network import Arcs, Network
from stochsched.simulation.holds import Hold


def with_lags(project: Project, network: Network, lags: Sequence[tuple[int, Hold]]) -> Network:
    """A network of plain arcs, with further holds that each name one job."""
    arcs, jobs = network.arcs, np.arange(len(project.jobs))
    added = zip(
        *((job, hold.for_any[0], hold.delay, hold.from_start) for job, hold in lags), strict=True
    )
    own = (
        np.repeat(jobs, np.diff(arcs.first_lag)),
        arcs.lag_before,
        arcs.lag_delay,
        arcs.lag_from_start,
    )
    after, *rest = (
        np.concatenate([old, np.array(new, old.dtype)]) for old, new in zip(own, added, strict=True)
    )
    by_job = np.argsort(after, kind="stable")
    first_lag = np.searchsorted(after[by_job], np.arange(len(jobs) + 1)).astype(np.int32)
    before, delay, from_start = (column[by_job] for column in rest)
    if tables := arcs.calendars:
        of_delay = np.append(tables.of_delay, np.full(len(lags), MAIN_NUMBER, dtype=np.int32))
        tables = tables._replace(of_delay=of_delay[by_job])
    arcs = Arcs(arcs.first, arcs.before, first_lag, before, delay, from_start, arcs.release, tables)
    order = topological_order(
        [
            [
                *arcs.before[arcs.first[j] : arcs.first[j + 1]],
                *arcs.lag_before[first_lag[j] : first_lag[j + 1]],
            ]
            for j in jobs
        ]
    )
    if len(order) < len(jobs):
        raise PolicyError("the policy cannot be simulated: its jobs wait for each other.")
    return network._replace(order=joined([order]), arcs=arcs)
