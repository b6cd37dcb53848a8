import re
from itertools import islice

import pytest

from stochsched import Job, Project
from stochsched.formats.reading import read_source
from stochsched.formats.text.archives import find_sources
from stochsched.formats.writing import write
from tests.formats.samples import read_text, refusal, refusal_of_edit, sample
from tests.shared_data import shared

SMALL = Project(
    [
        Job(1, 0),
        Job(2, 3, 1, R1=2),
        Job(3, 2, 1, R1=1, R2=6),
        Job(4, 4, 2, R2=7),
        Job(5, 0, [3, 4]),
    ],
    {"R1": 2, "R2": 12},
).with_durations("gamma:var=3")


@pytest.mark.parametrize("name", ["small.sm", "small.rcp"])
def test_reads_the_project_that_the_file_describes(name):
    assert read_text(sample(name)) == SMALL


def test_successors_may_wrap():
    assert read_text(sample("small.rcp").replace("2 2 3", "2\n 2\n 3")) == SMALL


def test_writes_psplibs_own_layout(tmp_path):
    assert write(SMALL, tmp_path / "out.sm") == ()
    assert (tmp_path / "out.sm").read_text() == sample("small.sm")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("sink ):  5", "sink ):  6", 24, "announces 6 jobs"),
        ("sink ):  5", "sink ):  4", 21, "numbered 1 to 4"),
        ("sink ):  5", "sink ):  99999999", 6, "the limit"),
        ("2   R", "3   R", 28, "expected 6 numbers"),
        ("0   N", "2   N", 28, "expected 7 numbers"),
        ("0   D", "1   D", 11, "doubly constrained"),
        ("   2        1 ", "   2        3 ", 30, "mode 2 of the 3 of job 2"),
        ("   3        1 ", "   2        1 ", 21, "job 2 is repeated"),
        ("  2      1     3", "  3      1     3", 29, "out of order"),
        ("1           4", "2           4", 20, "announces 2 successors, but lists 1"),
        ("1           4", "1           9", 20, "successor 9"),
        ("4        1          1           5", "4 1 1 2", 20, '"2" -> "4" -> "2"'),
        ("1     3 ", "1    -3 ", 29, "negative"),
        ("1     3 ", "1   nan ", 29, "must be a number"),
        ("1    6", "1   -6", 30, "demand of job 3 for R2"),
        ("2   12", "2", 36, "expected 2 numbers"),
    ],
)
def test_a_wrong_psplib_file_is_refused_at_its_line(old, new, line, cause):
    message = refusal_of_edit("small.sm", old, new)
    assert message.startswith(f"small.sm, line {line}: ") and cause in message


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("5 2\n", "6 2\n", 8, "ends before job 6"),
        ("5 2\n", "5 3\n", 2, "expected 3 numbers"),
        ("0 0 0 0\n", "0 0 0 0\n0 0 0 0\n", 9, "goes on after the 5 jobs"),
        ("0 1 4", "0 2 4", 5, "announces 2 successors, but lists 1"),
        ("0 1 4", "0 1 4 5", 5, "announces 1 successors, but lists 2"),
        ("0 1 4", "0 1 0", 5, "successor 0"),
        ("0 1 4", "0 1 2", 5, "cycle"),
        ("3 2 0 1 4", "3 2", 5, "has 2 numbers"),
    ],
)
def test_a_wrong_patterson_file_is_refused_at_its_line(old, new, line, cause):
    message = refusal_of_edit("small.rcp", old, new)
    assert message.startswith(f"small.rcp, line {line}: ") and cause in message


@pytest.mark.parametrize("name", ["small.sm", "small.rcp", "small.sch"])
def test_a_file_cut_anywhere_in_its_data_is_refused(name):
    text = sample(name).rstrip("*\n")
    for length in range(1, len(text)):
        assert re.match(rf"{name}, line \d+: ", refusal(text[:length], name))


def assert_psplib_package_agrees(project, path, layout):
    other = pytest.importorskip("psplib").parse(path, instance_format=layout)
    assert [r.capacity for r in other.resources] == list(project.capacities.values())
    for number, (job, theirs) in enumerate(zip(project.jobs, other.activities, strict=True)):
        assert theirs.modes[0].duration == job.duration
        assert theirs.modes[0].demands == [job.demands.get(r, 0) for r in project.capacities]
        assert all(number in project.predecessors[later] for later in theirs.successors)
    assert sum(len(a.successors) for a in other.activities) == sum(map(len, project.predecessors))


@pytest.mark.parametrize(
    ("folder", "step", "layout", "extension"),
    [("psplib", 97, "psplib", ".sm"), ("patterson", 23, "patterson", ".rcp")],
)
def test_the_psplib_package_reads_the_same(folder, step, layout, extension, tmp_path):
    path = tmp_path / f"copy{extension}"
    for archive in sorted(shared(folder).glob("*.zip")):
        for source in islice(find_sources(archive), 0, None, step):
            project = read_source(source)
            path.write_bytes(source.data)
            assert_psplib_package_agrees(project, path, layout)
            assert write(project, path) == ()
            assert_psplib_package_agrees(project, path, layout)


@pytest.mark.parametrize("archive", ["j30", "j60", "j90", "j120"])
def test_critical_paths_equal_the_files_mpm_time(archive):
    for source in islice(find_sources(shared(f"psplib/{archive}.zip")), 0, None, 19):
        stated = source.text.split("MPM-Time")[1].split()[5]
        assert read_source(source).critical_path == int(stated)
