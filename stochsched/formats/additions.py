"""What is added to a planner's file: links and dates, as far as a planning tool takes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from stochsched.formats.plans.plan import Link, Notes
from stochsched.instances.graphs import topological_order
from stochsched.instances.typed_plans import earlier_steps

MOVED = 'Tasks with an earlier "start no earlier than" date {} get the planned start in its place.'
KEPT = 'Tasks with a later "start no earlier than" date {} keep it.'
NO_ROOM = (
    "Tasks whose own constraints leave no room for another {} do not get their planned starts."
)
PINNED = "Tasks that are manually scheduled or have mandatory dates {} do not move for new links."


class AddedLink(NamedTuple):
    """Between the ids of two jobs, with a lag in working hours.

    If the file cannot take the link, the later job is held until `instead`.
    """

    before: str
    after: str
    type: str = "FS"
    hours: float = 0.0
    instead: datetime | None = None


@dataclass(frozen=True)
class Additions:
    """The `links`, and the dates before which jobs do not start, for one `project` of a file."""

    links: Sequence[AddedLink] = ()
    starts: Mapping[str, datetime] = field(default_factory=dict)
    project: str | None = None


class FileNetwork(NamedTuple):
    """All of a file's tasks and links, finished or not, with the `numbers` of the jobs by id.

    Lags are in hours. A tool takes one link of each type between two tasks, or `one_link_a_pair`.
    """

    numbers: Mapping[str, int]
    parents: list[int | None]
    links: list[Link]
    one_link_a_pair: bool


def fitted(additions: Additions, network: FileNetwork, notes: Notes) -> Additions:
    """Without the links that the file has, and with dates for those that its tool would refuse."""
    numbers, starts = network.numbers, dict(additions.starts)
    lags: dict[tuple[int, int], dict[str, float]] = {}
    for own in network.links:
        lags.setdefault((own.before, own.after), {})[own.type] = own.lag
    loops = _Loops(network, ((numbers[k.before], numbers[k.after]) for k in additions.links))
    links = []
    for link in sorted(additions.links, key=lambda link: -link.hours):
        pair = numbers[link.before], numbers[link.after]
        known = lags.setdefault(pair, {})
        if link.type in known and known[link.type] >= link.hours:
            continue
        if link.type in known or (known and network.one_link_a_pair):
            which = "between tasks that can have no further link"
        elif not loops.admits(*pair):
            which = "that would close a loop with the file's links"
        else:
            known[link.type] = link.hours
            links.append(link)
            continue
        fate = "are left out."
        if link.instead:
            starts[link.after] = max(link.instead, starts.get(link.after, link.instead))
            fate = "become dates, which do not move if the earlier task is late."
        notes.add(f"Waits {which} {{}} {fate}", f"{link.before} to {link.after}")
    return replace(additions, links=links, starts=starts)


class _Loops:
    """A tool refuses a loop of links of any types, even where leads would let it be scheduled."""

    def __init__(self, network: FileNetwork, added: Iterable[tuple[int, int]]) -> None:
        own = [(link.before, link.after) for link in network.links]
        self.earlier = [list(steps) for steps in earlier_steps(network.parents, own)]
        # A step that can be ordered with all the new links lies on no loop with some of them.
        self.safe = set(topological_order(earlier_steps(network.parents, [*own, *added])))

    def admits(self, before: int, after: int) -> bool:
        """Add the link unless it closes a loop. Task n starts at step 2n, and ends at the next."""
        finish, start = 2 * before + 1, 2 * after
        seen, ahead = {finish}, [finish]
        while ahead:
            found = set(self.earlier[ahead.pop()]) - self.safe - seen
            if start in found:
                return False
            seen |= found
            ahead += found
        self.earlier[start].append(finish)
        return True
