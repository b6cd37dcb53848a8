"""What a planner asks of every forecast of a project, and what its report is called."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Brief:
    """Each of the `milestones` is an id or a name, and perhaps "=" and its date.

    `drivers_of` is the id of the task whose drivers are sought, in place of those of the finish.
    """

    title: str = ""
    author: str = ""
    revision: str = ""
    deadline: float | date | None = None
    milestones: tuple[str, ...] = ()
    drivers_of: str = ""
