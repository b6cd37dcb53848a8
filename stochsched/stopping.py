"""The one stopping rule: time limit, node limit, simulation limit, gap and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# A bound this close to a policy's value, relatively, proves the policy optimal.
TOLERANCE = 1e-5
# The part of it by which a node may be better than the incumbent and still be pruned, so that
# rounding does not keep ties alive. The rest is for the rounding of the bounds themselves.
TIE = 1e-6
SECOND_INTERRUPT_SECONDS = 3.0


class _SearchClock:
    """Seconds on a clock that stands still while kernels are compiled or libraries are loaded."""

    def __init__(self) -> None:
        self.pauses = 0
        # When it stopped, if it stands still, and the seconds skipped. One pair, read at once.
        self._state: tuple[float | None, float] = (None, 0.0)
        self._lock = threading.Lock()

    def __call__(self) -> float:
        while True:
            state, now = self._state, time.perf_counter()
            if state is self._state:
                return (now if state[0] is None else state[0]) - state[1]

    def pause(self) -> None:
        with self._lock:
            if not self.pauses:
                self._state = time.perf_counter(), self._state[1]
            self.pauses += 1

    def resume(self) -> None:
        with self._lock:
            since, skipped = self._state
            if self.pauses == 1 and since is not None:
                self._state = None, skipped + time.perf_counter() - since
            self.pauses = max(0, self.pauses - 1)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = _SearchClock()


class OutOfTime(Exception):
    """A phase that has no partial answer was stopped. Whoever started the phase catches this."""


class OutOfRoom(OutOfTime):
    """It met a limit of size, so more time would not help."""


class StoppingRule:
    """Says when to stop. Every loop of a solver asks `reached` a few times a second, or more.

    A *node* is a solver's unit of work: a node of a tree, or a candidate of a local search. A
    *simulation* is one schedule of one candidate in one scenario.
    """

    def __init__(
        self, time_limit: float = math.inf, node_limit: float = math.inf, gap: float = 0.0
    ) -> None:
        self.started = clock()
        self.time_limit = time_limit
        self.node_limit = node_limit
        self.gap = gap
        self.simulation_limit = math.inf
        self.nodes = self.simulations = 0
        self._whole: StoppingRule | None = None
        self._cancelled: str | None = None
        self._counting = threading.Lock()

    @property
    def seconds(self) -> float:
        return clock() - self.started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    @property
    def simulations_left(self) -> float:
        return max(0.0, self.simulation_limit - self.simulations)

    @property
    def spent(self) -> float:
        """How much of the budget is used, from 0 to 1. It goes by counts if they are limited."""
        if self.simulation_limit < math.inf:
            counts = (self.simulations, self.simulation_limit), (self.nodes, self.node_limit)
            return max(used / limit if used < limit else 1.0 for used, limit in counts)
        if self.node_limit < math.inf:
            return min(1.0, self.nodes / self.node_limit) if self.node_limit > 0 else 1.0
        return min(1.0, self.seconds / self.time_limit) if self.time_limit > 0 else 1.0

    @property
    def reason(self) -> str | None:
        """Why to stop now: "interrupted", "callback", or the node, simulation or time limit."""
        if self._cancelled:
            return self._cancelled
        if self._whole and (reason := self._whole.reason):
            return reason
        if self.nodes >= self.node_limit:
            return "node limit"
        if self.simulations >= self.simulation_limit:
            return "simulation limit"
        return "time limit" if clock() - self.started >= self.time_limit else None

    def reached(self) -> bool:
        return self.reason is not None

    def check(self) -> None:
        """Raise `OutOfTime` if the time is up or the run is cancelled. Nodes do not count here."""
        if self._whole:
            self._whole.check()
        if self._cancelled or self.seconds >= self.time_limit:
            raise OutOfTime

    def count(self, nodes: int = 1, simulations: int = 0) -> None:
        with self._counting:
            self.nodes += nodes
            self.simulations += simulations
        if self._whole:
            self._whole.count(nodes, simulations)

    def cancel(self, reason: str) -> None:
        self._cancelled = reason

    def share(
        self, fraction: float = 1.0, seconds: float = math.inf, nodes: float = math.inf
    ) -> "StoppingRule":
        """The rule for one phase: a fraction of what is left, and at most `seconds` and `nodes`.

        Under a limit on nodes or simulations `seconds` is ignored, so that the run repeats exactly.
        """
        if min(self.node_limit, self.simulation_limit) < math.inf:
            seconds = math.inf
        part = StoppingRule(
            min(seconds, fraction * self.seconds_left),
            min(nodes, fraction * (self.node_limit - self.nodes)),
            self.gap,
        )
        if self.simulation_limit < math.inf:
            part.simulation_limit = fraction * self.simulations_left
        part._whole = self
        return part

    def cutoff(self, incumbent: float) -> float:
        """The bound from which a node can no longer improve enough on the incumbent."""
        if incumbent == math.inf:
            return incumbent
        return incumbent - abs(incumbent) * max(self.gap - TOLERANCE, TIE)


class AbruptStop(KeyboardInterrupt):
    """A first Ctrl-C that came during compilation, where no loop asks the stopping rule."""


_last_interrupt = -math.inf


@contextmanager
def cancelling_on_interrupt(*rules: StoppingRule, always_raise: bool = False) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, so that the best policy so far is kept.

    A second one raises `KeyboardInterrupt`: in the same block at any time, and in a later block
    if it comes soon after the first, so that a loop of searches can be left.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def interrupt(number: int, frame: FrameType | None) -> None:
        global _last_interrupt
        soon = time.monotonic() - _last_interrupt <= SECOND_INTERRUPT_SECONDS
        again = always_raise or soon or rules[0].reason == "interrupted"
        _last_interrupt = -math.inf if again else time.monotonic()
        for rule in rules:
            rule.cancel("interrupted")
        if again:
            raise KeyboardInterrupt
        if clock.pauses:
            raise AbruptStop

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
