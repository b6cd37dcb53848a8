"""Projects as the benchmark formats hold them: numbered jobs and resources, whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from stochsched.errors import InputError, quoted
from stochsched.formats.benchmarks.number_rows import NumberRow, Rows
from stochsched.instances.job import Job, checked_units
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project
from stochsched.instances.uncertainty.law_families import BENCHMARK_DURATIONS
from stochsched.instances.uncertainty.laws import Fixed, Law, checked_duration


@dataclass
class NumberedJob:
    """A job as it is read. `row` is where its links stand."""

    row: NumberRow
    successors: list[int] = field(default_factory=list)
    duration: float = 0.0
    demands: dict[str, float] = field(default_factory=dict)
    modes: list[Mode] = field(default_factory=list)

    def read_needs(self, number: int, row: NumberRow, fields: Sequence[str]) -> None:
        """Take the duration and the demands from a row."""
        self.duration = read_duration(row, fields[0], f"the duration of job {number}")
        self.demands = read_units(row, fields[1:], f"the demand of job {number} for")

    def read_mode(self, number: int, row: NumberRow, fields: Sequence[str], renewable: int) -> None:
        """Add a mode. The demands after the `renewable` ones are non-renewable."""
        whose = f"job {number} in mode {len(self.modes) + 1}"
        duration = read_duration(row, fields[0], f"the duration of {whose}")
        demands = read_units(row, fields[1 : renewable + 1], f"the demand of {whose} for")
        demands |= read_units(row, fields[renewable + 1 :], f"the demand of {whose} for", "N")
        self.modes.append(Mode(duration, demands))


def read_duration(row: NumberRow, text: str, what: str) -> float:
    try:
        return checked_duration(row.number(text, what), what)
    except InputError as error:
        raise row.error(error.cause) from None


def read_units(
    row: NumberRow, fields: Sequence[str], what: str, letter: str = "R"
) -> dict[str, float]:
    """Demands or capacities, by the names R1, R2 and so on."""
    named = ((f"{letter}{k}", text) for k, text in enumerate(fields, 1))
    try:
        return {
            name: checked_units(row.number(text, f"{what} {name}"), f"{what} {name}")
            for name, text in named
        }
    except InputError as error:
        raise row.error(error.cause) from None


def read_capacities(rows: Rows, resources: int) -> dict[str, float]:
    return read_availabilities(rows, resources, 0)[0]


def read_availabilities(
    rows: Rows, renewable: int, nonrenewable: int
) -> tuple[dict[str, float], dict[str, float]]:
    """The capacities, and the non-renewable limits that follow them in their row."""
    if not renewable + nonrenewable:
        return {}, {}
    row = rows.take("the capacities")
    fields = row.exactly(renewable + nonrenewable, "a capacity for each resource of the header")
    capacities = read_units(row, fields[:renewable], "the capacity of")
    return capacities, read_units(row, fields[renewable:], "the limit of", "N")


def read_successors(row: NumberRow, fields: Iterable[str], job: int, numbers: range) -> list[int]:
    successors = [row.whole(text, f"a successor of job {job}") for text in fields]
    for successor in successors:
        if successor not in numbers:
            raise row.error(
                f"job {job} has the successor {successor}, "
                f"but the jobs are numbered {numbers[0]} to {numbers[-1]}."
            )
    return successors


def check_job_number(row: NumberRow, number: int, numbers: range) -> None:
    if len(row.fields) < 3:
        raise row.error(f"the row of job {number} is cut short.")
    found = row.whole(row.fields[0], "a job's number")
    if found != number:
        cause = (
            f"the header says that the jobs are numbered {numbers[0]} to {numbers[-1]}"
            if found not in numbers
            else f"job {found} is repeated"
            if found < number
            else "a row is missing or out of order"
        )
        raise row.error(f"expected the row of job {number}, but found job {found}: {cause}.")


def check_job_row(row: NumberRow, number: int, numbers: range) -> None:
    """Check the job number and the only mode with which a row begins."""
    check_job_number(row, number, numbers)
    if row.whole(row.fields[1], f"the mode of job {number}") != 1:
        raise row.error(
            f"job {number} has {row.fields[1]} in the column of modes. "
            "Only single-mode projects can be read in this format."
        )


def assembled(
    jobs: Sequence[NumberedJob],
    capacities: dict[str, float],
    limits: Mapping[str, float] | None = None,
) -> Project:
    """The project of jobs that are numbered from 1, and whose successors are precedences."""
    after: list[list[int]] = [[] for _ in jobs]
    for number, job in enumerate(jobs, 1):
        for successor in job.successors:
            after[successor - 1].append(number)
    return Project(
        [
            Job(number, job.duration, earlier, demands=job.demands, place=job.row.place)
            for number, (job, earlier) in enumerate(zip(jobs, after, strict=True), 1)
        ],
        capacities,
        modes={number: job.modes for number, job in enumerate(jobs, 1) if job.modes},
        nonrenewable=limits,
    )


def numbered(project: Project, first: int, extension: str) -> tuple[Project, list[str]]:
    """The project as a benchmark file can hold it, and warnings that name what is lost.

    Its jobs are numbered from `first` and lie between a dummy start and a dummy end.
    """
    _check_whole(project, extension)
    warnings = [f"A {extension} file cannot hold {loss}." for loss in _losses(project)]
    if project.forbidden_sets:
        warnings.append("Each forbidden set is written as a resource of its own.")
    jobs = list(project.jobs)
    if list(project.ids) != [str(first + k) for k in range(len(jobs))] or not _is_framed(
        project, jobs
    ):
        if not project.has_maximum_lags:
            jobs = [jobs[number] for number in project.order()]
        if not _is_framed(project, jobs) or _loose_ends(project) != ([jobs[0].id], [jobs[-1].id]):
            jobs = _framed(project, jobs)
            warnings.append("A dummy start and a dummy end are added, as the format asks.")
        warnings.append(f"Job ids are replaced by numbers from {first}.")
    ids = {job.id: str(number) for number, job in enumerate(jobs, first)}
    names = {name: f"R{k}" for k, name in enumerate(project.capacities, 1)}
    sets = {f"R{k}": members for k, members in enumerate(project.forbidden_sets, len(names) + 1)}
    names |= {name: f"N{k}" for k, name in enumerate(project.nonrenewable, 1)}

    def renamed(id: str, demands: Mapping[str, float]) -> dict[str, float]:
        own = {names[name]: units for name, units in demands.items()}
        return own | {name: 1 for name, members in sets.items() if id in members}

    return Project(
        [
            Job(
                ids[job.id],
                job.duration,
                [ids[id] for id in job.after],
                demands=renamed(job.id, job.demands),
            )
            for job in jobs
        ],
        {names[name]: units for name, units in project.capacities.items()}
        | {name: len(members) - 1 for name, members in sets.items()},
        lags=[replace(lag, before=ids[lag.before], after=ids[lag.after]) for lag in project.lags],
        modes={
            ids[id]: [Mode(mode.duration, renamed(id, mode.demands)) for mode in own]
            for id, own in project.modes.items()
        },
        nonrenewable={names[name]: units for name, units in project.nonrenewable.items()},
    ), warnings


def refuse_lags(project: Project, extension: str) -> None:
    for lag in project.lags:
        raise InputError(
            f"a {extension} file cannot hold time lags, such as the one from {quoted(lag.before)} "
            f"to {quoted(lag.after)}. Write .json or .csv instead."
        )


def successor_numbers(project: Project) -> list[list[int]]:
    """Each job's successors, counted from 1."""
    successors: list[list[int]] = [[] for _ in project.jobs]
    for number, earlier in enumerate(project.predecessors, 1):
        for before in earlier:
            successors[before].append(number)
    return successors


def needs(project: Project, way: Job | Mode) -> list[int]:
    """The duration of a job or a mode, and then its demands."""
    names = [*project.capacities, *project.nonrenewable]
    return [int(way.duration), *(int(way.demands.get(name, 0)) for name in names)]


def ways_of(project: Project, job: Job) -> Sequence[Job | Mode]:
    """A job's modes, or else the job itself."""
    return project.modes.get(job.id) or [job]


def tabulated(rows: Iterable[Iterable[object]]) -> bytes:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def _check_whole(project: Project, extension: str) -> None:
    def check(value: float, what: str, id: str) -> None:
        if value != int(value):
            raise InputError(
                f"a {extension} file holds only whole numbers, but {what} {quoted(id)} is "
                f"{value:.15g}. Write .json instead."
            )

    for job in project.jobs:
        for way in ways_of(project, job):
            check(way.duration, "the duration of job", job.id)
            for units in way.demands.values():
                check(units, "a demand of job", job.id)
    for name, units in {**project.capacities, **project.nonrenewable}.items():
        check(units, "the capacity of", name)
    for lag in project.lags:
        check(lag.minimum, "a lag after job", lag.before)
        check(lag.maximum or 0, "a lag after job", lag.before)


def _losses(project: Project) -> list[str]:
    usual = project.with_durations(BENCHMARK_DURATIONS)
    lost = {
        f"laws, only nominal durations, to which reading gives {BENCHMARK_DURATIONS}": (
            project.laws != usual.laws or _laws_of_modes(project) != _laws_of_modes(usual)
        ),
        "correlations": project.correlation,
        "the names of jobs": any(job.name for job in project.jobs),
        "the names of modes": any(mode.name for own in project.modes.values() for mode in own),
        "the names of resources": any(
            name != f"{letter}{k}"
            for letter, names in (("R", project.capacities), ("N", project.nonrenewable))
            for k, name in enumerate(names, 1)
        ),
        "the time unit": project.time_unit != "periods",
        "the calendar": project.calendar,
    }
    return [what for what, present in lost.items() if present]


def _laws_of_modes(project: Project) -> dict[str, list[Law]]:
    return {id: [m.law or Fixed(m.duration) for m in own] for id, own in project.modes.items()}


def _is_framed(project: Project, jobs: Sequence[Job]) -> bool:
    ends = (way for job in (*jobs[:1], *jobs[-1:]) for way in ways_of(project, job))
    return len(jobs) > 1 and not any(way.duration or way.demands for way in ends)


def _loose_ends(project: Project) -> tuple[list[str], list[str]]:
    """The jobs without a predecessor, and those without a successor."""
    followed = {id for job in project.jobs for id in job.after}
    return (
        [job.id for job in project.jobs if not job.after],
        [id for id in project.ids if id not in followed],
    )


def _framed(project: Project, jobs: Sequence[Job]) -> list[Job]:
    longest = max(project.ids, key=len, default="")
    start, end = f"{longest} start", f"{longest} end"
    inner = [job if job.after else replace(job, after=(start,)) for job in jobs]
    return [Job(start, 0), *inner, Job(end, 0, _loose_ends(project)[1] or [start])]
