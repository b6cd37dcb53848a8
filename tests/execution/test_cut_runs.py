"""Cut a policy's own run at any moment: the advice is what that run does next."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import stochsched as ss
from stochsched.instances.calendars.timeline import SLIVER
from tests.reference.features import FEATURES, case_with
from tests.reference.policies import CLASSES, some_policy

SOME = [some for size in (0, 1, 2) for some in combinations(FEATURES[:4], size)]


def with_milestones(project, seed):
    """One comes before all else, and one joins two jobs."""
    first, second, *_, last = (project.ids[job] for job in project.order())
    links = {last: ["gate"]} | {job.id: ["kickoff"] for job in project.jobs[seed % 2 :: 2]}
    jobs = [replace(job, after=(*job.after, *links.get(job.id, ()))) for job in project.jobs]
    return replace(project, jobs=(*jobs, ss.Job("kickoff", 0), ss.Job("gate", 0, [first, second])))


def reported(project, starts, finishes, now):
    """As a planner reports it: the work that began before now, and no milestones."""
    begun = [job for job, one in enumerate(project.jobs) if one.duration and starts[job] < now]
    return ss.Actuals(
        {project.ids[job]: starts[job] for job in begun},
        {project.ids[job]: finishes[job] for job in begun if finishes[job] <= now},
        now,
    )


@pytest.mark.parametrize("policy_class", CLASSES)
@pytest.mark.parametrize("features", SOME, ids=lambda some: "+".join(f.__name__ for f in some))
def test_the_advice_is_what_the_policys_own_run_does_next(features, policy_class):
    for seed in range(4):
        project = with_milestones(case_with(features, seed).project, seed)
        policy, random = some_policy(project, policy_class, seed), np.random.default_rng(seed)
        run = policy.simulate(project, ss.sample(project, 1, seed, "plain"))
        starts, finishes = run.starts[:, 0], run.completions[:, 0]
        working, dispatcher = project.nominal > 0, ss.Dispatcher(project, policy)
        moments = [0.0, *random.choice(starts[working], 3), *random.uniform(0, finishes.max(), 3)]
        for now in map(float, moments):
            advice = dispatcher.advise(reported(project, starts, finishes, now))
            # Asked during a break, the advice is for the moment at which work goes on.
            first = starts[working & (starts >= now)].min(initial=np.inf)
            is_quiet = not (working & (now < finishes) & (finishes <= first)).any()
            if is_quiet and first <= now + 1.001 * SLIVER:
                now = first
            due = {project.ids[job] for job in np.flatnonzero(working & (starts == now))}
            assert {id for id in advice.start_now if project[id].duration} == due, (seed, now)
            assert not advice.warnings
            if len(later := starts[working & (starts > now)]):
                # Whoever asks again at each finish, and at `next_time`, misses no start.
                asked = min(finishes[working & (finishes > now)].min(), advice.next_time or np.inf)
                assert asked <= later.min() + 1e-9, (seed, now)


@pytest.mark.parametrize("policy_class", CLASSES)
@pytest.mark.parametrize("features", SOME, ids=lambda some: "+".join(f.__name__ for f in some))
def test_with_certain_durations_the_forecast_is_the_runs_own_finish(features, policy_class):
    for seed in range(3):
        project = with_milestones(case_with(features, seed).project, seed).with_durations("fixed")
        project = replace(project, risks=[replace(r, probability=1.0) for r in project.risks[1:]])
        policy, random = some_policy(project, policy_class, seed), np.random.default_rng(seed)
        run = policy.simulate(project, ss.sample(project, 1))
        for now in random.uniform(0, run.makespans[0], 3):
            so_far = reported(project, run.starts[:, 0], run.completions[:, 0], float(now))
            found = ss.evaluate(project, policy, progress=so_far, validate=2).validation
            assert found.mean == pytest.approx(run.makespans[0], abs=1e-5), (seed, now)
