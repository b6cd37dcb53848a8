"""The checks of a schedule, in words."""

import math
from collections.abc import Iterator

from stochsched.analysis.schedule_checks import Check, ScheduleCheck
from stochsched.instances.project import Project
from stochsched.report.wording import counted, series, title_of

_SLIP_TEST = 12


def verdict(found: ScheduleCheck) -> str:
    made = [one for one in found.checks if one.passes is not None]
    failed = [
        one.name if one.name.isupper() else one.name.lower() for one in made if not one.passes
    ]
    text = f"The schedule passes {len(made) - len(failed)} of the 14 DCMA checks"
    if failed:
        text += f" and fails {len(failed)}: {series(failed, most=14)}"
    lacking = len(found.checks) - len(made)
    return f"{text}." + f" The file has no data for {lacking}." * bool(lacking)


def figure_of(one: Check) -> str:
    if one.share is None:
        return "no data"
    if one.number > _SLIP_TEST:
        return f"{math.floor(1000 * one.share + 1e-9) / 1000:.3f}"
    return f"{one.share:.0%}" if one.number == _SLIP_TEST else f"{one.count:,} ({one.share:.1%})"


def cautions(project: Project, found: ScheduleCheck) -> Iterator[str]:
    """Where the schedule makes a forecast too hopeful, or is out of date."""

    def named(ids: tuple[str, ...]) -> str:
        examples = series([title_of(project, id) for id in ids[:2]])
        return f"{counted(len(ids), 'task')}{', such as' if ids[2:] else ':'} {examples}"

    if found.open_ends:
        yield (
            f"Nothing waits for the finish of {named(found.open_ends)}. If a link is missing "
            "there, an overrun does not pass on, and the forecast is too hopeful."
        )
    if found.constrained:
        yield (
            f"A hard date constraint holds {named(found.constrained)}. If it stands in for a link, "
            "delays do not reach the task, and the forecast is too hopeful."
        )
    if found.stale:
        yield (
            f"The duration was changed after the file was last scheduled for {named(found.stale)}. "
            "The forecast goes by the new durations, and float by those that the tool last used."
        )
