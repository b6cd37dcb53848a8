"""`prepare`: check a request, find what is left to plan, and choose the algorithm for it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from stochsched.analysis.carrying_over import carry_over, is_for_earlier_update
from stochsched.analysis.milestones import asked_milestones
from stochsched.blame import is_users
from stochsched.bounds.certificate import check_certifiable
from stochsched.branching.incumbent import Incumbent
from stochsched.errors import InputError, UnsupportedError, check_number
from stochsched.evaluation.stream import Source, source_of
from stochsched.execution.begun_modes import as_begun, as_planned, in_modes
from stochsched.execution.replanning import (
    for_the_whole,
    starting_running_jobs,
    with_running_jobs_first,
)
from stochsched.execution.underway import check_no_scenarios, resumed, what_is_left
from stochsched.instances.actuals import Actuals
from stochsched.instances.mode_table import table_of
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.instances.uncertainty.laws import ScipyLaw
from stochsched.instances.uncertainty.scenarios import Scenarios
from stochsched.objectives.criterion import Criterion
from stochsched.objectives.names import criterion_of
from stochsched.objectives.own import OwnStatistic
from stochsched.phrases import phrase
from stochsched.policies.dynamic import DynamicPolicy
from stochsched.policies.policy import Policy
from stochsched.solvers.arguments import search_sample_of, sorted_rules
from stochsched.solvers.capabilities import Needs
from stochsched.solvers.problem import Problem
from stochsched.solvers.request import ForecastRequest, SearchRequest
from stochsched.solvers.result import Result
from stochsched.solvers.routing import Route, first_route
from stochsched.solvers.starting import check_initial
from stochsched.stopping import StoppingRule


@dataclass(frozen=True)
class Prepared:
    """A request that can be served. `objective` is the user's, not yet fitted to any project.

    The solver is given `route.needs.project`: the `whole`, or its `rest` after the `progress`.
    """

    whole: Project
    progress: Actuals | None
    rest: Remainder | None
    objective: Criterion
    search: SearchRequest
    forecast: ForecastRequest
    route: Route
    options: Any
    initial: Policy | None
    source: Source

    @property
    def project(self) -> Project:
        return self.route.needs.project

    @property
    def fitted_objective(self) -> Criterion:
        finishes = self.rest.state.finishes if self.rest else None
        return self.objective.for_project(self.whole, self.project, finishes)

    def problem(self, stopping: StoppingRule) -> tuple[Problem, tuple[str, ...]]:
        """With its sample drawn, and a note if that had to be cut short."""
        search, solver = self.search, self.route.algorithm.solver
        wanted = solver.scenarios if search.scenarios is None else search.scenarios
        sample, is_drawn = search_sample_of(
            self.project, wanted, search.seed, search.sampling, stopping.share(0.3)
        )
        callbacks, rules = sorted_rules(search.rules)
        problem = Problem(
            self.project,
            self.route.policy_class,
            self.fitted_objective,
            sample,
            is_drawn,
            search.seed,
            search.threads,
            stopping,
            Incumbent(stopping, callbacks),
            rules,
            search.sampling,
            is_default_sample=search.scenarios is None,
            is_on_sample=solver.is_on_sample,
        )
        note = f"Only {len(sample):,} scenarios could be drawn for the search in time."
        return problem, (note,) if is_drawn and len(sample) != wanted else ()

    def fit(self, policy: Policy) -> Policy:
        """A solver's policy, made to start the running jobs at once."""
        if self.rest is None:
            return policy
        rest = in_modes(self.rest, policy.modes)
        return starting_running_jobs(policy, rest).with_modes(policy.modes)

    def restore(self, result: Result) -> Result:
        """With a policy that names the whole project's jobs, and is marked as made for it."""
        policy, rest = result.policy, self.rest
        if policy:
            policy = for_the_whole(rest, policy) if rest else policy.stamped(self.whole)
            settled = {id: one.number for id, one in self.project.chosen.items()}
            modes = {**policy.modes, **settled}
            policy = policy.with_modes({id: modes.get(id, 1) for id in self.whole.modes})
        return replace(
            result, policy=policy, notes=(*result.notes, *(rest.warnings if rest else ()))
        )


def prepare(
    whole: Project,
    progress: Actuals | None,
    objective: Criterion | None,
    search: SearchRequest,
    forecast: ForecastRequest,
    counts_simulations: bool,
) -> Prepared:
    """An objective of None is the algorithm's default."""
    asked_milestones(whole, forecast.milestone)
    check_number("the seed", search.seed, Integral, 0)
    notes = []
    if isinstance(search.initial, Policy) and is_for_earlier_update(search.initial, whole):
        carried = carry_over(search.initial, whole)
        search, notes = replace(search, initial=carried.policy), [carried.note]
    project, rest = whole if whole.has_choices else whole.in_modes({}), None
    if progress is not None:
        check_no_scenarios(search.scenarios, forecast.validate)
        if isinstance(search.initial, Policy):
            progress = as_planned(progress, whole, search.initial)
        rest = what_is_left(project, progress)
        rest = rest if rest.project.has_choices else in_modes(rest, {})
    for given in (search.scenarios, forecast.validate):
        if isinstance(given, Scenarios):
            given.check_belongs_to(whole)
            _check_has_every_mode(given, whole)
            project = project.allowing_for(given.durations)
    used = {
        "progress": progress,
        "scenario_file": search.scenarios if isinstance(search.scenarios, Scenarios) else None,
        "replications": search.replications,
        "initial": search.initial,
        "certify": forecast.certify,
    }
    settings = frozenset(name for name, value in used.items() if value is not None)
    with_rules = bool(sorted_rules(search.rules)[1])
    needs = Needs(
        project,
        search.policy,
        objective and objective.as_searched,
        with_rules,
        counts_simulations,
        settings,
    )
    views = [*_views(needs, rest), *_views(needs._replace(has_other_options=True), rest)]
    route = first_route(views, search.algorithm, search.options or {})
    solver, initial = route.algorithm.solver, _initial(search.initial, project, rest, progress)
    if search.initial is not None and initial is None:
        notes.append(
            "The initial policy's modes would now exceed a limit. The tasks that have begun keep "
            "theirs, and the others were chosen afresh."
        )
    route = route._replace(notes=(*route.notes, *notes))
    prepared = Prepared(
        whole,
        progress,
        rest,
        objective or criterion_of(solver.objective),
        search,
        forecast,
        route,
        solver.parse_options(search.options or {}, route.algorithm.name),
        initial,
        source_of(forecast.scenarios, search.seed, whole),
    )
    fitted = prepared.fitted_objective
    if fitted.measure.is_priced and not solver.is_on_sample:
        raise UnsupportedError(
            phrase(
                "{policy} {} minimises the mean makespan alone. Use {policy} auto.",
                route.policy_class,
            )
        )
    if forecast.certify is not None:
        check_certifiable(prepared.project, fitted, forecast.certify)
    return prepared


def _views(needs: Needs, rest: Remainder | None) -> Iterator[Needs]:
    """The forms in which a solver may be given the problem, the best first.

    Lags start the running jobs first; where an algorithm takes none, its policy is repaired. The
    last form keeps to the whole project's algorithm, whose options the user may have given.
    """
    if rest is None:
        yield needs
        return
    for routed_as in (None, rest.whole):
        pinned = with_running_jobs_first(rest)
        yield needs._replace(project=pinned, is_pinned=bool(rest.running), routed_as=routed_as)
        yield needs._replace(project=rest.project, routed_as=routed_as)


def _check_has_every_mode(given: Scenarios, project: Project) -> None:
    rows = given.by_mode and given.by_mode["rows"]
    if project.has_choices and rows != table_of(project).rows_by_id:
        raise UnsupportedError(
            phrase(
                "given scenarios have one duration a job, and cannot say what each of its modes "
                "would take. Leave out {scenario_file}, or fix the modes first."
            )
        )


def _initial(
    policy: object, project: Project, rest: Remainder | None, progress: Actuals | None
) -> Policy | None:
    """Without its dates, which a search does not plan. None if progress has outdated its modes."""
    if policy is None:
        return None
    if not isinstance(policy, Policy):
        raise InputError("initial takes a Policy. Use load_policy() to read one from a file.")
    policy = as_begun(policy, progress).with_starts({})
    policy.check_belongs_to(project)
    if rest:
        own = in_modes(rest, policy.modes)
        if rest.project.has_choices and own.project.overdemand():
            return None
        project, policy = rest.project, resumed(own, policy)[1]
    check_initial(project, policy)
    return policy


def brings_code(prepared: Prepared) -> bool:
    """Whether the request has the solver run code of the user's."""
    callbacks, search_rules = sorted_rules(prepared.search.rules)
    project, statistic = prepared.whole, prepared.objective.statistic
    laws = [job.law for job in project.jobs] + [risk.size for risk in project.risks]
    laws += [mode.law for modes in project.modes.values() for mode in modes]
    given = (*callbacks, statistic, prepared.initial, *laws)
    calls_back = any(isinstance(one, DynamicPolicy | ScipyLaw | OwnStatistic) for one in given)
    return (
        bool(search_rules or prepared.route.algorithm.own)
        or calls_back
        or any(map(is_users, given))
    )
