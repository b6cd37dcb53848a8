"""What has happened informs the rest. The reference keeps the draws that agree with it."""

import numpy as np
import pytest

import stochsched as ss

IN_TURN = ss.EarliestStartPolicy()
LEVELS = (0.5, 0.8, 0.95)


def chain(laws, **keywords):
    jobs = [ss.Job(f"t{n}", law, [f"t{n - 1}"] if n else []) for n, law in enumerate(laws)]
    return ss.Project(jobs, **keywords)


def so_far(durations, running=None):
    ends = np.cumsum([0, *durations]).tolist()
    started = {f"t{n}": start for n, start in enumerate(ends[:-1] if running is None else ends)}
    finished = {f"t{n}": end for n, end in enumerate(ends[1:])}
    return ss.Actuals(started, finished, ends[-1] + (running or 0))


def by_rejection(project, durations, running=0.0, within=0.02, draws=2_000_000):
    """The finishes of a chain, in those of its own scenarios that look like what has happened."""
    done, kept = len(durations), []
    for stream in range(draws // 250_000):
        drawn = ss.sample(project, 250_000, 5, "plain", stream).durations
        fits = (np.abs(drawn[:done].T / durations - 1) <= within).all(axis=1)
        kept.append(sum(durations) + drawn[done:, fits & (drawn[done] > running)].sum(axis=0))
    return np.concatenate(kept)


def check_agrees(found, reference):
    """Each quantile lies where the reference has that share, within 4 standard errors."""
    assert len(reference) > 500
    error = np.sqrt(1 / len(reference) + 1 / 5000)
    assert found.mean == pytest.approx(reference.mean(), abs=4 * error * reference.std())
    for level in LEVELS:
        share = np.mean(reference <= found.quantiles[level])
        assert share == pytest.approx(level, abs=4 * error * np.sqrt(level * (1 - level)))


def either_risk(**keywords):
    """Each could have delayed the first task by ten, but hardly both."""
    risks = [
        ss.RiskEvent("ground", 0.3, ["t0", "t1"], delay=ss.Uniform(8, 12)),
        ss.RiskEvent("supplier", 0.3, ["t0", "t2"], delay=ss.Uniform(8, 12)),
    ]
    return chain([ss.Triangular(8, 10, 14)] * 3, risks=risks, **keywords)


SKEWED = [ss.Triangular(6, 10, 20)] * 5
SLOW = ss.RiskEvent("slow", 0.4, "all", factor=ss.Uniform(1.2, 1.6))
PAIRWISE = {("t0", "t2"): 0.7, ("t1", "t3"): -0.5, ("t2", "t4"): 0.4}
CASES = {
    "two risks for one delay": (either_risk(), [21], None),
    "two risks, and a task that runs on": (either_risk(), [21], 13),
    "two risks and correlation": (either_risk(correlation=0.6), [22], None),
    "a factor on all": (chain(SKEWED, risks=[SLOW]), [16, 15], None),
    "a common factor": (chain(SKEWED, correlation=0.5), [15, 14], None),
    "a common factor, and a task that runs on": (chain(SKEWED, correlation=0.7), [9], 12),
    "a common factor, and a task that has just begun": (chain(SKEWED, correlation=0.7), [17], 0.0),
    "a risk or the common factor": (chain(SKEWED, correlation=0.5, risks=[SLOW]), [17, 16], None),
    "correlated pairs": (chain(SKEWED, correlation=PAIRWISE), [15, 13], None),
}


@pytest.mark.parametrize("name", CASES)
def test_the_forecast_is_that_of_rejection_sampling(name):
    project, durations, running = CASES[name]
    found = ss.evaluate(project, IN_TURN, progress=so_far(durations, running)).validation
    check_agrees(found, by_rejection(project, durations, running or 0))


def test_two_risks_that_could_explain_one_delay_exclude_each_other():
    project, progress = either_risk(), so_far([21])
    outlook = ss.evaluate(project, IN_TURN, progress=progress).outlook
    assert [risk.probability for risk in outlook.risks] == pytest.approx([0.5, 0.5], abs=0.03)
    # With both, the rest would take at least 8 + 8 + 8 + 8, and 41 on average.
    assert outlook.estimate.quantiles[0.95] < 21 + 36


def test_ten_slow_tasks_of_twenty_move_the_empirical_forecast():
    """Too few draws match ten durations, so the common factor is drawn from its normal law."""
    from scipy import special

    project = chain([10] * 20).with_durations("empirical")
    law, shared, random = project.laws[0], project.correlation, np.random.default_rng(0)
    score = special.ndtri(law.cdf(np.array(14.0)))
    precision = 1 + 10 * shared / (1 - shared)
    factor = random.normal(
        10 * score * shared**0.5 / (1 - shared) / precision, precision**-0.5, 50_000
    )
    scores = shared**0.5 * factor + (1 - shared) ** 0.5 * random.normal(size=(10, 50_000))
    reference = 140 + law.quantile(special.ndtr(scores)).sum(axis=0)
    found = ss.evaluate(project, IN_TURN, progress=so_far([14] * 10)).validation
    check_agrees(found, reference)
    assert found.quantiles[0.8] == pytest.approx(282, abs=3)


def test_advice_evaluation_and_replanning_draw_the_same_rest():
    project, progress = either_risk(correlation=0.3), so_far([21], 5)
    evaluated = ss.evaluate(project, IN_TURN, progress=progress).validation
    forecast = ss.Dispatcher(project, IN_TURN).forecast(progress).estimate
    replanned = ss.solve(project, progress=progress, node_limit=5, scenarios=4000)
    assert forecast.quantiles == evaluated.quantiles == replanned.validation.quantiles
    assert replanned.objective == pytest.approx(evaluated.mean, abs=4 * evaluated.sd / 50)
