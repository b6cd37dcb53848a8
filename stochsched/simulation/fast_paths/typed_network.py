"""A plan's links as they were typed, laid out for the kernel in `recalculation.py`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stochsched.instances.calendars.arithmetic import Hours
from stochsched.instances.graphs import offsets
from stochsched.instances.project import Project
from stochsched.instances.recorded import TypedLink, TypedPlan
from stochsched.instances.remainder import Remainder
from stochsched.instances.typed_plans import steps_of
from stochsched.simulation.calendar_tables import CalendarTables, tables_for

# A POINT takes no time and comes with the last of its edges, and a FIRST with the first. A JOB is
# timed by them. One that has BEGUN or is GIVEN has its start, and the latter its own finish too.
POINT, FIRST, JOB, BEGUN, GIVEN = range(5)
_NODE = np.dtype([("kind", "i8"), ("row", "i8"), ("calendar", "i8"), ("earliest", "f8")])
_EDGE = np.dtype(
    [(name, "i8") for name in ("event", "to_finish", "calendar", "row")]
    + [("lag", "f8"), ("share", "f8")]
)


class Edge(NamedTuple):
    """Node n has the events 2n and 2n + 1. The lag adds a `share` of the duration in that `row`."""

    event: int
    to_finish: bool = False
    calendar: int = 0
    row: int = 0
    lag: float = 0.0
    share: float = 0.0


class TypedNetwork(NamedTuple):
    """The nodes to time are those in `order`. Node n has the `edges` from `first[n]` on."""

    nodes: np.ndarray
    order: np.ndarray
    first: np.ndarray
    edges: np.ndarray
    tables: CalendarTables | None


def typed_network(
    project: Project, typed: TypedPlan, rest: Remainder | None, has_starts: bool
) -> TypedNetwork:
    """`project` is the whole or the `rest`. If it `has_starts`, only finishes are to be held."""
    builder = _Builder(project, typed, rest, has_starts)
    nodes, edges = builder.nodes, builder.edges
    needed = [
        not has_starts or (node[0] == GIVEN and bool(own))
        for node, own in zip(nodes, edges, strict=True)
    ]
    for node in reversed(range(len(nodes))):
        for edge in edges[node] if needed[node] else ():
            needed[edge.event // 2] = True
    flat = [tuple(edge) for own in edges for edge in own]
    tables = tables_for(list(builder.numbers)) if builder.is_real else None
    order = np.flatnonzero(needed)
    return TypedNetwork(
        np.array(nodes, _NODE), order, offsets(edges), np.array(flat, _EDGE), tables
    )


class _Builder:
    def __init__(
        self, project: Project, typed: TypedPlan, rest: Remainder | None, has_starts: bool
    ) -> None:
        self.project, self.rest, self.has_starts = project, rest, has_starts
        self.is_real = project.has_calendars or any(link.calendar for link in typed.links)
        self.numbers = {project.timeline.main: 0} if self.is_real else {}
        self.nodes: list[tuple[int, int, int, float]] = []
        self.edges: list[list[Edge]] = []
        origin = self._add(POINT, [])
        self.events, gates = {"": (origin, origin)}, {"": origin}
        incoming: dict[str, list[TypedLink]] = {row.id: [] for row in typed.rows}
        children: dict[str, list[str]] = {}
        for link in typed.links:
            incoming[link.after].append(link)
        for row in typed.rows:
            children.setdefault(row.parent, []).append(row.id)
        for step in steps_of(typed):
            row, is_closing = typed.rows[step // 2], step % 2
            links, inside = incoming[row.id], children.get(row.id)
            if inside and is_closing:
                starts, ends = ([Edge(self.events[id][end]) for id in inside] for end in (0, 1))
                ends += self._edges(link for link in links if link.type[1] == "F")
                self.events[row.id] = self._add(FIRST, starts), self._add(POINT, ends)
            elif inside:
                own = self._edges(link for link in links if link.type[1] == "S")
                gates[row.id] = self._add(POINT, [Edge(gates[row.parent]), *own])
            elif not is_closing:
                self.events[row.id] = self._add_row(row.id, links, Edge(gates[row.parent]))

    def _add(self, kind: int, edges: list[Edge], time: float = 0.0, row: int = -1) -> int:
        """Return the node's start. `time` is a project time before which it does not come."""
        calendar = 0
        if self.is_real:
            timeline = self.project.timeline
            time = max(timeline.real(time), timeline.release.get(row, 0.0))
            calendar = self._number(timeline.jobs[row]) if row >= 0 else 0
        self.nodes.append((kind, row, calendar, time))
        self.edges.append(edges)
        return 2 * len(self.nodes) - 2

    def _add_row(self, id: str, links: list[TypedLink], gate: Edge) -> tuple[int, int]:
        rest, row = self.rest, self.project.index.get(id)
        number = rest.whole.index.get(id, -1) if rest else -1
        began = rest.state.starts.get(number) if rest else None
        if rest and number in rest.state.finishes:
            ended = rest.state.finishes[number]
            return self._add(POINT, [], ended if began is None else began), self._add(
                POINT, [], ended
            )
        if row is None:
            point = self._add(POINT, [gate, *self._edges(links)])
            return point, point
        now, to_finish = rest.state.now if rest else 0.0, [k for k in links if k.type[1] == "F"]
        if self.has_starts:
            start = self._add(GIVEN, self._holding(row, links), row=row)
        elif began is None:
            start = self._add(JOB, [gate, *self._edges(links)], now, row)
        else:
            start = self._add(BEGUN, self._edges(to_finish), now, row)
        return start if began is None else self._add(POINT, [], began), start + 1

    def _holding(self, row: int, links: list[TypedLink]) -> list[Edge]:
        """What holds a job's finish as links are executed: a lead does, by its nominal duration."""
        duration = self.project.jobs[row].duration
        links = [link for link in links if link.before and duration]
        edges = self._edges(link for link in links if link.type[1] == "F")
        leads = self._edges(k for k in links if k.type == "FS" and min(k.lag, k.share) < 0)
        if leads:
            own = self._number(self.project.timeline.jobs[row]) if self.is_real else 0
            edges.append(Edge(self._add(POINT, leads), True, own, lag=duration))
        return edges

    def _edges(self, links: Iterable[TypedLink]) -> list[Edge]:
        return [self._edge(link) for link in links]

    def _edge(self, link: TypedLink) -> Edge:
        project, event = self.project, self.events[link.before][link.type[0] == "F"]
        edge = Edge(event, link.type[1] == "F", lag=link.lag)
        if self.is_real:
            edge = edge._replace(calendar=self._number(project.timeline.hours(link.calendar)))
        if not link.share:
            return edge
        whole, share = self.rest.whole if self.rest else project, link.share
        if self.is_real:
            own = whole.timeline.jobs[whole.index[link.before]]
            share *= own.unit / project.timeline.hours(link.calendar).unit
        if self.has_starts or (self.rest and link.before not in self.rest.unstarted):
            return edge._replace(lag=link.lag + share * whole[link.before].duration)
        return edge._replace(row=project.index[link.before], share=share)

    def _number(self, hours: Hours) -> int:
        return self.numbers.setdefault(hours, len(self.numbers))
