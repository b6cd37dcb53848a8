"""Each class's optimum by trying every policy, with none of the product's kernels."""

import math
from itertools import combinations, permutations, product

import numpy as np

from stochsched import JobBasedPolicy
from tests.reference.events import fits, start_times


def links(project, id):
    """Each is a job, a delay, and whether that counts from the job's start."""
    lags = [(x.before, x.minimum, x.anchor == "start") for x in project.lags if x.after == id]
    return [*((before, 0, False) for before in project[id].after), *lags]


def ancestors(project, id):
    """The jobs that end before this one starts."""
    return {
        i
        for before, _, from_start in links(project, id)
        for i in ancestors(project, before) | (set() if from_start else {before})
    }


def forbidden_sets(project):
    before = {id: ancestors(project, id) for id in project.ids}
    found = []
    for size in range(1, len(project.ids) + 1):
        for ids in map(frozenset, combinations(project.ids, size)):
            unrelated = not any(before[id] & ids for id in ids)
            if unrelated and not fits(project, ids) and not any(s < ids for s in found):
                found.append(ids)
    return found


def orders(project):
    for order in permutations(project.ids):
        if all(i in order[:k] for k, id in enumerate(order) for i, *_ in links(project, id)):
            yield order


def objective_value(objective, makespans, probabilities=None):
    if not isinstance(objective, str):
        return objective.value(np.array(makespans), probabilities)
    chances = [1 / len(makespans)] * len(makespans) if probabilities is None else probabilities
    outcomes = sorted(zip(makespans, chances, strict=True))
    name, _, text = objective.partition(":")
    parameter = float(text or 0)

    def excess(threshold):
        return sum(max(0, makespan - threshold) * chance for makespan, chance in outcomes)

    if name in ("mean", "tardiness"):
        return excess(parameter)
    if name == "late":
        return sum(chance for makespan, chance in outcomes if makespan > parameter + 1e-9)
    if name == "cvar":
        return min(t + excess(t) / (1 - parameter) for t, _ in outcomes)
    return min(t for t, _ in outcomes if sum(c for m, c in outcomes if m <= t) >= parameter - 1e-9)


def makespans_under(project, conditions, durations):
    return completions_under(project, conditions, durations).max(axis=0, initial=0.0)


def completions_under(project, conditions, durations):
    """Relax start times down from infinity. `conditions` holds pairs (job, any of these)."""
    own = {id: [members for job, members in conditions if job == id] for id in project.ids}
    linked = {id: links(project, id) for id in project.ids}
    begin = {id: np.full(durations.shape[1], math.inf) for id in project.ids}
    end, changed = dict(begin), True
    while changed:
        changed = False
        for id, length in zip(project.ids, durations, strict=True):
            start = np.zeros(len(length))
            for members in own[id]:
                start = np.maximum(start, np.minimum.reduce([end[i] for i in members]))
            for before, delay, from_start in linked[id]:
                start = np.maximum(start, (begin if from_start else end)[before] + delay)
            changed |= bool((start < begin[id]).any())
            begin[id], end[id] = start, start + length
    return np.reshape(list(end.values()), durations.shape)


def optimum(project, scenarios, policy_class, objective="mean", measure=lambda ends: ends.max(0)):
    """For `linear`, the best policy that an order defines. `measure` is given the completions."""

    def value(completions):
        if not np.isfinite(completions).all():
            return math.inf
        values = measure(np.array(completions)) if len(completions) else np.zeros(len(scenarios))
        return objective_value(objective, values, scenarios.probabilities)

    durations, sets = scenarios.durations, forbidden_sets(project)
    if policy_class == "job-based":
        policies = map(JobBasedPolicy, orders(project))
        starts = ([start_times(project, p, column) for column in durations.T] for p in policies)
        return min(value(np.transpose(own) + durations) for own in starts)
    if policy_class == "linear":
        selections = {tuple(max(s, key=order.index) for s in sets) for order in orders(project)}
        systems = ([(j, s - {j}) for j, s in zip(c, sets, strict=True)] for c in selections)
        return min(value(completions_under(project, system, durations)) for system in systems)

    def choices(members):
        if policy_class == "es":
            return [(j, frozenset([i])) for i, j in product(sorted(members), repeat=2) if i != j]
        return [(j, members - {j}) for j in sorted(members)]

    best = math.inf

    def extend(conditions, open_sets):
        # Adding a condition never makes a job earlier, so a system that is no better can stop.
        nonlocal best
        so_far = value(completions_under(project, conditions, durations))
        if so_far >= best - 1e-12:
            return
        open_sets = [s for s in open_sets if not any(x | {j} <= s for j, x in conditions)]
        if not open_sets:
            best = so_far
            return
        for choice in choices(open_sets[0]):
            extend([*conditions, choice], open_sets[1:])

    extend([], sets)
    return best
