"""The instability of planned starts as it is defined, and its least value by a linear program."""

import numpy as np
from scipy import optimize, sparse


def weights_of(project):
    return np.array([project.weights.get(id, 1.0) for id in project.ids])


def instability(project, policy, sample, deadline, late_weight):
    run = policy.simulate(project, sample)
    planned = np.array([policy.starts[id] for id in project.ids])
    costs = weights_of(project) @ (run.starts - planned[:, None])
    costs += late_weight * np.maximum(run.makespans - deadline, 0)
    return float(np.average(costs, weights=sample.probabilities))


def least_instability(project, policy, sample, deadline, late_weight):
    """For an es policy. The variables: the dates, and each scenario's starts and lateness."""
    jobs, count = sample.durations.shape
    chances = sample.probabilities if sample.probabilities is not None else [1 / count] * count
    index, weights = project.index, weights_of(project)
    links = [(index[i], index[job.id], 0, 1) for job in project.jobs for i in job.after]
    links += [(index[wait.for_any[0]], index[wait.job], 0, 1) for wait in policy.waits]
    links += [
        (index[lag.before], index[lag.after], lag.minimum, lag.anchor == "finish")
        for lag in project.lags
    ]
    costs, rows = [-weights], []
    for number, durations in enumerate(sample.durations.T):
        first = jobs + number * (jobs + 1)
        costs.append(chances[number] * np.append(weights, late_weight))
        # Each row is an earlier variable, a later one, and the least distance.
        rows += [(job, first + job, 0) for job in range(jobs)]
        rows += [(first + i, first + j, lag + whole * durations[i]) for i, j, lag, whole in links]
        rows += [(first + job, first + jobs, durations[job] - deadline) for job in range(jobs)]
    earlier, later, distances = map(np.array, zip(*rows, strict=True))
    places = np.tile(np.arange(len(rows)), 2), np.append(earlier, later)
    matrix = sparse.csr_array((np.repeat([1.0, -1.0], len(rows)), places))
    found = optimize.linprog(np.concatenate(costs), matrix, -distances)
    assert found.success
    return found.fun
