import threading

import pytest

from stochsched.errors import InputError
from stochsched.instances.memo import Memo
from stochsched.stopping import StoppingRule
from stochsched.threads import PerThread, in_threads


def test_all_items_are_worked_on_at_once_and_the_first_by_the_caller():
    meeting = threading.Barrier(8, timeout=60)

    def work(item):
        meeting.wait()
        return item, threading.current_thread()

    items, threads = zip(*in_threads(work, range(8), StoppingRule()), strict=True)
    assert items == tuple(range(8))
    assert len(set(threads)) == 8
    assert [thread for thread in threads if thread.is_alive()] == [threading.current_thread()]


def test_more_threads_than_the_machine_allows_is_said_so(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(InputError, match="cannot start 8 threads"):
        in_threads(abs, range(8), StoppingRule())


@pytest.mark.parametrize("failure", [IndexError, KeyboardInterrupt])
@pytest.mark.parametrize("failing", [0, 5])
def test_a_failure_ends_the_others_and_is_not_hidden_by_their_ending(failing, failure):
    stopping, before = StoppingRule(60), threading.active_count()

    def work(item):
        if item == failing:
            raise failure
        while True:
            stopping.check()

    with pytest.raises(failure):
        in_threads(work, range(8), stopping)
    assert stopping.reason == "interrupted"
    assert threading.active_count() == before


def test_each_thread_keeps_a_workspace_of_its_own():
    workspace = PerThread(list)
    pairs = in_threads(lambda _: (workspace.get(), workspace.get()), range(8), StoppingRule())
    assert all(first is second for first, second in pairs)
    assert len({id(first) for first, _ in pairs}) == 8


def test_a_memo_gives_the_value_of_the_key_although_another_is_stored_meanwhile():
    memo = Memo()

    def derive():
        assert memo.get("order", lambda: "of b", key="b") == "of b"
        return "of a"

    assert memo.get("order", derive, key="a") == "of a"
    assert (memo.known("order", "a"), memo.known("order", "b")) == ("of a", None)
