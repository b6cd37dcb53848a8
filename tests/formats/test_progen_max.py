from itertools import islice

import pytest

from stochsched import InputError, Job, Lag, Pert, Project
from stochsched.formats.reading import read, read_source
from stochsched.formats.text.archives import find_sources
from stochsched.formats.writing import write
from tests.formats.samples import read_text, refusal_of_edit, sample
from tests.shared_data import shared


def delays(project):
    return {(lag.before, lag.after): lag.minimum for lag in project.lags}


def test_lags_are_kept_as_they_are():
    project = read_text(sample("small.sch"))
    assert project.ids == ("0", "1", "2", "3")
    assert project.nominal.tolist() == [0, 3, 4, 0]
    assert project.lags[4] == Lag("2", "1", -6, None, "start")
    assert list(delays(project).values()) == [0, 0, 1, 3, -6, 4]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("2\t1\t0\t0\n0", "2\t1\t1\t0\n0", 1, "only renewable"),
        ("[1]\t[3]", "[1]", 3, "with 1 lags"),
        ("[1]", "[x]", 3, "a lag must be a number"),
        ("2\t3\t[1]", "2\t4\t[1]", 3, "numbered 0 to 3"),
        ("2\t3\t[1]", "1\t3\t[1]", 3, "itself"),
        ("1\t1\t2\t2\t3", "1\t2\t2\t2\t3", 3, "single-mode"),
    ],
)
def test_a_wrong_file_is_refused_at_its_line(old, new, line, cause):
    message = refusal_of_edit("small.sch", old, new)
    assert message.startswith(f"small.sch, line {line}: ") and cause in message


def test_maxima_and_links_from_certain_finishes_become_lags_between_starts(tmp_path):
    jobs = [Job("a", 3), Job("b", 2), Job("c", 1, "b")]
    write(Project(jobs, lags=[Lag("a", "b", 1, 5, "finish")]), tmp_path / "p.sch")
    found = delays(read(tmp_path / "p.sch"))
    assert (found["1", "2"], found["2", "1"], found["2", "3"], found["3", "4"]) == (4, -8, 2, 1)


def test_a_link_from_an_uncertain_finish_cannot_be_written(tmp_path):
    project = Project([Job("a", Pert(2, 3, 10)), Job("b", 2, "a")])
    with pytest.raises(InputError, match='uncertain finish of job "a"'):
        write(project, tmp_path / "p.sch")


@pytest.mark.parametrize("archive", ["j10", "j20", "j30", "ubo50", "ubo100"])
def test_published_files_agree_with_the_psplib_package_and_are_rewritten_alike(archive, tmp_path):
    psplib, path = pytest.importorskip("psplib"), tmp_path / "copy.sch"
    for source in islice(find_sources(shared(f"rcpsp-max/{archive}.zip")), 0, None, 41):
        project = read_source(source)
        assert write(project, path) == ()
        assert path.read_text().split() == source.text.split()
        theirs = psplib.parse(path, instance_format="rcpsp_max").activities
        assert [activity.modes[0].duration for activity in theirs] == project.nominal.tolist()
        assert delays(project) == {
            (str(before), str(after)): delay
            for before, activity in enumerate(theirs)
            for after, delay in zip(activity.successors, activity.delays, strict=True)
        }
