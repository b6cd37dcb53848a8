"""A feasible policy of each class for a project, made without any search."""

from dataclasses import replace

import numpy as np

import stochsched as ss
from stochsched.policies.chaining.unit_chains import chain_list
from stochsched.simulation.capacities import at_least_capacities

CLASSES = ["es", "pos", "linear", "preselective", "job-based", "resource-based"]


def with_lags(project, seed):
    """The same project with a few minimum lags."""
    random, order = np.random.default_rng(seed), [project.ids[job] for job in project.order()]
    pairs = [sorted(random.choice(len(order), 2, replace=False)) for _ in range(3)]
    anchors = ["start", "finish", "start"]
    lags = [
        ss.Lag(order[i], order[j], int(random.integers(0, 5)), anchor=anchor)
        for (i, j), anchor in zip(pairs, anchors, strict=True)
    ]
    return replace(project, lags=lags)


def some_policy(project, policy_class, seed):
    random = np.random.default_rng(seed)
    order = [project.ids[job] for job in project.order(random.random(len(project.jobs)))]
    if policy_class == "job-based":
        return ss.JobBasedPolicy(order)
    if policy_class == "resource-based":
        shuffled = random.permutation(order)
        return ss.ResourceBasedPolicy(shuffled, [(order[3], order[1])], [(order[2], order[4])])
    project = at_least_capacities(project)
    if policy_class in ("linear", "preselective"):
        linear = ss.LinearPolicy.from_order(project, order)
        return linear if policy_class == "linear" else ss.PreselectivePolicy(linear.waits)
    conditions = chain_list(project, [project.index[id] for id in order], project.nominal + 1)
    chained = ss.EarliestStartPolicy.from_conditions(project, conditions)
    return (
        chained if policy_class == "es" else ss.PartialOrderSchedule(chained.waits, {order[2]: 4})
    )
