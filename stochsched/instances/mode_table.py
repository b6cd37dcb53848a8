"""All modes of a project as the rows of arrays, the form that searches and bounds take."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from stochsched.errors import InputError
from stochsched.instances.job import Job
from stochsched.instances.modes import used_by
from stochsched.instances.project import Project
from stochsched.instances.resources import in_whole_units
from stochsched.read_only import read_only


def table_of(project: Project) -> "ModeTable":
    return project.memo.get("mode table", lambda: ModeTable(project))


class ModeTable:
    """Row j is the first mode of job j. The further modes follow, with their `job` and `number`.

    A *choice* is an array with a row of this table for each job. `uses` (rows × resources) and
    `limits` are of the non-renewable resources, in whole units, after what is already used up.
    """

    def __init__(self, project: Project) -> None:
        self.project, index = project, project.index
        further = [
            (index[id], number)
            for id, modes in project.modes.items()
            for number in range(2, len(modes) + 1)
        ]
        pairs = [*((job, 1) for job in range(len(index))), *further]
        self.job, self.number = read_only(np.array(pairs, dtype=np.int32).reshape(-1, 2).T.copy())
        self.rows_of: list[list[int]] = [[] for _ in index]
        for row, (job, _) in enumerate(pairs):
            self.rows_of[job].append(row)
        self.rows_by_id = {id: tuple(self.rows_of[index[id]]) for id in project.modes}
        self.ways: list[Job] = list(project.jobs)
        self.ways += [
            project.job_in(project.ids[job], project.modes[project.ids[job]][number - 1])
            for job, number in further
        ]
        self.amounts = np.zeros((len(pairs), len(project.nonrenewable)))
        for id, modes in project.modes.items():
            for row, mode in zip(self.rows_by_id[id], modes, strict=True):
                used = used_by(mode, project.nonrenewable)
                self.amounts[row] = [used.get(name, 0) for name in project.nonrenewable]
        self.uses, self.limits = map(read_only, self._in_whole_units())

    def _in_whole_units(self) -> tuple[np.ndarray, np.ndarray]:
        project = self.project
        uses, limits = np.zeros(self.amounts.shape, np.int64), np.zeros(self.amounts.shape[1], int)
        for column, (name, limit) in enumerate(project.nonrenewable.items()):
            amounts = self.amounts[:, column].tolist()
            past = [one.used.get(name, 0) for one in project.chosen.values()]
            # A limit that is large enough for anything keeps every amount on the grid.
            levels = [limit, max(limit, *amounts, *past)]
            whole, (most, _) = in_whole_units({*amounts, *past} - {0}, levels)
            uses[:, column] = [whole.get(amount, 0) for amount in amounts]
            limits[column] = most - sum(whole.get(amount, 0) for amount in past)
        return uses, limits

    @cached_property
    def usable(self) -> np.ndarray:
        """Whether each mode fits into the capacities, and has a time at which it can work."""
        return read_only(np.array(list(map(self._is_usable, self.ways)), dtype=bool))

    def _is_usable(self, way: Job) -> bool:
        with suppress(InputError):
            if self.project.has_calendars:
                self.project.timeline.job_hours(way)
            return not self.project.lack_for(way)
        return False

    @cached_property
    def options(self) -> list[list[int]]:
        """Each job's usable rows."""
        return [[row for row in rows if self.usable[row]] or rows[:1] for rows in self.rows_of]

    def modes_of(self, choice: Sequence[int] | np.ndarray) -> dict[str, int]:
        index = self.project.index
        return {id: int(self.number[choice[index[id]]]) for id in self.project.modes}

    def choice_of(self, modes: Mapping[str, int]) -> np.ndarray:
        choice = np.arange(len(self.rows_of), dtype=np.int32)
        for id, rows in self.rows_by_id.items():
            choice[rows[0]] = rows[modes.get(id, 1) - 1]
        return choice

    def in_any_modes(self, modes: Mapping[str, int]) -> Project:
        """In these modes and else in the first usable ones, with no non-renewable limits."""
        first = self.modes_of([rows[0] for rows in self.options])
        return replace(self.project.with_modes({**first, **modes}), nonrenewable={})

    def in_slowest_modes(self) -> Project:
        slowest = [max(rows, key=self.means.__getitem__) for rows in self.options]
        return self.in_any_modes(self.modes_of(slowest))

    def least(self, values: np.ndarray, allowed: np.ndarray | None = None) -> np.ndarray:
        """For each job, the least of its usable rows of these values, or of those `allowed`."""
        found = np.full((len(self.rows_of), *values.shape[1:]), np.inf)
        allowed = self.usable if allowed is None else allowed
        for jobs, rows in self.rows_by_layer:
            jobs, rows = jobs[allowed[rows]], rows[allowed[rows]]
            found[jobs] = np.minimum(found[jobs], values[rows])
        return found

    @cached_property
    def rows_by_layer(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each number, the jobs that have such a mode, and its rows."""
        numbers = range(1, int(self.number.max(initial=1)) + 1)
        return [(self.job[rows := np.flatnonzero(self.number == k)], rows) for k in numbers]

    @cached_property
    def layers(self) -> list[Project]:
        """For each number, the project with that mode wherever a job has it, and else its last."""
        counts = {id: len(modes) for id, modes in self.project.modes.items()}
        return [
            self.project.with_modes({id: min(number, count) for id, count in counts.items()})
            for number in range(1, len(self.rows_by_layer) + 1)
        ]

    @cached_property
    def means(self) -> np.ndarray:
        """Each mode's expected duration, with the risks."""
        return self.by_row([layer.means for layer in self.layers])

    @cached_property
    def shortest(self) -> np.ndarray:
        """The lesser of each mode's nominal duration and its mean."""
        return read_only(np.minimum([way.duration for way in self.ways], self.means))

    def by_row(self, by_layer: Sequence[np.ndarray]) -> np.ndarray:
        """From a value a job in each of the `layers` to one a row."""
        found = np.zeros(len(self.job))
        for values, (jobs, rows) in zip(by_layer, self.rows_by_layer, strict=True):
            found[rows] = values[jobs]
        return read_only(found)

    @cached_property
    def side_by_side(self) -> Project:
        """A project with a job a row, which gives all modes' needs in common units.

        The further modes have no links, and those that are not usable need nothing.
        """
        project, ways = self.project, self.ways
        mark = "~" * (1 + max(id.count("~") for id in (*project.ids, *project.capacities)))
        ids = [
            f"{way.id}{mark}{n}" if n > 1 else way.id
            for way, n in zip(ways, self.number, strict=True)
        ]
        sets = {f"{mark}{k}": members for k, members in enumerate(project.forbidden_sets)}
        jobs = []
        for row, (id, way) in enumerate(zip(ids, ways, strict=True)):
            demands = {**way.demands, **{name: 1 for name, own in sets.items() if way.id in own}}
            length = max(self.means[row], self._slivers[row])
            after = way.after if id == way.id else ()
            jobs.append(Job(id, length, after, demands=demands if self.usable[row] else {}))
        calendars = project.calendars
        if calendars:
            pairs = zip(ids, ways, strict=True)
            own = {id: calendars.jobs[way.id] for id, way in pairs if way.id in calendars.jobs}
            calendars = replace(calendars, jobs=own)
        return Project(
            jobs,
            {**project.capacities, **{name: len(own) - 1 for name, own in sets.items()}},
            lags=project.lags,
            time_unit=project.time_unit,
            calendar=project.calendar,
            calendars=calendars,
        )

    @cached_property
    def linked(self) -> Project:
        """The same with each job's modes in a chain, whose forbidden sets are those of all choices.

        Lags are left out, which only adds sets.
        """
        project, ids = self.side_by_side, self.side_by_side.ids
        jobs = list(project.jobs)
        for rows, earlier in zip(self.rows_of, self.project.predecessors, strict=True):
            before = [ids[self.rows_of[job][-1]] for job in earlier]
            for row in rows:
                jobs[row], before = replace(jobs[row], after=tuple(before)), [ids[row]]
        return replace(project, jobs=tuple(jobs), lags=())

    @cached_property
    def _slivers(self) -> np.ndarray:
        """A job that may take time must keep some, since it holds its resources."""
        return np.array([0.0 if way.takes_no_time else 1e-12 for way in self.ways])

    @cached_property
    def _held(self) -> np.ndarray:
        names = self.project.capacities
        held = [
            [0 if way.takes_no_time else way.demands.get(n, 0) for n in names] for way in self.ways
        ]
        return np.array(held, dtype=float).reshape(len(held), len(names))

    def relaxed(self, allowed: np.ndarray | None = None) -> Project:
        """One mode a job, as short and as modest as any of its usable or `allowed` ones.

        With the least of their durations, it can keep the starts of any schedule in those modes.
        Its own durations are certain, and no longer than any mode's nominal duration or mean.
        """
        project, held = self.project, self.least(self._held, allowed).tolist()
        lengths = self.least(np.maximum(self.shortest, self._slivers), allowed).tolist()
        jobs = [
            Job(job.id, length, job.after, demands=dict(zip(project.capacities, own, strict=True)))
            for job, length, own in zip(project.jobs, lengths, held, strict=True)
        ]
        return Project(
            jobs,
            project.capacities,
            forbidden_sets=project.forbidden_sets,
            lags=project.lags,
            time_unit=project.time_unit,
            calendar=project.calendar,
            calendars=project.calendars,
        )
