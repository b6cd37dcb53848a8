import numpy as np

import stochsched as ss
from stochsched.analysis.sensitivity import risk_of
from stochsched.evaluation.stream import Fresh, Stream
from stochsched.stopping import StoppingRule
from tests.threads.requests import ENOUGH, with_risks_and_calendars


def test_the_number_of_threads_changes_no_figure():
    project = with_risks_and_calendars()
    policy, source = ss.ResourceBasedPolicy(project.ids), Fresh(ENOUGH)
    assert Stream(project, policy, source, threads=8).threads > 1
    one, eight = (
        ss.evaluate(project, policy, validate=ENOUGH, milestone=project.ids[300], threads=threads)
        for threads in (1, 8)
    )
    assert np.array_equal(one.validation.makespans, eight.validation.makespans)
    assert one.outlook.to_json() == eight.outlook.to_json()
    one, eight = (risk_of(project, policy, source, None, StoppingRule(), 9000, n) for n in (1, 8))
    assert (one.jobs, one.swings) == (eight.jobs, eight.swings)
    assert one.resource_delay == eight.resource_delay > 0
