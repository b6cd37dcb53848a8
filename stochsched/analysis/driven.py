"""What the drivers are sought for: the project's finish, or one task's."""

from stochsched.errors import InputError, quoted
from stochsched.instances.project import Project
from stochsched.phrases import phrase
from stochsched.policies.policy import MakespanRunner, Policy


def driven_row(project: Project) -> int | None:
    """None for the project's finish."""
    id = project.brief.drivers_of
    if id and id not in project.index:
        raise InputError(
            f"{quoted(id)} has finished, so nothing drives it.", phrase("{drivers_of}")
        )
    return project.index[id] if id else None


def finish_runner(project: Project, policy: Policy) -> MakespanRunner:
    """From durations to that finish."""
    if (row := driven_row(project)) is None:
        return policy.makespan_runner(project)
    run = policy.runner(project, reuse=True)
    return lambda durations: run(durations).completions[row].copy()
