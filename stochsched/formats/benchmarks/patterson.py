"""Patterson's `.rcp` format, which the RG sets use too."""

from stochsched.formats.benchmarks import numbered
from stochsched.formats.benchmarks.number_rows import NumberRow, Rows, first_rows, sizes
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project


def matches(source: Source) -> bool:
    rows = first_rows(source, 2)
    return bool(rows) and len(rows[0].fields) == 2


def read(source: Source, options: ReadOptions) -> Project:
    rows = Rows(source)
    header = rows.take("the header")
    count, resources = sizes(header, header.exactly(2, "of jobs and of resources"))
    capacities = numbered.read_capacities(rows, resources)
    numbers = range(1, count + 1)
    jobs = [_read_job(rows, number, numbers, resources) for number in numbers]
    rows.end(f"the {count} jobs that its header announces")
    return numbered.assembled(jobs, capacities)


def _read_job(rows: Rows, number: int, numbers: range, resources: int) -> numbered.NumberedJob:
    row = rows.take(f"job {number} of {len(numbers)}")
    fields = row.fields
    if len(fields) < resources + 2:
        raise row.error(
            f"job {number} needs a duration, {resources} demands and its number of successors, "
            f"but the row has {len(fields)} numbers."
        )
    job = numbered.NumberedJob(row)
    job.read_needs(number, row, fields[: resources + 1])
    count = row.whole(fields[resources + 1], f"the number of successors of job {number}")
    job.successors = numbered.read_successors(row, fields[resources + 2 :], number, numbers)
    while len(job.successors) < count:
        more = rows.take(f"the last successor of job {number}")
        if not _continues(more, numbers) or len(job.successors) + len(more.fields) > count:
            break
        job.successors += map(int, more.fields)
    if len(job.successors) != count:
        raise row.error(
            f"job {number} announces {count} successors, but lists {len(job.successors)}."
        )
    return job


def _continues(row: NumberRow, numbers: range) -> bool:
    """Whether a row can be the rest of a long list of successors, which RG300 wraps."""
    return all(text.isdecimal() and len(text) < 9 and int(text) in numbers for text in row.fields)


def write(project: Project) -> tuple[bytes, list[str]]:
    numbered.refuse_lags(project, ".rcp")
    project, warnings = numbered.numbered(project, 1, ".rcp")
    rows: list[list[float]] = [
        [len(project.jobs), len(project.capacities)],
        list(project.capacities.values()),
        [],
    ]
    for job, later in zip(project.jobs, numbered.successor_numbers(project), strict=True):
        rows.append([*numbered.needs(project, job), len(later), *later])
    return numbered.tabulated(rows), warnings
