"""ProGen/max's `.sch` format: projects with minimum and maximum lags between starts."""

import re

from stochsched.errors import InputError, quoted
from stochsched.formats.benchmarks import numbered
from stochsched.formats.benchmarks.number_rows import Rows, sizes
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.instances.job import Job, Lag
from stochsched.instances.project import Project
from stochsched.phrases import phrase

_SIGN = re.compile(r"\s*+(?:#.*+\s*+)*+\d++(?:[ \t]++\d++){1,3}[ \t]*+\n\s*+0[ \t][\d \t]++\[")
_LAG = re.compile(r"\[([^\[\]]*+)\]")


def matches(source: Source) -> bool:
    return bool(_SIGN.match(source.text))


def read(source: Source, options: ReadOptions) -> Project:
    rows = Rows(source)
    header = rows.take("the header")
    if not 2 <= len(header.fields) <= 4:
        raise header.error("expected a header with the numbers of jobs and of resources.")
    count, resources = sizes(header, header.fields)
    if any(header.whole(field, "a number of resources") for field in header.fields[2:]):
        raise header.error("only renewable resources can be read, and this project has others.")
    numbers = range(count + 2)
    linked = [_read_lags(rows, number, numbers) for number in numbers]
    for number, (job, _) in enumerate(linked):
        row = rows.take(f"the duration of job {number}")
        numbered.check_job_row(row, number, numbers)
        fields = row.exactly(3 + resources, f"job, mode, duration and {resources} demands")
        job.read_needs(number, row, fields[2:])
    capacities = numbered.read_capacities(rows, resources)
    rows.end("the capacities")
    return Project(
        [
            Job(number, job.duration, demands=job.demands, place=job.row.place)
            for number, (job, _) in enumerate(linked)
        ],
        capacities,
        lags=[lag for _, lags in linked for lag in lags],
    )


def _read_lags(rows: Rows, number: int, numbers: range) -> tuple[numbered.NumberedJob, list[Lag]]:
    row = rows.take(f"the successors of job {number}")
    plain = row._replace(text=_LAG.sub(" ", row.text))
    numbered.check_job_row(plain, number, numbers)
    announced = row.whole(plain.fields[2], f"the number of successors of job {number}")
    successors = numbered.read_successors(row, plain.fields[3:], number, numbers)
    delays = [row.number(text.strip(), "a lag") for text in _LAG.findall(row.text)]
    if not announced == len(successors) == len(delays):
        raise row.error(
            f"job {number} announces {announced} successors, "
            f"but lists {len(successors)}, with {len(delays)} lags in brackets."
        )
    return numbered.NumberedJob(row), [
        Lag(str(number), str(successor), delay, place=row.place)
        for successor, delay in zip(successors, delays, strict=True)
    ]


def write(project: Project) -> tuple[bytes, list[str]]:
    from_finish = _from_finish(project)
    project, warnings = numbered.numbered(project, 0, ".sch")
    if from_finish:
        warnings.append("Links from a job's finish are written as lags from its start.")
    rows: list[list[object]] = [[len(project.jobs) - 2, len(project.capacities), 0, 0]]
    for id, delays in _delays(project).items():
        rows.append([id, 1, len(delays), *delays, *(f"[{int(d)}]" for d in delays.values())])
    rows += [[job.id, 1, *numbered.needs(project, job)] for job in project.jobs]
    rows.append(list(project.capacities.values()))
    return numbered.tabulated(rows), warnings


def _from_finish(project: Project) -> bool:
    """Whether some link counts from a finish. A lag from the start is the same only if the
    duration is certain."""
    ids = [id for job in project.jobs for id in job.after]
    ids += [lag.before for lag in project.lags if lag.anchor == "finish"]
    for id in dict.fromkeys(ids):
        duration = project[id].duration
        if project.laws[project.index[id]].support != (duration, duration):
            raise InputError(
                "a .sch file has only lags between starts, which cannot wait for the "
                f"uncertain finish of job {quoted(id)}. "
                + phrase("Write .json, or give {durations} fixed.")
            )
    return bool(ids)


def _delays(project: Project) -> dict[str, dict[str, float]]:
    """For each job, the least time from its start to the starts of its successors."""
    delays: dict[str, dict[str, float]] = {id: {} for id in project.ids}

    def require(before: str, after: str, delay: float) -> None:
        delays[before][after] = max(delay, delays[before].get(after, delay))

    for lag in project.lags:
        offset = project[lag.before].duration if lag.anchor == "finish" else 0
        require(lag.before, lag.after, offset + lag.minimum)
        if lag.maximum is not None:
            require(lag.after, lag.before, -offset - lag.maximum)
    for job in project.jobs:
        for id in job.after:
            require(id, job.id, project[id].duration)
    return delays
