import signal

import pytest

import stochsched as ss
from stochsched import stopping
from stochsched.solvers import warming

PROJECT = ss.generate_progen(30, resource_factor=1.0, resource_strength=0.2, seed=1)


class CtrlC:
    pressed = False

    def on_progress(self, progress):
        if not self.pressed and not stopping.clock.pauses:
            self.pressed = True
            signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def compiled():
    ss.solve(PROJECT, policy="linear", node_limit=50, threads=1, validate=10)
    # A shell lets the jobs in its background ignore the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupted(**keywords):
    return ss.solve(PROJECT, policy="linear", time_limit=30, threads=1, rules=[CtrlC()], **keywords)


def test_the_first_returns_and_warns_and_a_second_leaves_a_loop_of_solves(monkeypatch):
    monkeypatch.setattr(stopping, "SECOND_INTERRUPT_SECONDS", 1000)
    with pytest.warns(UserWarning, match="Ctrl-C ended the search"):
        result = interrupted()
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    with pytest.raises(KeyboardInterrupt):
        interrupted()


def test_one_that_comes_later_is_a_first_again(monkeypatch):
    monkeypatch.setattr(stopping, "SECOND_INTERRUPT_SECONDS", 0)
    with pytest.warns(UserWarning):
        assert [interrupted().stopped, interrupted().stopped] == ["interrupted"] * 2


def test_on_request_the_first_raises():
    with pytest.raises(KeyboardInterrupt):
        interrupted(on_interrupt="raise")
    with pytest.raises(ss.InputError, match="on_interrupt"):
        interrupted(on_interrupt="stop")


def test_the_first_ends_a_warm_up(monkeypatch):
    def solve(project, **request):
        return ss.solve(project, rules=[CtrlC()], **request | {"node_limit": 10**9})

    monkeypatch.setattr(warming, "solve", solve)
    monkeypatch.setattr(warming, "_project", lambda: PROJECT)
    done = []
    with pytest.raises(KeyboardInterrupt):
        ss.warm_up(threads=1, log=done.append)
    assert not done
