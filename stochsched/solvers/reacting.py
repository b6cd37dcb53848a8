"""What the classes that react can be asked for. Both work from the laws, and for the mean."""

from collections.abc import Mapping

from stochsched.errors import UnsupportedError
from stochsched.objectives.statistics import Mean, objective_name
from stochsched.solvers.capabilities import Request

_REFUSED_FLAGS = {
    "markov": ("--progress", "--scenario-file", "--replications", "--initial"),
    "lookahead": ("--progress", "--scenario-file", "--replications", "--certify"),
}


def check_reacting(request: Request) -> None:
    from stochsched.policies.lookahead.lookahead_policy import why_not_lookahead
    from stochsched.policies.markov.state_table import why_not_markov

    name, project, objective = request.policy_class, request.project, request.objective
    if objective is not None and type(objective) is not Mean:
        raise UnsupportedError(
            f"--policy {name} minimises the mean alone, not {objective_name(objective)}. "
            "Use --policy auto."
        )
    unfit = why_not_lookahead(project)
    if cause := why_not_markov(project) if name == "markov" else unfit:
        other = "auto" if unfit else "lookahead"
        raise UnsupportedError(f"--policy {name} {cause}. Use --policy {other}.")


def check_flags(policy_class: object, given: Mapping[str, bool]) -> None:
    """`given` says for each flag whether it is used."""
    name = str(policy_class).strip().lower()
    for flag in _REFUSED_FLAGS.get(name, ()):
        if given[flag]:
            way_out = "give it to next" if flag == "--progress" else "use --policy auto"
            raise UnsupportedError(
                f"--policy {name} cannot use {flag}. Leave that out here, or {way_out}."
            )
