"""One call of `solve`, step by step. Whatever ends it, the best result so far is at hand."""

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from stochsched.blame import described, is_ours
from stochsched.branching.outcome import Outcome
from stochsched.errors import InputError, InternalError, quoted
from stochsched.evaluation.provenance import run_record
from stochsched.phrases import phrase
from stochsched.solvers.concluding import conclude
from stochsched.solvers.least_cost import minimising_cost
from stochsched.solvers.modes.search import choosing_modes
from stochsched.solvers.own.statistics import after_the_default_search, is_own_statistic
from stochsched.solvers.preparing import Prepared, brings_code
from stochsched.solvers.problem import Problem
from stochsched.solvers.request import Limits
from stochsched.solvers.rescue import rescued
from stochsched.solvers.result import Result
from stochsched.solvers.running import run_as_asked, run_to_the_end
from stochsched.solvers.starting import search_from
from stochsched.solvers.validating import claim_time, validated
from stochsched.stopping import (
    SECOND_INTERRUPT_SECONDS,
    AbruptStop,
    StoppingRule,
    cancelling_on_interrupt,
)


class Run:
    """The search obeys `stopping`. What follows obeys `afterwards`, which only Ctrl-C ends."""

    def __init__(self, prepared: Prepared, limits: Limits, stopping: StoppingRule) -> None:
        self.prepared, self.limits, self.stopping = prepared, limits, stopping
        self.afterwards, self._seconds = StoppingRule(), stopping.time_limit
        route, name = prepared.route, str(prepared.fitted_objective)
        self._blank = Result("infeasible", route.policy_class, route.algorithm.name, name)
        self._blank = replace(self._blank, run=run_record(prepared.search.seed))
        self._problem: Problem | None = None
        # What the search found, in the solver's terms, and then in the user's.
        self._found: Result | None = None
        self.result = self._blank

    def search(self) -> None:
        prepared = self.prepared
        if cause := prepared.project.overdemand():
            way_out = phrase("Raise it with {capacity}")
            way_out += (
                "." if prepared.project.nonrenewable else phrase(", or use {ignore_resources}.")
            )
            self.result = replace(self._blank, notes=(f"No policy exists: {cause} " + way_out,))
            return
        claimed = claim_time(prepared, self.limits, self.stopping)
        problem, drawn = prepared.problem(self.stopping)
        self._problem = problem
        self._blank = replace(
            self._blank, notes=(*prepared.route.notes, *self.limits.notes, *drawn)
        )
        solver = prepared.route.algorithm.solver.run
        if is_own_statistic(problem.objective) and not prepared.route.is_named:
            solver = partial(after_the_default_search, solver)
        if problem.objective.measure.is_priced:
            solver = partial(minimising_cost, solver)
        if problem.project.has_choices:
            solver = partial(choosing_modes, prepared.route, solver)
        run = partial(run_to_the_end, solver, prepared.options)
        search = partial(run_as_asked, run=run, replications=prepared.search.replications)
        outcome = (
            search_from(prepared.initial, search, problem) if prepared.initial else search(problem)
        )
        if prepared.rest and (policy := problem.incumbent.policy):
            kept = prepared.fit(policy)
            value = problem.value(kept) if problem.is_on_sample else problem.incumbent.value
            problem.incumbent.replace(kept, value)
        found = conclude(self._blank, problem, outcome)
        notes = claimed * (found.stopped == "time limit")
        # Ours go by their own counts, which the last steps of a search may pass.
        counts = (found.nodes, found.simulations) if prepared.route.algorithm.own else ()
        overran = self.limits.is_overrun(found.seconds, *counts)
        if overran and counts:
            notes += (
                f"The algorithm overran its limit: {found.seconds:.2f} s; nodes: {found.nodes:,}; "
                f"simulations: {found.simulations:,}. It should ask is_over more often.",
            )
        self._found = replace(found, notes=(*found.notes, *notes), overran=overran)
        self.result = prepared.restore(self._found)

    def validate(self) -> None:
        if self._problem and self._found and self._found.policy:
            spare = self._seconds - self.stopping.seconds
            self.result = validated(
                self.result,
                self._found.policy,
                self.prepared,
                self._problem,
                self.limits,
                spare,
                self.afterwards,
            )

    @contextmanager
    def guarded(self, on_interrupt: str) -> Iterator[None]:
        """Ctrl-C and faults of ours lose nothing that was found."""
        if on_interrupt not in ("return", "raise"):
            raise InputError(f'on_interrupt is "return" or "raise", not {quoted(on_interrupt)}.')
        rules, raises = (self.stopping, self.afterwards), on_interrupt == "raise"
        with cancelling_on_interrupt(*rules, always_raise=raises), _collecting_rarely():
            try:
                yield
            except KeyboardInterrupt as interrupt:
                if not self._keep_what_there_is():
                    raise
                if not isinstance(interrupt, AbruptStop):
                    raise Abandoned(self.result) from None
            except Exception as error:
                if not is_ours(error, brings_code(self.prepared)):
                    raise
                raise InternalError(described(error), self._sound_result()) from error
        if self.result.stopped == "interrupted":
            warnings.warn(Interrupted(self.result), stacklevel=4)

    def _keep_what_there_is(self) -> bool:
        problem = self._problem
        if self._found is None:
            # Under way, a policy is of no use until it has been fitted.
            if problem is None or problem.incumbent.policy is None or self.prepared.rest:
                return False
            self.result = self.prepared.restore(conclude(self._blank, problem, Outcome()))
        notes = () if self.result.validation else ("Interrupted before the forecast was made.",)
        self.result = replace(
            self.result, stopped="interrupted", notes=(*self.result.notes, *notes)
        )
        return self.result.policy is not None

    def _sound_result(self) -> Result:
        if self.result.validation:
            return self.result
        if self._problem is None:
            return replace(self._blank, status="unknown", stopped="internal error")
        found = rescued(self._blank, self._problem, self.prepared.fit, self.afterwards)
        return self.prepared.restore(found)


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Each search for cycles goes through all jobs, which takes a third of a large run."""
    thresholds = gc.get_threshold()
    # Where searches overlap, only the one that raised the threshold may lower it again.
    if raises := 0 < thresholds[0] < 200_000:
        gc.set_threshold(200_000)
    try:
        yield
    finally:
        if raises:
            gc.set_threshold(*thresholds)


class Abandoned(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises once it has a policy, which is in `result`."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


class Interrupted(UserWarning):
    """Ctrl-C ended a search. Its text differs each time, since Python shows a text only once."""

    def __init__(self, result: Result) -> None:
        super().__init__(
            f"Ctrl-C ended the search after {result.seconds:.3f} s, with the best policy so far. "
            f"Press it again within {SECOND_INTERRUPT_SECONDS:g} s to raise KeyboardInterrupt."
        )
