"""A matrix of durations: a row a job, a column a scenario."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from stochsched.errors import InputError, quoted, suggestion
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.cost_sampling import Outlays
from stochsched.instances.uncertainty.laws import MAX_DURATION
from stochsched.jit.lanes import WIDE, lane_matrix
from stochsched.read_only import ReadOnlyFields, read_only

MAX_DURATIONS = 100_000_000


@dataclass(frozen=True, eq=False, init=False)
class Scenarios(ReadOnlyFields):
    """Durations that may come about, equally likely unless `probabilities` says otherwise.

    `durations` is a jobs × scenarios matrix in the order of `project.jobs`, or a mapping from ids
    to rows, in which a job without a row takes its nominal duration.

    Parameters
    ----------
    project
        Its jobs name the rows.
    durations
        None may be negative.
    probabilities
        One for each scenario. They add up to 1.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job("a", 3), ss.Job("b", 2)])
    >>> ss.Scenarios(project, {"a": [1, 5]}).durations
    array([[1., 5.],
           [2., 2.]])
    """

    ids: tuple[str, ...]
    durations: np.ndarray
    probabilities: np.ndarray | None
    # Internal. Only a sample of a project with costs, or with modes, has these.
    outlays = cast(Outlays | None, None)
    by_mode = cast(Mapping[str, Any] | None, None)

    def __init__(self, project: Project, durations: Any, probabilities: Any = None) -> None:
        try:
            matrix = _rows(project, durations) if isinstance(durations, Mapping) else durations
            matrix = np.array(matrix, dtype=float, order="C")
            chances = None if probabilities is None else np.array(probabilities, dtype=float)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("scenarios must be numbers, as many for each job.") from None
        _check_matrix(project, matrix)
        if chances is not None:
            if chances.shape != matrix.shape[1:] or not (chances >= 0).all():
                raise InputError("give one probability of zero or more for each scenario.")
            if not abs(chances.sum() - 1) <= 1e-6:
                raise InputError(f"the probabilities add up to {chances.sum():g}, not to 1.")
            matrix, chances = np.ascontiguousarray(matrix[:, chances > 0]), chances[chances > 0]
            chances /= chances.sum()
        self.__dict__.update(
            ids=project.ids, durations=read_only(matrix), probabilities=read_only(chances)
        )

    def __len__(self) -> int:
        return self.durations.shape[1]

    def __repr__(self) -> str:
        return f"<{len(self)} scenarios of {len(self.ids)} jobs>"

    def __getstate__(self) -> dict[str, Any]:
        names = ("ids", "durations", "probabilities", "by_mode", "outlays")
        return {name: self.__dict__[name] for name in names if name in self.__dict__}

    @property
    def of_all_modes(self) -> np.ndarray:
        """Internal. The jobs' durations, and below them those of any further modes."""
        return self.by_mode["durations"] if self.by_mode else self.durations

    def with_further_modes(self, durations: np.ndarray, rows: Mapping[str, Any]) -> "Scenarios":
        """Internal. `rows` says which of these durations each mode of a job has."""
        found = copy(self)
        found.__dict__["by_mode"] = read_only({"durations": durations, "rows": rows})
        return found

    def with_outlays(self, outlays: Outlays | None) -> "Scenarios":
        """Internal."""
        if outlays is None:
            return self
        found = copy(self)
        found.__dict__["outlays"] = Outlays(*map(read_only, outlays))
        return found

    def under(self, project: Project) -> "Scenarios":
        """Internal. In the modes that the project has fixed, if they were drawn for all modes."""
        if not self.by_mode or project.has_choices:
            return self
        rows, own = np.arange(len(self.ids)), self.by_mode["rows"]
        for id in own.keys() & project.chosen.keys():
            rows[project.index[id]] = own[id][project.chosen[id].number - 1]
        return Scenarios(project, self.of_all_modes[rows], self.probabilities).with_outlays(
            self.outlays
        )

    def columns(self, project: Project, chosen: Any, probabilities: Any = None) -> "Scenarios":
        """Internal. Some of the scenarios, for a project with the same jobs and modes."""
        found = Scenarios(project, self.durations[:, chosen], probabilities)
        found = found.with_outlays(self.outlays and self.outlays.columns(chosen))
        if not self.by_mode:
            return found
        return found.with_further_modes(self.of_all_modes[:, chosen], self.by_mode["rows"])

    @property
    def means(self) -> np.ndarray:
        """Each job's mean duration in this sample."""
        if self.probabilities is None:
            return self.durations.mean(axis=1)
        return (self.durations * self.probabilities).sum(axis=1)

    @cached_property
    def lanes(self) -> np.ndarray:
        """The durations in single precision, padded with the last scenario."""
        return read_only(padded(self.durations, np.float32))

    def blocks(self) -> Iterator[np.ndarray]:
        """The durations, a few columns at a time."""
        size = block_size(len(self.ids))
        for first in range(0, len(self), size):
            yield self.durations[:, first : first + size]

    def blocks_with_outlays(self) -> Iterator[tuple[np.ndarray, Outlays | None]]:
        """Internal."""
        first = 0
        for block in self.blocks():
            columns = slice(first, first := first + block.shape[1])
            yield block, self.outlays and self.outlays.columns(columns)

    def check_belongs_to(self, project: Project) -> None:
        if self.ids != project.ids:
            raise InputError("these scenarios were made for a project with other jobs.")


def padded(durations: np.ndarray, dtype: Any) -> np.ndarray:
    """A copy in whole, aligned vectors, in which the last scenario fills the spare lanes."""
    jobs, count = durations.shape
    matrix = lane_matrix(jobs, count, dtype)
    matrix[:, :count] = durations
    matrix[:, count:] = durations[:, -1:]
    return matrix


def block_size(jobs: int) -> int:
    """How many scenarios to hold at a time when streaming."""
    return WIDE * min(64, max(1, 2**21 // WIDE // max(1, jobs)))


def check_sample_size(project: Project, count: int) -> None:
    most = MAX_DURATIONS // max(1, len(project.jobs))
    if not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise InputError(f"a sample of this project takes 1 to {most:,} scenarios, not {count}.")


def _rows(project: Project, given: Mapping[Any, Any]) -> np.ndarray:
    rows = np.array(list(given.values()), dtype=float, ndmin=2).reshape(max(1, len(given)), -1)
    check_sample_size(project, rows.shape[1])
    matrix = np.repeat(project.nominal[:, None], rows.shape[1], axis=1)
    for id, row in zip(map(str, given), rows, strict=True):
        if id not in project.index:
            raise InputError(f"there is no job {quoted(id)}.{suggestion(id, project.ids)}")
        matrix[project.index[id]] = row
    return matrix


def _check_matrix(project: Project, matrix: np.ndarray) -> None:
    if matrix.ndim != 2 or len(matrix) != len(project.jobs):
        raise InputError(
            f"scenarios need a row for each of the {len(project.jobs)} jobs and a column a "
            f"scenario, not the shape {matrix.shape}."
        )
    check_sample_size(project, matrix.shape[1])
    if not (matrix.min(initial=0) >= 0 and matrix.max(initial=0) <= 1000 * MAX_DURATION):
        job, scenario = np.argwhere(~((matrix >= 0) & (matrix <= 1000 * MAX_DURATION)))[0]
        raise InputError(
            f"in scenario {scenario + 1}, job {quoted(project.ids[job])} takes "
            f"{matrix[job, scenario]:g}. A duration must be finite and not negative."
        )
