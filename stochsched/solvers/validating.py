"""The forecast for a policy that a search has found, and the time that it takes from the search."""

from dataclasses import replace

from stochsched.analysis.outlook import Forecaster, allowance
from stochsched.bounds.certificate import certificate_of
from stochsched.evaluation.estimates import Estimate
from stochsched.evaluation.stream import Fresh
from stochsched.instances.mode_table import table_of
from stochsched.objectives.criterion import Criterion
from stochsched.phrases import phrase
from stochsched.policies.earliest_start import EarliestStartPolicy
from stochsched.policies.policy import Policy
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.waiting_classes import WAITING_CLASSES
from stochsched.solvers.exact.tie_breaking import THIN_TAIL
from stochsched.solvers.preparing import Prepared
from stochsched.solvers.problem import Problem
from stochsched.solvers.request import Limits
from stochsched.solvers.result import Result
from stochsched.stopping import StoppingRule

# With fewer jobs than this, times the risks, the allowance always pays for the forecast.
_SMALL = 150
# The policy found may be slower to simulate than the one that was timed.
_MARGIN = 1.25
_LEAST_SHARE_FOR_THE_SEARCH = 0.1
_SECONDS_AFTER_CTRL_C = 0.2


def claim_time(prepared: Prepared, limits: Limits, stopping: StoppingRule) -> tuple[str, ...]:
    """Under a time limit, shorten the search by what the forecast needs. Return a note on that."""
    whole, limit = prepared.whole, prepared.forecast.time_limit(limits)
    if not limit or len(whole.jobs) * (1 + len(whole.risks)) < _SMALL:
        return ()
    if whole.has_choices:
        whole = table_of(whole).in_any_modes(prepared.progress.modes if prepared.progress else {})
    stand_in: Policy = ResourceBasedPolicy.from_numbers(whole, whole.order())
    if prepared.route.policy_class in WAITING_CLASSES or not whole.resources.capacities.size:
        stand_in = EarliestStartPolicy()
    # An objective of the user's might object to such a policy, and takes next to no time.
    forecaster = Forecaster(whole, stand_in, Criterion(), prepared.source, prepared.progress)
    claimed = _MARGIN * forecaster.seconds_needed(prepared.search.threads) - allowance(limit)
    if claimed <= 0:
        return ()
    had = stopping.time_limit
    stopping.time_limit = max(had - claimed, stopping.seconds + _LEAST_SHARE_FOR_THE_SEARCH * had)
    return (
        f"The search had {stopping.time_limit:.2g} s, since the forecast needs the "
        "rest. "
        + phrase("With {validate}, the search has the whole limit and the forecast comes on top."),
    )


def validated(
    result: Result,
    found: Policy,
    prepared: Prepared,
    problem: Problem,
    limits: Limits,
    spare: float,
    stopping: StoppingRule,
) -> Result:
    """`found` is the result's policy as the solver had it, which left `spare` seconds unused."""
    assert result.policy
    source, asked, limit = prepared.source, prepared.forecast, prepared.forecast.time_limit(limits)
    part = stopping if limit is None else stopping.share(seconds=max(0.0, spare + allowance(limit)))
    if result.stopped == "interrupted":
        part, limit = StoppingRule(_SECONDS_AFTER_CTRL_C), _SECONDS_AFTER_CTRL_C
    # What a policy gains over its base is measured on far fewer runs, by its own solver.
    policy = result.policy.base_policy if isinstance(source, Fresh) else result.policy
    forecaster = Forecaster(
        prepared.whole,
        policy,
        prepared.objective,
        source,
        prepared.progress,
        asked.milestone,
        asked.links,
    )
    outlook = replace(
        forecaster.outlook(part, limit, problem.threads), policy=result.policy, seed=problem.seed
    )
    notes = (*result.notes, *_notes(problem, outlook.estimate))
    result = replace(result, validation=outlook.estimate, outlook=outlook, notes=notes)
    if isinstance(source, Fresh):
        result = prepared.route.algorithm.solver.revise(result, found, problem, part)
    if asked.certify is not None and not stopping.reached():
        certificate = certificate_of(
            problem.project,
            found,
            problem.objective,
            stopping.share(seconds=asked.certify),
            seed=problem.seed,
            threads=problem.threads,
            given=outlook.given,
        )
        result = replace(result, certificate=certificate)
    return replace(result, stopped="interrupted") if stopping.reached() else result


def _notes(problem: Problem, found: Estimate) -> list[str]:
    notes, count = [], len(problem.scenarios)
    if found.scenarios_asked:
        notes.append(
            f"Only {found.scenarios:,} of {found.scenarios_asked:,} fresh scenarios were "
            "simulated in time."
        )
    share = found.tail_share
    if problem.may_resample and share < 1 and share * count < THIN_TAIL:
        enough = f"About {float(f'{THIN_TAIL / share:.2g}'):,.0f}" if share else "Far more"
        notes.append(
            f"The sample is too small to see the tail: {problem.objective} looks at "
            f"about {share * count:.2g} of its {count:,} scenarios. "
            + phrase("{} would show {} ({scenarios}).", enough, THIN_TAIL)
        )
    return notes
