"""A job that has begun keeps its mode: the one that was reported, or else the policy's."""

from collections.abc import Mapping
from dataclasses import replace

from stochsched.errors import InputError, listed, quoted
from stochsched.instances.actuals import Actuals
from stochsched.instances.modes import checked_numbers
from stochsched.instances.project import Project
from stochsched.instances.remainder import Remainder
from stochsched.phrases import phrase
from stochsched.policies.policy import Policy


def _begun(actuals: Actuals) -> set[str]:
    return set(map(str, (*actuals.started, *actuals.finished)))


def reported_modes(actuals: Actuals) -> dict[str, int]:
    told = checked_numbers(actuals.modes)
    for id in sorted(told.keys() - _begun(actuals)):
        cause = f"job {quoted(id)} has a mode in the progress, but has not begun."
        raise InputError(cause, actuals.places.get(id, ""))
    return told


def as_begun(policy: Policy, actuals: Actuals | None) -> Policy:
    """The policy, with the modes that were reported in place of its own."""
    return policy.with_modes({**policy.modes, **reported_modes(actuals)}) if actuals else policy


def as_planned(actuals: Actuals, project: Project, policy: Policy) -> Actuals:
    """The progress, with the policy's modes where none were reported."""
    begun = _begun(actuals).intersection(project.modes)
    planned = {id: policy.modes.get(id, 1) for id in project.modes if id in begun}
    return replace(actuals, modes=planned | reported_modes(actuals)) if planned else actuals


def with_begun_modes(project: Project, actuals: Actuals) -> tuple[Project, tuple[str, ...]]:
    """Only the other jobs still have a choice. Also a warning, if some modes were not known."""
    told, begun = reported_modes(actuals), _begun(actuals)
    first = {id: 1 for id in project.modes if id in begun and id not in told}
    unknown = [project[id].label for id in first if len(project.modes[id]) > 1]
    warning = phrase(
        "Nothing says in which mode {} began, so the first is taken. Give the policy that was "
        'followed as {initial}, or a column "alternative" in the progress.',
        listed(unknown),
    )
    return project.with_modes(first | told), (warning,) if unknown else ()


def in_modes(rest: Remainder, modes: Mapping[str, int]) -> Remainder:
    if not rest.project.modes:
        return rest
    return replace(rest, whole=rest.whole.in_modes(modes), project=rest.project.in_modes(modes))


def with_choices(rest: Remainder, project: Project) -> Project:
    """The rest, in which the jobs that have not begun have the project's modes again."""
    modes = {id: own for id, own in project.modes.items() if id in rest.unstarted}
    chosen = {id: one for id, one in rest.project.chosen.items() if id not in modes}
    return replace(rest.project, modes=modes, chosen=chosen) if modes else rest.project
