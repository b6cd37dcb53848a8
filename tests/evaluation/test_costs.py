"""Costs and responses, against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.costs import Event, Span
from stochsched.report.answer import Answer
from tests.reference import brute_force
from tests.reference.modes import feasible_choices, with_modes
from tests.reference.projects import random_project

FREE, MANY = ss.EarliestStartPolicy(), {"validate": 100_000}
CHAIN = [ss.Job("a", 4, law=ss.Uniform(2, 8)), ss.Job("b", 3, after="a")]


def chain(**given):
    return ss.Project(CHAIN, time_unit="days", **given)


def test_the_parts_add_up_and_share_the_variance():
    """With d uniform on 2 to 8, the total is 1,000 + 100d + U(400, 1000) + 50(d + 3) + a risk."""
    costs = {"a": ss.Cost(1000, 100), "b": ss.Cost(500, law=ss.Uniform(400, 1000))}
    fine = ss.RiskEvent("fine", 0.2, [], cost=600)
    cost = ss.evaluate(chain(costs=costs, risks=[fine]), FREE, overhead=50, **MANY).outlook.cost
    assert cost.planned == 1000 + 400 + 500 + 350
    assert cost.mean == pytest.approx(
        1000 + 500 + 700 + 400 + 120, abs=4 * cost.totals.std() / 100_000**0.5
    )
    parts = {"a": 100 * 150 * 3, "Overhead": 50 * 150 * 3, "b": 600**2 / 12, "fine": 0.16 * 600**2}
    assert cost.totals.var() == pytest.approx(sum(parts.values()), rel=0.02)
    shares = {name: part / sum(parts.values()) for name, part in parts.items()}
    assert {one.name: one.share for one in cost.drivers} == pytest.approx(shares, abs=0.01)


def test_the_quantiles_the_budget_and_the_joint_chance():
    """The cost is 100d + a fee of 1,000 half of the time, and the finish d + 3."""
    fee = ss.RiskEvent("fee", 0.5, [], cost=1000)
    project = chain(costs={"a": ss.Cost(0, 100)}, risks=[fee])
    found = Answer(project, ss.evaluate(project, FREE, budget=1350, **MANY), 8).to_json()["cost"]
    assert found["quantiles"]["0.8"] == pytest.approx(1560, abs=5)
    assert found["contingency"]["0.8"] == pytest.approx(1160, abs=5)
    assert (found["chance"], found["joint_chance"]) == pytest.approx((0.625, 0.375), abs=0.005)


def test_a_rate_is_for_a_working_day_in_any_unit_and_for_the_delay_of_a_risk_too():
    late = ss.RiskEvent("late", 1, "a", delay=8)
    project = ss.Project(
        [ss.Job("a", 16)], time_unit="hours", costs={"a": ss.Cost(0, 100)}, risks=[late]
    )
    cost = ss.evaluate(project, FREE, overhead=10).outlook.cost
    assert (cost.planned, cost.mean) == pytest.approx((220, 330))


def test_a_span_costs_as_long_as_the_work_that_it_spans():
    spans = [Span("guard", 10, (Event("a", False),), (Event("b", False),)), Span("office", 1)]
    cost = ss.evaluate(chain(costs=ss.Costs(spans=spans)), FREE, **MANY).outlook.cost
    assert (cost.planned, cost.mean) == pytest.approx((37, 38), abs=0.02)


def test_under_way_the_past_is_spent():
    """The first job took 7 days, with the risk. The second has had one of its 3."""
    costs = ss.Costs(
        {"a": ss.Cost(1000, 100), "b": ss.Cost(0, 10)},
        overhead=1,
        spans=[Span("s", 2, (Event("a", False),))],
    )
    project = chain(costs=costs, risks=[ss.RiskEvent("rock", 0.1, "a", delay=1, cost=5000)])
    so_far = ss.Actuals({"a": 0, "b": 7}, {"a": 7}, now=8, risks={"rock": True})
    cost = ss.evaluate(project, FREE, progress=so_far).outlook.cost
    assert cost.totals == pytest.approx(1700 + 30 + 10 + 6 + 5000)


def test_costs_change_no_duration():
    priced = chain(costs={"a": ss.Cost(ss.Uniform(0, 9))})
    assert ss.evaluate(priced, FREE).validation == ss.evaluate(chain(), FREE).validation


def responses():
    return [
        ss.RiskEvent("rain", 0.5, "a", delay=10, cost=100, response=ss.Response(0.1, price=400)),
        ss.RiskEvent(
            "rock", 0.2, "b", delay=20, response=ss.Response(size=ss.Uniform(0, 20), price=100)
        ),
        ss.RiskEvent("strike", 0.1, "b", delay=5),
    ]


def test_responses_are_ranked_by_the_days_that_they_save_for_their_price():
    project = chain(risks=responses())
    after = ss.evaluate(project, FREE, **MANY).outlook.mitigated
    assert [(one.name, one.price) for one in after.gains] == [("rock", 100), ("rain", 400)]
    assert [one.days_saved for one in after.gains] == pytest.approx([2, 4], abs=0.05)
    for names, mean in (("all", after.estimate.mean), ("rock", after.gains[0].mean)):
        planned = ss.evaluate(project.mitigated(names), FREE, **MANY)
        assert planned.validation.mean == pytest.approx(mean, rel=1e-12)
    carried_out = ss.evaluate(project.mitigated("all"), FREE, **MANY).outlook.cost
    assert after.cost.mean == pytest.approx(carried_out.mean) == pytest.approx(510, abs=0.5)


def test_a_response_cannot_undo_what_has_occurred():
    so_far = ss.Actuals(risks={"rain": True})
    gains = ss.evaluate(chain(risks=responses()), FREE, progress=so_far).outlook.mitigated.gains
    assert (gains[1].name, gains[1].days_saved) == ("rain", 0)


def test_drivers_of_one_task_leave_out_what_comes_after_it():
    project = chain(risks=responses())
    found = ss.evaluate(project, FREE, drivers_of="a", **MANY)
    delays = {one.name: one.mean_delay for one in found.outlook.risks}
    assert delays == pytest.approx({"rain": 5, "rock": 0, "strike": 0}, abs=0.05)
    (named,) = found.outlook.milestones
    assert (named.id, named.is_named, named.planned) == ("a", True, 4)
    risk = ss.assess_risk(found.outlook.project, FREE)
    assert [job.criticality for job in risk.jobs] == [1, 0] and [s.id for s in risk.swings] == ["a"]


def test_a_group_is_correlated_within_itself_alone_and_learns_from_its_own_past():
    jobs = [ss.Job(id, ss.Normal(20, 2)) for id in "ac"]
    jobs += [ss.Job("b", ss.Normal(20, 2), after="a"), ss.Job("d", ss.Normal(20, 2), after="b")]
    project = ss.Project(jobs, correlation=[(["a", "b"], 0.6), (["c", "d"], 0.3)])
    found = np.corrcoef(ss.sample(project, 50_000, method="plain").durations)
    assert found[[0, 1, 0, 2], [2, 3, 1, 3]] == pytest.approx([0.6, 0.3, 0, 0], abs=0.02)
    so_far = ss.Actuals({"a": 0, "c": 0}, {"a": 24, "c": 16})
    mean = ss.evaluate(project, FREE, progress=so_far).validation.mean
    assert mean == pytest.approx(24 + (20 + 0.6 * 4) + (20 - 0.3 * 4), abs=0.1)


@pytest.mark.parametrize(("overhead", "mode"), [(0, 1), (90, 1), (110, 2)])
def test_the_search_pays_for_speed_only_where_the_overhead_repays_it(overhead, mode):
    ways = [ss.Mode(ss.Uniform(8, 12), cost=1000), ss.Mode(ss.Uniform(5, 7), cost=1400)]
    found = ss.solve(chain(modes={"a": ways}), measure="cost", overhead=overhead, time_limit=2)
    assert found.policy.modes == {"a": mode}
    least = min(1000 + 13 * overhead, 1400 + 9 * overhead)
    assert found.validation.objective == pytest.approx(least, rel=0.003)
    assert found.lower_bound == pytest.approx(least, rel=0.003)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_mean_cost_is_that_of_brute_force(seed):
    random = np.random.default_rng(seed)
    project = with_modes(random_project(seed, density=0.25).with_durations("u2"), seed, 3)
    modes = {
        id: [
            replace(one, cost=ss.Cost(ss.Uniform(0, random.integers(1, 60)), random.integers(4)))
            for one in own
        ]
        for id, own in project.modes.items()
    }
    project = replace(project, modes=modes).with_costs(overhead=(0, 10)[seed > 1])
    sample, values = ss.sample(project, 6, seed), []
    for fixed in map(project.with_modes, feasible_choices(project)):
        own, direct = sample.under(fixed), 0.0
        for id, cost in fixed.costs.jobs.items():
            row = fixed.index[id]
            direct += (
                cost.law.quantile(own.outlays.jobs[row]) + cost.per_day * own.durations[row]
            ).mean()
        values.append(direct + project.costs.overhead * brute_force.optimum(fixed, own, "es"))
    found = ss.solve(project, policy="es", measure="cost", scenarios=sample, validate=1)
    assert (found.status, found.objective) == ("optimal", pytest.approx(min(values), rel=2e-5))
    tail = ss.solve(
        project, objective="quantile:0.8 of cost", scenarios=sample, node_limit=2000, validate=1
    )
    assert tail.lower_bound <= tail.objective


def test_a_project_without_costs_has_none_to_minimise():
    with pytest.raises(ss.InputError, match="has no costs"):
        ss.solve(chain(), measure="cost")
