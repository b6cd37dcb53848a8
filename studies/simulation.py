"""How fast is simulation? The vector kernel against a compiled loop and NumPy, on PSPLIB's j30.

All three compute every completion time and makespan in float32, into arrays that exist already,
and each has the memory layout that suits it. The compiled ones are timed as a search runs them,
from compiled code; the kernel also as one call from Python.
"""

import time
from collections.abc import Callable
from statistics import geometric_mean

import numba
import numpy as np

import stochsched as ss
from stochsched.jit.lanes import lane_matrix
from stochsched.simulation.fast_paths.network import Network
from stochsched.simulation.fast_paths.steps import LaneTimes
from stochsched.simulation.fast_paths.waits import simulate_network
from studies import harness

WAYS = ("vector kernel", "vector kernel, from Python", "compiled loop", "NumPy")
REPEATS = 20


@numba.njit(_nrt=False)
def by_vectors(network, times):
    for _ in range(REPEATS):
        simulate_network(network, times)


@numba.njit(_nrt=False)
def by_scenario(lists, durations, completions, makespans):
    order, first, before, first_choice, first_member, member = lists
    one = np.uint32(1)
    for _ in range(REPEATS):
        for scenario in range(len(durations)):
            makespan = np.float32(0)
            for job in order:
                start = np.float32(0)
                for arc in range(first[job], first[job + one]):
                    start = max(start, completions[scenario, before[arc]])
                for choice in range(first_choice[job], first_choice[job + one]):
                    earliest = np.float32(np.inf)
                    for k in range(first_member[choice], first_member[choice + one]):
                        earliest = min(earliest, completions[scenario, member[k]])
                    start = max(start, earliest)
                completions[scenario, job] = start + durations[scenario, job]
                makespan = max(makespan, completions[scenario, job])
            makespans[scenario] = makespan


def by_numpy(network: Network, durations: np.ndarray) -> Callable[[], np.ndarray]:
    """Everything but the arithmetic is done beforehand, down to the views of the rows."""
    completions, earliest = np.zeros_like(durations), np.zeros_like(durations[0])
    before = np.split(network.arcs.before, network.arcs.first[1:-1])
    members = np.split(network.member, network.first_member[1:-1])
    plan = []
    for job in network.order:
        choices = members[network.first_choice[job] : network.first_choice[job + 1]]
        conditions = [[completions[i] for i in jobs] for jobs in (*before[job][:, None], *choices)]
        plan.append((completions[job], durations[job], conditions))
    zero = np.zeros_like(earliest)

    def simulate() -> np.ndarray:
        for completion, duration, conditions in plan:
            start = zero
            for first, *others in conditions:
                for other in others:
                    first = np.minimum(first, other, out=earliest)
                alone = start is zero and not others
                start = first if alone else np.maximum(start, first, out=completion)
            np.add(start, duration, out=completion)
        return completions.max(axis=0)

    return simulate


def microseconds(run: Callable[[], object], seconds: float) -> float:
    """The best of several batches, which is the one that was disturbed least."""
    best, end = np.inf, time.perf_counter() + seconds
    while best == np.inf or time.perf_counter() < end:
        began = time.perf_counter()
        for _ in range(3):
            run()
        best = min(best, (time.perf_counter() - began) / 3)
    return best * 1e6


def measure(network: Network, scenarios: ss.Scenarios, seconds: float) -> list[float]:
    durations, count = scenarios.lanes, len(scenarios)
    wide = (
        network,
        LaneTimes(durations, *(lane_matrix(rows, count) for rows in (0, len(durations), 1))),
    )
    # Unsigned numbers spare the loop numba's test for negative indices.
    arcs, choices = network.arcs, (network.first_choice, network.first_member, network.member)
    lists = tuple(a.astype(np.uint32) for a in (network.order, arcs.first, arcs.before, *choices))
    rows = np.ascontiguousarray(durations[:, :count].T)
    single = lists, rows, np.zeros_like(rows), np.zeros(count, dtype=np.float32)
    with_numpy = by_numpy(network, durations)
    by_vectors(*wide)
    by_scenario(*single)
    if not (
        np.array_equal(wide[-1].makespans[0], with_numpy())
        and (wide[-1].makespans[0, :count] == single[-1]).all()
    ):
        raise SystemExit("The simulators disagree.")
    return [
        microseconds(lambda: by_vectors(*wide), seconds) / REPEATS,
        microseconds(lambda: simulate_network(*wide), seconds),
        microseconds(lambda: by_scenario(*single), seconds) / REPEATS,
        microseconds(with_numpy, seconds),
    ]


def main() -> None:
    flags = harness.parser(__doc__)
    flags.add_argument("--scenarios", type=int, default=256)
    flags.add_argument("--every", type=int, default=1, help="take every so many of the 48 groups")
    flags.add_argument("--seconds", type=float, default=0.04, help="for each measurement")
    given = flags.parse_args()
    times: dict[str, list[list[float]]] = {"precedences only": [], "linear policy": []}
    for name in harness.psplib_names("j30", [1], 13 if given.quick else given.every):
        project = harness.read_psplib(name)
        scenarios = ss.sample(project, given.scenarios)
        order = [project.ids[job] for job in project.order(-project.tails(project.means))]
        policies = ss.LinearPolicy(), ss.LinearPolicy.from_order(project, order)
        for kind, policy in zip(times, policies, strict=True):
            times[kind].append(measure(policy.network(project), scenarios, given.seconds))
            print(f"{name}, {kind}:", *(f"{t:.2f}" for t in times[kind][-1]), "µs", flush=True)
    rows = []
    for kind, runs in times.items():
        means = [geometric_mean(column) for column in zip(*runs, strict=True)]
        rows += [(kind, way, t, t / means[0]) for way, t in zip(WAYS, means, strict=True)]
    title = f"One pass over {given.scenarios} scenarios, geometric mean of {len(runs)} instances"
    harness.print_table(title, ("Network", "Simulator", "µs", "Time over the kernel's"), rows)


if __name__ == "__main__":
    main()
