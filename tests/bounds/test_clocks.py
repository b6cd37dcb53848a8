"""Bounds under calendars, against the best schedule that brute force finds hour by hour."""

from itertools import permutations

import numpy as np
import pytest

import stochsched as ss
from stochsched.bounds.best import BestBound
from stochsched.bounds.clocks import CalendarClock, further_clocks, quick_clock
from stochsched.objectives.criterion import Criterion
from stochsched.stopping import StoppingRule
from tests.reference.calendars import RandomPlan
from tests.reference.features import FEATURES, case_with


def best_finish(plan):
    """Any schedule starts its jobs in some order, and none loses by starting each when it can."""
    project = plan.project
    earlier = {job.id: set(job.after) for job in project.jobs}
    for lag in project.lags:
        earlier[lag.after].add(lag.before)
    orders = (
        list(order)
        for order in permutations(project.ids)
        if all(earlier[id] <= set(order[:place]) for place, id in enumerate(order))
    )
    return min(plan.worked(max(plan.run(order, in_turn=True)[1].values())) for order in orders)


def full_bound(project, scenarios):
    best = BestBound(project, scenarios, Criterion())
    best.weigh_work(StoppingRule())
    best.look_back(StoppingRule(), None, patient=True)
    return best.values


def test_no_bound_is_above_the_best_schedule_and_many_are_above_the_critical_path():
    helped = 0
    for seed in range(60):
        plan = RandomPlan(seed, jobs=5)
        (bound,) = full_bound(plan.project, ss.sample(plan.project, 1))
        assert bound <= best_finish(plan) + 1e-6, seed
        helped += bound > ss.EarliestStartPolicy().simulate(plan.project).makespans[0] + 0.5
    assert helped >= 5


@pytest.mark.parametrize("seed", range(30))
def test_each_clock_shows_at_least_the_least_span_from_any_start(seed):
    project, random = RandomPlan(seed).project, np.random.default_rng(seed)
    timeline = project.timeline
    durations = random.exponential(25, (len(project.jobs), 60))
    durations[:, :30] = durations[:, :30].round()
    for hours in {timeline.main, *timeline.jobs}:
        spans = CalendarClock(project, hours).spans(durations)
        for own, lengths, least in zip(timeline.jobs, durations, spans, strict=True):
            for length, span in zip(lengths[::6], least[::6], strict=True):
                starts = list(map(own.opens, range(0, 1300, 1 if seed < 2 else 13)))
                shown = [hours.worked(own.add(t, length)) - hours.worked(t) for t in starts]
                assert span <= min(shown) + 1e-9
                if seed < 2 and length == round(length):
                    assert span >= min(shown) - 3


@pytest.mark.parametrize("seed", range(12))
def test_a_reading_and_its_way_back_never_say_too_much(seed):
    project = RandomPlan(seed).project
    timeline, real = project.timeline, np.append(np.arange(0.0, 2000, 0.5), 1e6 + np.arange(200))
    times = np.array(list(map(timeline.time, real)))
    for clock in further_clocks(project):
        shown = np.array([clock.hours.worked(time) - clock.hours.worked(0) for time in real])
        assert (clock.reading(times) <= shown + 1e-9).all()
        assert (clock.time(shown) <= times + 1e-9).all()
    assert quick_clock(project).reading(times) == pytest.approx(times, abs=1e-5)


@pytest.mark.parametrize("features", [FEATURES[:1], FEATURES[1:2], FEATURES[:4]], ids=len)
def test_no_policy_is_below_the_bound_in_any_scenario(features):
    for seed in range(8):
        project = case_with(features, seed, jobs=9).project
        scenarios = ss.sample(project, 12, seed)
        bounds, random = full_bound(project, scenarios), np.random.default_rng(seed)
        for _ in range(40):
            policy = ss.ResourceBasedPolicy(random.permutation(project.ids))
            assert (bounds <= policy.simulate(project, scenarios).makespans + 1e-9).all()


def test_a_holiday_long_after_the_finish_costs_the_bound_and_the_certificate_little():
    plain = ss.generate_progen(14, resource_strength=0.2, seed=4, durations="u2")
    own = ss.Calendars(dict.fromkeys(plain.ids[::3], "mon-fri; 2047-03-05 off"))
    dated = ss.Project(
        plain.jobs, plain.capacities, calendar=ss.Calendar("2027-03-01"), calendars=own
    )
    means = [full_bound(one, ss.sample(one, 24)).mean() for one in (plain, dated)]
    assert 0.99 * means[0] <= means[1] <= means[0] + 1e-5
    policy = ss.ResourceBasedPolicy(plain.ids)
    gaps = [
        ss.evaluate(one, policy, scenarios=ss.sample(one, 24), certify=60).certificate.gap
        for one in (plain, dated)
    ]
    assert gaps[0] - 1e-5 <= gaps[1] <= gaps[0] + 0.01
