"""Reading ten times the tasks takes about ten times the work, counted in calls."""

import cProfile
import pstats

import pytest

from stochsched.formats.reading import read_source
from stochsched.formats.text.source import Source
from tests.formats.samples import workbook


def rows(count):
    yield ["task", "duration", "after", "resources"]
    for k in range(count):
        links = f"Task {k - 1} FF+1d; Task {k // 2} FS-90d" if k else ""
        yield [f"Task {k}", "2", links, f"Crew {k // 5}"]


def table(count):
    return "\n".join(map(",".join, rows(count))).encode()


def book(count):
    return workbook(Tasks=rows(count))


def mspdi(count):
    link = "<PredecessorLink><PredecessorUID>{}</PredecessorUID></PredecessorLink>"
    tasks = (
        f"<Task><UID>{k}</UID><OutlineLevel>{1 + (k % 20 != 1)}</OutlineLevel>"
        f"<Duration>PT8H</Duration>{link.format(k - 20) if k > 20 else ''}</Task>"
        for k in range(1, count + 1)
    )
    return f"<Project><Tasks>{''.join(tasks)}</Tasks></Project>".encode()


def xer(count):
    lines = ["ERMHDR", "%T TASK", "%F task_id target_drtn_hr_cnt"]
    lines += [f"%R {k} 8" for k in range(count)]
    lines += ["%T TASKPRED", "%F task_id pred_task_id pred_type lag_hr_cnt"]
    lines += [f"%R {k + 1} {k} PR_FF 4" for k in range(count - 1)]
    return "\n".join([*lines, "%E"]).replace(" ", "\t").encode()


def calls(data):
    profile = cProfile.Profile()
    profile.runcall(read_source, Source("plan", data))
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("make", [table, book, mspdi, xer])
def test_work_grows_with_the_tasks(make):
    read_source(Source("imports", make(3)))
    assert calls(make(800)) < 12 * calls(make(80))
