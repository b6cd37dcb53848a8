"""Chaining: turning a list of the jobs into precedences that hold for all durations.

The list is run in 16 scenarios at once, the *guide*.
Each job in turn takes its units from the jobs that held them last. It waits for those that finish
first on average, until enough holders have finished in every one of the 16 scenarios. Of these it
takes the latest, which leaves the early units to others. A job's variation makes it pass over some
holders in either step. Whatever is chosen, the units flow along arcs, so the policy is feasible.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stochsched.instances.project import Project
from stochsched.instances.uncertainty.scenarios import Scenarios, padded
from stochsched.jit.kernels import kernel, step
from stochsched.jit.lanes import LANES, lane_matrix, less, load, maximum, total, zeros
from stochsched.simulation.capacities import at_least_capacities
from stochsched.simulation.conditions import Condition
from stochsched.simulation.fast_paths.network import Arcs, Needs, arcs_of, needs_of
from stochsched.simulation.fast_paths.steps import LaneTimes, ready_time, run_job, times_for

# Finding the implied arcs takes time quadratic in the jobs, and only makes a policy shorter.
_MOST_JOBS_TO_REDUCE = 10_000
_VARIATION_BITS = 15


class ListChains(NamedTuple):
    """Resource r's holders fill the slots from `first_slot[r]` to `end_slot[r]`, earliest first.

    The job in place p of the list waits for `awaited[first_awaited[p] : first_awaited[p + 1]]`.
    Units that nobody has held yet belong to a last row of completions, which stays zero.
    """

    arcs: Arcs
    needs: Needs
    guide: LaneTimes
    first_slot: np.ndarray
    end_slot: np.ndarray
    holder: np.ndarray
    units: np.ndarray
    finish: np.ndarray
    awaited_by: np.ndarray
    first_awaited: np.ndarray
    awaited: np.ndarray


def new_chains(project: Project, guide: np.ndarray) -> ListChains:
    """`guide` is a lane matrix of durations, one vector wide."""
    # Precedences hold at all dates, so they must keep each capacity at its lowest.
    jobs, needs = len(guide), needs_of(at_least_capacities(project))
    users = np.count_nonzero(needs.demands, axis=0)
    first_slot = np.cumsum([0, *(users + 1)])
    return ListChains(
        arcs=arcs_of(project),
        needs=needs,
        guide=times_for(guide)._replace(completions=lane_matrix(jobs + 1, LANES, guide.dtype)),
        first_slot=first_slot,
        end_slot=first_slot.copy(),
        holder=np.zeros(first_slot[-1], dtype=np.uint32),
        units=np.zeros(first_slot[-1], dtype=np.int64),
        finish=np.zeros(jobs + 1, dtype=guide.dtype),
        awaited_by=np.zeros(jobs + 1, dtype=np.int32),
        first_awaited=np.zeros(jobs + 1, dtype=np.uint32),
        awaited=np.zeros(2 * users.sum(), dtype=np.uint32),
    )


def guide_of(sample: Scenarios) -> np.ndarray:
    """Sixteen scenarios, scaled to the means of the whole sample."""
    chosen = sample.durations[:, np.arange(LANES) * len(sample) // LANES]
    if len(sample) > LANES:
        means = chosen.mean(axis=1)
        chosen = chosen * (sample.means / np.where(means > 0, means, 1))[:, None]
    return padded(chosen, np.float32)


def chain_list(
    project: Project, order: Sequence[int], guide: Scenarios | np.ndarray
) -> list[Condition]:
    """Chain a list for a sample, or for one duration a job.

    For those durations, no job then starts later than in any schedule that has them in this order.
    """
    lanes = guide_of(guide) if isinstance(guide, Scenarios) else padded(guide[:, None], np.float64)
    genes = np.array([*order, *[0] * len(order)], dtype=np.int32)
    return conditions_of_genes(project, new_chains(project, lanes), genes)


def conditions_of_genes(project: Project, chains: ListChains, genes: np.ndarray) -> list[Condition]:
    """`genes` holds a list, and then each job's variation."""
    order = genes[: len(project.jobs)]
    chain(chains, genes)
    waiting = np.repeat(order, np.diff(chains.first_awaited)).tolist()
    conditions = list(map(Condition, waiting, zip(chains.awaited[: len(waiting)].tolist())))
    is_small = len(order) <= _MOST_JOBS_TO_REDUCE
    return without_implied(project, order.tolist(), conditions) if is_small else conditions


def without_implied(
    project: Project, order: Iterable[int], conditions: Iterable[Condition]
) -> list[Condition]:
    """Drop each condition on one job that the others imply. All of them must follow `order`."""
    awaited: list[set[int]] = [set() for _ in project.jobs]
    for job, (other,) in conditions:
        awaited[job].add(other)
    before, kept = [0] * len(awaited), []
    for job in order:
        for arc in project.arcs[job]:
            before[job] |= before[arc.before] | (0 if arc.from_start else 1 << arc.before)
        for other in awaited[job]:
            before[job] |= before[other]
        for other in sorted(awaited[job]):
            if not before[job] >> other & 1:
                kept.append(Condition(job, (other,)))
                before[job] |= 1 << other
    return kept


@step
def _passes_over(variation: int, holder: int) -> bool:
    return variation != 0 and (variation >> holder % _VARIATION_BITS) & 1 != 0


@step
def _wait_for_units(chains: ListChains, need: int, variation: int, start: Any) -> Any:
    """Put off the start until enough holders have finished in every scenario."""
    resource, missing, ready = chains.needs.resource[need], chains.needs.amount[need], start
    first, end = np.uint32(chains.first_slot[resource]), np.uint32(chains.end_slot[resource])
    for slot in range(first, end):
        running = less(ready, load(chains.guide.completions, chains.holder[slot], 0)) != 0
        missing -= 0 if running else chains.units[slot]
    passed_over = False
    while missing > 0:
        for slot in range(first, end):
            completion = load(chains.guide.completions, chains.holder[slot], 0)
            its_turn = _passes_over(variation, chains.holder[slot]) == passed_over
            if its_turn and less(ready, completion):
                start = maximum(start, completion)
                missing -= chains.units[slot]
                if missing <= 0:
                    break
        passed_over = True
    return start


@step
def _take_units(
    chains: ListChains, job: int, need: int, variation: int, by: Any, count: int
) -> int:
    """Take units from holders that have finished `by` then, and list those as awaited."""
    resource, missing = chains.needs.resource[need], chains.needs.amount[need]
    slot, passed_over = chains.end_slot[resource], False
    while missing:
        slot -= 1
        if slot < chains.first_slot[resource]:
            slot, passed_over = chains.end_slot[resource] - 1, True
        holder = chains.holder[slot]
        its_turn = _passes_over(variation, holder) == passed_over
        if its_turn and not less(by, load(chains.guide.completions, holder, 0)):
            taken = min(missing, chains.units[slot])
            missing -= taken
            chains.units[slot] -= taken
            if chains.awaited_by[holder] != job:
                chains.awaited_by[holder], chains.awaited[count] = job, holder
                count += 1
    return count


@step
def _hold_units(chains: ListChains, job: int, need: int) -> None:
    resource, holder, units = chains.needs.resource[need], chains.holder, chains.units
    first = end = chains.first_slot[resource]
    for slot in range(np.uint32(first), np.uint32(chains.end_slot[resource])):
        holder[np.uint32(end)], units[np.uint32(end)] = holder[slot], units[slot]
        end += units[slot] > 0
    chains.end_slot[resource] = end + 1
    while end > first and chains.finish[holder[end - 1]] > chains.finish[job]:
        holder[end], units[end] = holder[end - 1], units[end - 1]
        end -= 1
    holder[end], units[end] = job, chains.needs.amount[need]


@step
def run_chained(chains: ListChains, place: int, job: int, times: LaneTimes) -> Any:
    """Run the job in this place of the list after its arcs, and return its completion."""
    start = ready_time(zeros(times.durations), chains.arcs, job, 0, times)
    for entry in range(chains.first_awaited[place], chains.first_awaited[place + 1]):
        start = maximum(start, load(times.completions, chains.awaited[entry], 0))
    return run_job(chains.arcs, times, job, 0, start)


@kernel
def chain(chains: ListChains, genes: np.ndarray) -> None:
    needs, arcs, jobs = chains.needs, chains.arcs, len(chains.guide.durations)
    for resource in range(len(needs.capacities)):
        slot = chains.first_slot[resource]
        chains.holder[slot], chains.units[slot] = jobs, needs.capacities[resource]
        chains.end_slot[resource] = slot + 1
    count = 0
    for place in range(jobs):
        job = np.uint32(genes[place])
        chains.awaited_by[job], chains.awaited_by[jobs] = -1, job
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            chains.awaited_by[arcs.before[arc]] = job
        variation = genes[jobs + job]
        start = ready_time(zeros(chains.guide.durations), arcs, job, 0, chains.guide)
        for need in range(needs.first[job], needs.first[job + 1]):
            start = _wait_for_units(chains, need, variation, start)
        for need in range(needs.first[job], needs.first[job + 1]):
            count = _take_units(chains, job, need, variation >> _VARIATION_BITS, start, count)
        chains.first_awaited[place + 1] = count
        chains.finish[job] = total(run_chained(chains, place, job, chains.guide))
        for need in range(needs.first[job], needs.first[job + 1]):
            _hold_units(chains, job, need)
