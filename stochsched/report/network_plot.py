"""A picture of the precedences, and of what a policy adds to them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from stochsched.errors import UnsupportedError
from stochsched.instances.graphs import topological_order
from stochsched.instances.project import Project
from stochsched.policies.policy import Policy
from stochsched.report import style
from stochsched.simulation.holds import holds_by_job

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_JOBS, MAX_ARROWS = 500, 3000

_KINDS: dict[str, dict[str, Any]] = {
    "precedence": {"color": style.MUTED, "linestyle": "-"},
    "time lag": {"color": style.BLUE, "linestyle": "-."},
    "waits for": {"color": style.ORANGE, "linestyle": "-"},
    "waits for any of": {"color": style.ORANGE, "linestyle": "--"},
    "waits for the start of": {"color": style.RED, "linestyle": ":"},
}
Arrow = tuple[int, int, str]


def plot_network(ax: "Axes", project: Project, policy: Policy | None = None) -> None:
    """Draw the jobs from left to right, with their precedences and a policy's waits.

    Parameters
    ----------
    ax
        Where to draw.
    project
        Of up to 500 jobs.
    policy
        Its waits are drawn in colour, from the jobs that are waited for.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3, crew=1), ss.Job("b", 2, crew=1)], {"crew": 1})
    >>> ss.plot_network(Figure().subplots(), project, ss.EarliestStartPolicy([("b", "a")]))
    """
    from matplotlib.lines import Line2D

    if not project.jobs:
        style.say_instead(ax, "There are no jobs.")
        return
    arrows = _arrows(project, policy)
    if len(project.jobs) > MAX_JOBS or len(arrows) > MAX_ARROWS:
        raise UnsupportedError(
            f"plot_network draws up to {MAX_JOBS} jobs and {MAX_ARROWS:,} arrows, and this has "
            f"{len(project.jobs):,} and {len(arrows):,}. Use to_networkx, or plot_gantt."
        )
    places = _places(project, arrows)
    for before, after, kind in arrows:
        is_straight = kind == "precedence" and places[after, 0] - places[before, 0] == 1
        bend = f"arc3,rad={0 if is_straight else 0.12 if kind == 'precedence' else -0.2}"
        line = {"arrowstyle": "-|>", "shrinkA": 10, "shrinkB": 10, "connectionstyle": bend}
        head, tail = places[[after, before]].tolist()
        ax.annotate("", head, tail, arrowprops=line | {"linewidth": 0.9} | _KINDS[kind], zorder=1)
    box = {"boxstyle": "round,pad=0.35", "facecolor": style.PALE_BLUE, "edgecolor": style.BLUE}
    for id, place in zip(project.ids, places.tolist(), strict=True):
        style.write(ax, style.shortened(id, 14), place, ha="center", bbox=box, zorder=2)
    reach = np.abs(places[:, 1]).max() + 0.6
    ax.set(xlim=(-0.5, places[:, 0].max() + 0.5), ylim=(reach, -reach))
    ax.set_axis_off()
    kinds = [kind for kind in _KINDS if any(arrow[2] == kind for arrow in arrows)]
    if kinds and kinds != ["precedence"]:
        style.legend(ax, [Line2D([], [], label=kind, **_KINDS[kind]) for kind in kinds])


def _arrows(project: Project, policy: Policy | None) -> list[Arrow]:
    if policy:
        policy.check_belongs_to(project)
    index = project.index
    arrows = [(i, j, "precedence") for j, own in enumerate(project.predecessors) for i in own]
    arrows += [(index[lag.before], index[lag.after], "time lag") for lag in project.lags]
    for job, holds in enumerate(
        holds_by_job(project, policy.holds(project).holds if policy else ())
    ):
        for hold in (hold for hold in holds if hold.by_policy):
            kind = "waits for any of" if len(hold.for_any) > 1 else "waits for"
            kind = "waits for the start of" if hold.from_start else kind
            arrows += [(before, job, kind) for before in hold.for_any]
    return list(dict.fromkeys(arrows))


def _places(project: Project, arrows: list[Arrow]) -> np.ndarray:
    """Each job is right of those that it must wait for, and level with its neighbours."""
    earlier = [[arc.before for arc in arcs] for arcs in project.arcs]
    with_waits = [own.copy() for own in earlier]
    for before, after, kind in arrows:
        if kind == "waits for":
            with_waits[after].append(before)
    order = topological_order(with_waits)
    earlier, order = (
        (with_waits, order) if len(order) == len(earlier) else (earlier, project.order())
    )
    places = np.zeros((len(earlier), 2))
    for job in order:
        places[job, 0] = max((places[before, 0] + 1 for before in earlier[job]), default=0)
    neighbours = np.eye(len(earlier)) / 100
    for before, after, _ in arrows:
        neighbours[before, after] = neighbours[after, before] = 1
    columns = [np.flatnonzero(places[:, 0] == x) for x in range(int(places[:, 0].max()) + 1)]
    for column in (*columns, *columns[::-1]) * 3:
        pull = neighbours[column] @ places[:, 1] / neighbours[column].sum(axis=1)
        places[column[pull.argsort(kind="stable")], 1] = (
            np.arange(len(column)) - (len(column) - 1) / 2
        )
    return places
