"""Finding tasks as people name them: by id, name, pattern, part of the outline or code."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from fnmatch import translate
from functools import cached_property, lru_cache

from stochsched.errors import InputError, listed, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.instances.recorded import Recorded, RecordedTask
from stochsched.instances.units import folded

_MOST_LEVELS = 20
# Names may hold commas, so a list is split only as far as needed.
_SEPARATORS = (r"[;\n|]", ",")


class TaskNames:
    """A task that is left out, such as a finished one, is known but stands for no job."""

    def __init__(self, project: Project) -> None:
        self.project, self._recorded = project, project.recorded or Recorded()
        self._ids: dict[str, list[str]] = {}
        self._names: dict[str, list[str]] = {}
        self._tasks = {job.id: job.name for job in project.jobs if project.is_task(job.id)}
        for id, task in self._recorded.left_out.items():
            self._tasks.setdefault(id, task.name)
        for id, name in self._tasks.items():
            self._ids.setdefault(_plain(id), []).append(id)
            self._names.setdefault(_plain(name), []).append(id)
            if (lasting := lasting_name(project, id)) != id:
                self._ids[_plain(lasting)] = [id]

    @property
    def known(self) -> list[str]:
        return [text for job in self.project.jobs for text in (job.id, job.label)]

    def task(self, text: str) -> str | None:
        """The one job with this id or name."""
        if text in self.project.index:
            return text
        ids = [id for id in self._called(text) if id in self.project.index]
        if len(ids) > 1:
            raise InputError(f"{quoted(text)} may be {listed(ids)}. Give the id.")
        return ids[0] if ids else None

    def is_left_out(self, text: str) -> bool:
        return not self.task(text) and bool(self._called(text))

    def meant_by(self, text: str) -> list[str] | None:
        """One job, or those of a group that take time. None if the text names nothing at all."""
        if id := self.task(text):
            return [id]
        if bold := re.fullmatch(r"\*\*([^*]+)\*\*", text):
            # As a pattern, Markdown's **all** would mean the walls.
            return self.meant_by(bold[1])
        ids = self._ids.get(_plain(text)) or self._group(_plain(text)) or self._called(text)
        if not ids:
            return None
        project = self.project
        jobs = [id for id in ids if id in project.index]
        work = [id for id in jobs if not project[id].is_milestone]
        return work if work or any(self._record(id).done for id in ids) else jobs

    def listed_in(self, cell: str) -> list[str]:
        """The jobs of a list of any such names."""
        return list(dict.fromkeys(self._split(cell, _SEPARATORS)))

    def _split(self, text: str, separators: tuple[str, ...]) -> list[str]:
        if (found := self.meant_by(text)) is not None:
            return found
        parts = [p.strip() for p in re.split(separators[0], text)] if separators else text.split()
        if separators and any(parts):
            return [id for part in filter(None, parts) for id in self._split(part, separators[1:])]
        if not separators and all(id in self.project.index or id in self._tasks for id in parts):
            return [id for id in parts if id in self.project.index]
        groups = dict.fromkeys(name for id in self._tasks for name in self._groups_of(id))
        known = [*groups, *self._tasks, *self._tasks.values()]
        raise InputError(
            f"there is no task or WBS code {quoted(text)} in the project, and no such activity "
            f"code.{suggestion(text, known)}"
        )

    def _called(self, text: str) -> list[str]:
        return self._ids.get(_plain(text)) or self._names.get(_plain(text) or "\0", [])

    def _record(self, id: str) -> RecordedTask:
        return self._recorded.tasks.get(id) or self._recorded.left_out.get(id) or RecordedTask()

    def _group(self, text: str) -> Collection[str]:
        if text in ("all", "all tasks", "*") or text == _plain(self._recorded.prefix) != "":
            return self._tasks
        if found := self._groups.get(text) or self._groups.get(re.sub(r"\.\*?$", "", text)):
            return found
        if "*" not in text and "?" not in text:
            return ()
        fits = re.compile(translate(text.replace("[", "[[]"))).match
        for by_text in (self._ids, self._names, self._groups):
            if ids := {id for key, own in by_text.items() if key and fits(key) for id in own}:
                return [id for id in self._tasks if id in ids]
        return ()

    @cached_property
    def _groups(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for id in self._tasks:
            for name in set(map(_plain, self._groups_of(id))):
                groups.setdefault(name, []).append(id)
        return groups

    def _groups_of(self, id: str) -> Iterator[str]:
        task, prefix = self._record(id), self._recorded.prefix
        for code in wbs_levels((task.wbs or id).removeprefix(f"{prefix}." if prefix else "")):
            # The long form tells the part 2 from the task 2.
            for name in (code, f"{prefix}.{code}") if prefix else (code,):
                yield from (name, f"WBS={name}")
        yield from task.outline
        for code in task.codes:
            yield code
            if description := self._recorded.code_names.get(code):
                yield f"{code.partition('=')[0]}={description}"


def lasting_name(project: Project, id: str) -> str:
    """What names the task in later updates too. Project renumbers its rows, but not its UIDs."""
    uid = project.recorded and project.recorded.uids.get(id)
    return f"UID={uid}" if uid else id


def wbs_levels(code: str) -> list[str]:
    """Those of 1.2.3 are 1, 1.2 and 1.2.3."""
    levels = code.split(".")[:_MOST_LEVELS] if code else []
    return [".".join(levels[:depth]) for depth in range(1, len(levels) + 1)]


def last_among(project: Project, ids: Collection[str]) -> list[str]:
    """Those of the jobs whose finish none of the others waits for, directly or through any jobs."""
    waiting, followed = [project.index[id] for id in ids], set[int]()
    seen = set(waiting)
    while waiting:
        for before, _, from_start in project.arcs[waiting.pop()]:
            followed.update([] if from_start else [before])
            if before not in seen:
                seen.add(before)
                waiting.append(before)
    return [id for id in ids if project.index[id] not in followed]


def outline_of(project: Project) -> dict[str, tuple[str, ...]]:
    """For each task that has any, the summaries above it, or else its WBS code's levels."""
    tasks = project.recorded.tasks if project.recorded else {}
    if any(task.outline for task in tasks.values()):
        return {id: task.outline for id, task in tasks.items() if task.outline}
    uses, paths = Counter(task.wbs for task in tasks.values()), {}
    is_own_code = max(uses.values(), default=0) == 1
    for id, task in tasks.items():
        levels = task.wbs.split(".")[:_MOST_LEVELS] if task.wbs else []
        depths = range(1, len(levels) + 1 - is_own_code)
        paths[id] = tuple(".".join(levels[:depth]) for depth in depths)
    return {id: path for id, path in paths.items() if path}


@lru_cache(maxsize=2**14)
def _plain(text: str) -> str:
    return "=".join(" ".join(part.split()) for part in folded(text).split("="))
