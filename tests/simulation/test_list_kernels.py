"""Both kernels for priority lists give the event simulator's times, to the last bit."""

from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.graphs import joined
from stochsched.instances.uncertainty.scenarios import padded
from stochsched.simulation.fast_paths.lane_state import arrange_lanes
from stochsched.simulation.fast_paths.lists import ListSimulator
from stochsched.simulation.fast_paths.priority_lanes import simulate_lanes
from stochsched.simulation.fast_paths.steps import times_for
from stochsched.simulation.fast_paths.tasks import ExtraArc
from tests.reference.calendars import RandomPlan
from tests.reference.features import calendars, changing_capacities, plain_case
from tests.reference.policies import CLASSES, some_policy, with_lags
from tests.reference.projects import random_project, random_scenarios


def with_a_gate(project):
    """A job with more links than four binary digits count."""
    return replace(project, jobs=(*project.jobs, ss.Job("gate", 1, project.ids, r0=1)))


def in_odd_units(project):
    """No fraction stands for these demands, so they are counted in 2³² parts."""
    jobs = [replace(j, demands={r: n / 2**0.5 for r, n in j.demands.items()}) for j in project.jobs]
    return replace(project, jobs=jobs)


def dated(seed, jobs):
    case = changing_capacities(calendars(plain_case(seed, jobs), seed), seed)
    odd = "mon-fri 07:10-11:55 12:20-16:47; 2027-03-09 off"
    case = case.under(resources={"r1": odd}, release={case.working[3]: "2027-03-06 13:20"})
    return with_lags(case.project, seed)


def with_few_holders(project, seed):
    """Most jobs need nothing, and many start in the very moment in which another starts."""
    random = np.random.default_rng(seed)
    jobs = [job if random.random() < 0.4 else replace(job, demands={}) for job in project.jobs]
    order = [project.ids[job] for job in project.order()]
    pairs = {tuple(np.sort(random.choice(len(order), 2, replace=False))) for _ in order}
    taken = {(lag.before, lag.after) for lag in project.lags}
    pairs = [(order[i], order[j]) for i, j in sorted(pairs) if (order[i], order[j]) not in taken]
    # Calendars count so little as no time at all.
    least = [0, 1e-9] if project.has_calendars else [0]
    lags = [ss.Lag(*pair, float(random.choice(least))) for pair in pairs]
    return replace(project, jobs=jobs, lags=(*project.lags, *lags))


KINDS = {
    "plain": lambda seed: random_project(seed, jobs=12),
    "lags": lambda seed: with_lags(random_project(seed, jobs=12), seed),
    "many resources": lambda seed: random_project(seed, jobs=20, resources=19, scale=3),
    "large capacities": lambda seed: random_project(seed, jobs=14, resources=3, scale=10**5),
    "huge capacities": lambda seed: in_odd_units(random_project(seed, jobs=14, resources=3)),
    "no resources": lambda seed: with_lags(random_project(seed, resources=0), seed),
    "a gate": lambda seed: with_a_gate(random_project(seed, jobs=70, density=0.03)),
    "many jobs": lambda seed: random_project(seed, jobs=560, resources=9, density=0.004, scale=40),
    "calendars": lambda seed: RandomPlan(seed).project,
    "odd hours": lambda seed: dated(seed, 12),
    "few holders": lambda seed: with_few_holders(random_project(seed, 24, density=0.05), seed),
    "few holders on calendars": lambda seed: with_few_holders(dated(seed, 20), seed),
    "many jobs on calendars": lambda seed: dated(seed, 90),
}


def random_arcs(project, random):
    order = project.order(random.random(len(project.jobs)))
    pairs = (np.sort(random.choice(len(order), 2, replace=False)) for _ in order[::2])
    return [ExtraArc(order[i], order[j], bool(random.integers(2))) for i, j in pairs]


def by_events(project, order, arcs, durations):
    policy, times = ss.ResourceBasedPolicy.from_numbers(project, order, arcs), times_for(durations)
    policy.simulator(project).fill(times)
    return times


def check_same(found, expected):
    for own, wanted in zip(found[1:], expected[1:], strict=True):
        assert np.array_equal(own, wanted)


@pytest.mark.parametrize("kind", KINDS)
def test_in_lanes_and_one_by_one_they_equal_the_event_simulator(kind, monkeypatch):
    for seed in range(2 if "many jobs" in kind else 24):
        # The way in which starts are noted follows the processor, but both work on any.
        monkeypatch.setattr(
            "stochsched.simulation.fast_paths.lane_state.has_mask_registers",
            lambda seed=seed: kind in ("plain", "lags") and seed % 4 < 2,
        )
        project, random = KINDS[kind](seed), np.random.default_rng(seed)
        durations = padded(random_scenarios(project, seed, 80).durations, np.float64)
        order, arcs = joined([random.permutation(len(project.jobs))]), random_arcs(project, random)
        expected = by_events(project, order, arcs, durations)
        kernels = ListSimulator(project, order, arcs)
        kernels.one_by_one(alone := times_for(durations))
        simulate_lanes(kernels.in_lanes, together := times_for(durations), 0, 64)
        simulate_lanes(kernels.in_lanes, together, 64, 16)
        check_same(alone, expected)
        check_same(together, expected)


@pytest.mark.parametrize("kind", ["lags", "odd hours"])
def test_each_lane_can_have_a_policy_of_its_own(kind):
    for seed in range(6):
        project, random = KINDS[kind](seed), np.random.default_rng(seed)
        jobs, arcs = len(project.jobs), random_arcs(project, random)
        entries, first = random.permutation(2 * jobs), random.bit_generator.random_raw(jobs)
        order, lanes = joined([entries % jobs]), np.append(first, ~first)[entries]
        switches = random.bit_generator.random_raw(len(arcs))
        run = ListSimulator(project, joined([range(jobs)]), arcs).in_lanes
        arrange_lanes(run, order, lanes, switches)
        durations = padded(random_scenarios(project, seed, 64).durations, np.float64)
        simulate_lanes(run, found := times_for(durations), 0, 64)
        for lane in range(0, 64, 9):
            own, on = (masks >> np.uint64(lane) & np.uint64(1) > 0 for masks in (lanes, switches))
            chosen = [arc for arc, is_on in zip(arcs, on, strict=True) if is_on]
            expected = by_events(project, order[own], chosen, durations)
            assert np.array_equal(found.starts[:, lane], expected.starts[:, lane])


@pytest.mark.parametrize("policy_class", CLASSES)
@pytest.mark.parametrize("kind", ["calendars", "odd hours"])
def test_under_calendars_every_fast_path_equals_the_event_simulator(kind, policy_class):
    for seed in range(16):
        project = KINDS[kind](seed)
        policy = some_policy(project, policy_class, seed)
        durations = random_scenarios(project, seed, 20).durations
        found, run = policy.runner(project)(durations), policy.simulator(project)
        assert np.array_equal(policy.makespan_runner(project)(durations), found.makespans)
        for column, lengths in enumerate(durations.T):
            run.begin(lengths)
            assert run.run()
            assert found.starts[:, column] == pytest.approx(run.starts, abs=1e-9, rel=0)
            assert found.completions[:, column] == pytest.approx(run.finishes, abs=1e-9, rel=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_tables_give_the_calendars_own_arithmetic_far_past_their_end(seed):
    project, random = dated(seed, 8), np.random.default_rng(seed)
    durations = random.exponential(size=(8, 16)) * 10.0 ** random.integers(-2, 5, size=16)
    durations *= project.nominal[:, None] > 0
    unlimited = project.with_capacities({"r0": 100})
    found, timeline = ss.EarliestStartPolicy().runner(unlimited)(durations), unlimited.timeline
    for column, lengths in enumerate(durations.T):
        for own, real in zip(found[:2], timeline.early_times(lengths), strict=True):
            assert own[:, column] == pytest.approx(list(map(timeline.time, real)), abs=1e-8, rel=0)


def test_the_lanes_take_a_project_without_jobs():
    simulator = ListSimulator(ss.Project([]), joined([]), [])
    times = times_for(padded(np.zeros((0, 64)), np.float64))
    times.makespans[:] = 1
    simulate_lanes(simulator.in_lanes, times, 0, 64)
    assert not times.makespans.any()
