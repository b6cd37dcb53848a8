import math
import signal
from types import SimpleNamespace

import pytest

from stochsched import JobBasedPolicy, stopping
from stochsched.branching.incumbent import Incumbent
from stochsched.stopping import OutOfTime, StoppingRule, cancelling_on_interrupt


@pytest.fixture
def time(monkeypatch):
    time = SimpleNamespace(now=100.0)
    monkeypatch.setattr(stopping, "clock", lambda: time.now)
    return time


def test_a_phase_gets_its_share_of_the_time_that_is_left(time):
    whole = StoppingRule(10)
    time.now += 2
    part = whole.share(0.5)
    assert (part.time_limit, whole.share(0.5, seconds=1).time_limit) == (4, 1)
    time.now += 4
    assert (part.reason, whole.reason, whole.spent) == ("time limit", None, 0.6)
    with pytest.raises(OutOfTime):
        part.check()


def test_under_a_node_limit_the_clock_decides_nothing(time):
    whole = StoppingRule(node_limit=100)
    part = whole.share(0.3, seconds=1)
    time.now += 50
    part.count(29)
    assert not part.reached()
    part.count()
    part.check()
    assert (part.reason, whole.reason, whole.spent) == ("node limit", None, 0.3)


def test_the_cutoff_allows_for_the_gap():
    assert 198 <= StoppingRule(gap=0.01).cutoff(200) <= 198 + 200 * 1e-5 + 1e-9
    assert 100 * (1 - stopping.TOLERANCE) < StoppingRule().cutoff(100) < 100
    assert [StoppingRule().cutoff(value) for value in (0, math.inf)] == [0, math.inf]


def test_the_first_interrupt_stops_every_phase_and_the_second_raises():
    whole, before = StoppingRule(), signal.signal(signal.SIGINT, signal.default_int_handler)
    part = whole.share(0.5)
    with cancelling_on_interrupt(whole):
        signal.raise_signal(signal.SIGINT)
        assert part.reason == "interrupted"
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_the_incumbent_keeps_the_best_and_tells_callbacks(time):
    told, rule = [], StoppingRule()
    callback = SimpleNamespace(on_progress=lambda now: told.append(now) or now.incumbent < 8)
    incumbent, policy = Incumbent(rule, [callback]), JobBasedPolicy(["a"])
    assert [incumbent.offer(policy, value) for value in (10, 12, 10)] == [True, False, False]
    incumbent.raise_bound(5)
    incumbent.raise_bound(4)
    incumbent.tick()
    assert len(told) == 1
    time.now += 1
    incumbent.tick()
    assert (told[-1].gap, rule.reason) == (0.5, None)
    incumbent.offer(policy, 7)
    assert rule.reason == "callback"
    assert [(p.incumbent, p.lower_bound) for p in incumbent.history] == [
        (10, None),
        (10, 5),
        (7, 5),
    ]
