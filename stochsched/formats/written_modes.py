"""A project's modes as files hold them, and what to say where a format holds none."""

from dataclasses import replace

from stochsched.errors import InputError, listed, quoted
from stochsched.formats.catalogue import Format
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project


def with_chosen_as_modes(project: Project) -> Project:
    """The project in which a job that was fixed in a mode has that as its only one."""
    if not project.chosen:
        return project
    modes = dict(project.modes)
    for id, chosen in project.chosen.items():
        if chosen.used or chosen.name:
            job = project[id]
            demands = {**job.demands, **chosen.used}
            modes[id] = (Mode(job.duration, demands, law=job.law, name=chosen.name),)
    return replace(project, modes=modes, chosen={})


def fitted_to(kind: Format, project: Project) -> tuple[Project, list[str]]:
    """The project for this format's writer, and a warning if its limits are left out."""
    if kind.holds_modes or not (project.modes or project.chosen or project.nonrenewable):
        return project, []
    extension = kind.extensions[0]
    for id in (id for id, own in project.modes.items() if own[1:]):
        raise InputError(
            f"a {extension} file cannot hold several modes, such as those of job {quoted(id)}. "
            "Write .mm, .json or .csv, or convert with a policy, which chooses the modes."
        )
    lost = f"A {extension} file cannot hold non-renewable resources"
    warnings = [f"{lost} ({listed(project.nonrenewable)}); they are left out."]
    plain = replace(project, modes={}, chosen={}, nonrenewable={})
    return plain, warnings if project.nonrenewable else []
