"""What a policy remembers of the project that it was made for."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from stochsched.errors import InputError
from stochsched.instances.project import Project


class Stamp(str):
    """A fingerprint, with what it takes to carry a policy over to a later update.

    That is the ids of the `tasks`, their `uids` by id, and the names of their `alternatives`.
    """

    tasks: Sequence[str] = ()
    uids: Mapping[str, str]
    alternatives: Mapping[str, Sequence[str]]

    def __new__(
        cls, fingerprint: str, tasks: Any = (), uids: Any = (), alternatives: Any = ()
    ) -> Self:
        self = super().__new__(cls, fingerprint)
        self.tasks, self.uids, self.alternatives = tuple(tasks), dict(uids), dict(alternatives)
        return self

    @classmethod
    def of(cls, project: Project, lists_tasks: bool) -> Self:
        """Benchmarks have no updates. A policy that `lists_tasks` needs no second list."""
        if project.time_unit == "periods":
            return cls(project.fingerprint)
        uids = project.recorded.uids if project.recorded else {}
        names = {id: [mode.name for mode in own] for id, own in project.modes.items()}
        return cls(
            project.fingerprint,
            () if lists_tasks else project.ids,
            {id: uid for id, uid in uids.items() if id in project.index},
            {id: own for id, own in names.items() if any(own)},
        )

    @classmethod
    def from_json(cls, fingerprint: str, given: Any) -> Self:
        kinds = {"tasks": list, "uids": dict, "alternatives": dict}
        if isinstance(given, dict) and all(
            isinstance(v, kinds.get(k, ())) for k, v in given.items()
        ):
            stamp = cls(fingerprint, **given)
            lists = [list(stamp.tasks), list(stamp.uids.values()), *stamp.alternatives.values()]
            if all(isinstance(own, list) and all(isinstance(t, str) for t in own) for own in lists):
                return stamp
        raise InputError('"project" must be as it was saved. Remove it to go on without it.')

    def to_json(self) -> dict[str, Any]:
        parts = {"tasks": list(self.tasks), "uids": self.uids, "alternatives": self.alternatives}
        return {name: part for name, part in parts.items() if part}

    def name_of(self, id: str, number: int) -> str | None:
        names = self.alternatives.get(id, ())
        return names[number - 1] if number <= len(names) else None

    def fits(self, project: Project, modes: Mapping[str, int]) -> bool:
        """Whether each id, and the number of each of these modes, still means the same."""
        uids = project.recorded.uids if project.recorded else {}
        ways = (
            (self.name_of(id, n), project.modes[id][n - 1 : n])
            for id, n in modes.items()
            if id in project.modes
        )
        return (
            self == project.fingerprint
            and all(uids.get(id, uid) == uid for id, uid in self.uids.items())
            and all(name is None or [name] == [mode.name for mode in own] for name, own in ways)
        )


def as_stamp(made_for: str | None) -> Stamp:
    return made_for if isinstance(made_for, Stamp) else Stamp(made_for or "")
