"""A project's jobs as a table, for notebooks."""

from collections.abc import Iterator
from typing import Any

from stochsched.instances.modes import Mode
from stochsched.instances.structure import Structure


def job_table(project: Structure) -> tuple[list[str], Iterator[list[Any]]]:
    """The header, and a row for each mode of each job."""
    costs: dict[str, Any] = {"Weight": project.weights, "Due": project.due}
    costs = {heading: values for heading, values in costs.items() if values}
    resources = {**project.capacities, **project.nonrenewable}
    header = ["Id", "Name", "After", *["Mode"] * project.has_choices, "Duration", "Law", *costs]
    header += [f"{name} (of {units:g})" for name, units in resources.items()]

    def rows() -> Iterator[list[Any]]:
        for job in project.jobs:
            modes = project.modes.get(job.id) or [Mode(job.duration, job.demands, law=job.law)]
            for number, mode in enumerate(modes, 1):
                row: list[Any] = [job.id, job.name, ", ".join(job.after)]
                row += [mode.name or number] * project.has_choices
                row += [mode.duration, mode.law, *(own.get(job.id) for own in costs.values())]
                yield row + [mode.demands.get(name) for name in resources]

    return header, rows()
