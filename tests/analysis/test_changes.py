"""Updates of one project: why the forecast moved, and last month's policy."""

import json
import random
from importlib.resources import files
from pathlib import Path

import pytest
from openpyxl import load_workbook

import stochsched as ss
from tests.cli.running import run
from tests.formats.model.site_files import saved, site
from tests.reference.policies import CLASSES, some_policy
from tests.reference.projects import random_project

EXAMPLES = files("stochsched") / "examples"
BRIDGE = [EXAMPLES / f"footbridge-{number}.xer" for number in range(3)]
MODEL = {name: EXAMPLES / f"footbridge-{name}.csv" for name in ("ranges", "risks")}
QUICK = {"validate": 200, "time_limit": 0.1, "threads": 1}
OLD = "A,5,\nB,3,A\nC,2,A\nD,1,B;C"

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def tables(*texts, suffix=".csv"):
    for number, text in enumerate(texts):
        Path(f"{number}.csv").write_text("id,duration,predecessors\n" + text)
        ss.write(ss.read(f"{number}.csv"), f"{number}.json")
    return [f"{number}{suffix}" for number in range(len(texts))]


def parts(found):
    return [move.p80 for move in found.reasons.values()]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (OLD, [0, 0, 0, 0]),
        ("A,7,\nB,3,A\nC,2,A\nD,1,B;C", [0, 2, 0, 0]),
        ("A,5,\nB,3,A\nC,2,B\nD,1,B;C", [0, 0, 2, 0]),
        ("A,5,\nN,4,A\nB,3,N\nC,2,A\nD,1,B;C", [0, 0, 0, 4]),
        ("A,5,\nC,2,A\nD,1,C", [0, 0, 0, -1]),
        ("A,4,\nB,3,A FS+2\nC,2,A\nD,1,B;C\nN,6,D", [0, -1, 2, 6]),
    ],
)
def test_each_kind_of_change_is_told_from_the_others(new, expected, suffix):
    found = ss.changes(tables(OLD, new, suffix=suffix), durations="fixed", **QUICK)
    assert parts(found) == expected and found.moved.p80 == sum(expected)


def test_a_week_without_work_is_all_progress(tmp_path):
    later = site(tmp_path, ("2027-03-01 08:00", "2027-03-08 08:00"), name="later.xer")
    found = ss.changes([site(tmp_path), later], durations="fixed", **QUICK)
    assert parts(found) == [7, 0, 0, 0] and set(found.updates[1].slipped.values()) == {7}
    with pytest.raises(ss.InputError, match="oldest first"):
        ss.changes([later, site(tmp_path)])


def test_a_model_may_name_a_task_that_only_one_update_has(tmp_path):
    ranges = saved(
        tmp_path,
        "ranges.csv",
        "tasks,optimistic,likely,pessimistic\nall,100%,100%,100%\nN,6d,6d,6d",
    )
    found = ss.changes(tables(OLD, OLD + "\nN,1,D"), ranges=ranges, **QUICK)
    assert parts(found) == [0, 0, 0, 6]
    with pytest.raises(ss.InputError, match="row 3"):
        ss.changes(tables(OLD, OLD), ranges=ranges)


def test_a_removed_task_whose_old_links_would_close_a_cycle():
    found = ss.changes(tables("A,1,\nR,4,A\nB,2,R", "B,2,\nA,1,B"), durations="fixed", **QUICK)
    assert sum(parts(found)) == found.moved.p80 == -4 and found.updates[1].removed == ("R",)


def test_the_example_and_its_page():
    flags = [f"--{name}={path}" for name, path in MODEL.items()]
    found = run(
        "changes", *BRIDGE, *flags, "--time-limit", 0.3, "--report", "page.html", "--json"
    ).json
    assert [one["data_date"] for one in found["updates"]] == [
        "2027-03-01",
        "2027-04-05",
        "2027-05-03",
    ]
    assert (found["added"], found["removed"]) == (["FB1085"], []) and found["slipped"][
        "FB1160"
    ] == 22
    for level in ("p50", "p80"):
        assert sum(one[level] for one in found["reasons"].values()) == found["moved"][level]
        assert all(one[level] > 0 for one in found["reasons"].values())
    alone = run("solve", BRIDGE[2], *flags, "--json").json
    assert found["updates"][2]["dates"] == alone["dates"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert "<svg" in page and "Repaint the truss (FB1085)" in page


@pytest.mark.parametrize("kind", CLASSES)
def test_a_policy_carries_over_to_any_update_and_to_none(kind):
    for seed in range(8):
        draw, old = random.Random(seed), random_project(seed, jobs=8)
        policy = some_policy(old, kind, seed).stamped(old)
        same = ss.carry_over(policy, old).policy
        assert (
            ss.evaluate(old, same, validate=50).validation.mean
            <= ss.evaluate(old, policy, validate=50).validation.mean + 1e-9
        )
        kept = draw.sample(old.jobs, 6)
        jobs = [
            ss.Job(
                job.id,
                job.duration,
                [one.id for one in kept[:n] if draw.random() < 0.2],
                demands=job.demands,
            )
            for n, job in enumerate(kept)
        ]
        new = ss.Project([*jobs, ss.Job("new", 2, demands=dict(old.capacities))], old.capacities)
        carried = ss.carry_over(policy, new).policy
        assert carried.policy_class == kind and ss.evaluate(new, carried, validate=1).feasible


@pytest.mark.parametrize("kind", ["es", "resource-based"])
def test_the_commands_take_last_months_policy_and_say_what_changed(kind):
    run("solve", BRIDGE[1], "--policy", kind, "--time-limit", 0.2, "--out", "april.json")
    for command in (["evaluate"], ["next"], ["solve", "--time-limit", 0.2, "--initial"]):
        ran = run(command[0], BRIDGE[2], *command[1:], "april.json")
        assert ran.status == 0
        assert 'Added: "FB1085". Dropped, as finished: "FB1040", "FB1050".' in ran.err.replace(
            '"FB1050", "FB1040"', '"FB1040", "FB1050"'
        )
    found = ss.solve(ss.read(BRIDGE[2]), initial=ss.load_policy("april.json"), **QUICK)
    assert any("FB1085" in note for note in found.notes)
    other = run("evaluate", EXAMPLES / "house.csv", "april.json")
    assert other.status == 2 and json.loads(Path("april.json").read_text())["class"] == kind


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("A,1,,1\nB,10,A,2", "A,1,,1\nB,,A,2\nB1,5,,2.1\nB2,7,B1,2.2", [0, 0, 0, 2]),
        ("A,1,,1\nB,,A,2\nB1,5,,2.1\nB2,7,B1,2.2", "A,1,,1\nB,10,A,2", [0, 0, 0, -2]),
        ("S,1,,1\nT,,S,2\nX,4,,2.1\nE,1,T,3", "S,1,,1\nE,1,S,2", [0, 0, 0, -4]),
        ("S,4,,1\nT,,S,2\nX,1,,2.1\nY,9,,2.2", "S,4,,1\nT,,S,2\nX,1,,2.1\nY,9,,3", [0, 0, -4, 0]),
    ],
)
def test_a_change_of_the_outline_is_no_progress(old, new, expected):
    for name, text in (("old.csv", old), ("new.csv", new)):
        Path(name).write_text("id,duration,predecessors,wbs\n" + text)
    assert parts(ss.changes(["old.csv", "new.csv"], durations="fixed", **QUICK)) == expected


def project_xml(name, *tasks):
    """Each task has its UID, name, days and the UID that it follows. The ids are row numbers."""
    rows = [
        f"<Task><UID>{uid}</UID><ID>{row}</ID><Name>{label}</Name><Active>{int(days > 0)}</Active>"
        f"<Duration>PT{8 * abs(days)}H0M0S</Duration>"
        + f"<PredecessorLink><PredecessorUID>{after}</PredecessorUID></PredecessorLink>"
        * bool(after)
        + "</Task>"
        for row, (uid, label, days, after) in enumerate(tasks, 1)
    ]
    Path(name).write_text(f"<Project><Tasks>{''.join(rows)}</Tasks></Project>")
    return name


def test_a_row_that_is_inserted_in_project_moves_no_range_no_task_and_no_rule():
    dig = (1, "Dig", 5, 0)
    old = project_xml("old.xml", dig, (2, "Pour", 10, 1), (3, "Roof", 3, 2))
    new = project_xml("new.xml", dig, (4, "Permit", 2, 1), (2, "Pour", 10, 4), (3, "Roof", 3, 2))
    found = ss.changes([old, new], durations="fixed", **QUICK)
    assert parts(found) == [0, 0, 0, 2] and found.updates[1].added == ("2",)
    idle = project_xml("idle.xml", dig, (2, "Pour", -10, 1), (3, "Roof", 3, 2))
    for pair, days in (([old, idle], -10), ([idle, old], 10)):
        assert parts(ss.changes(pair, durations="fixed", **QUICK)) == [0, 0, 0, days]

    ss.write_template(ss.read(old), "model.xlsx")
    book = load_workbook("model.xlsx")
    (row,) = (row for row in book["Ranges"].rows if row[1].value == "Pour")
    row[4].value = "20d"
    book.save("model.xlsx")
    project = ss.read(new, model="model.xlsx")
    assert project["3"].law.mean == 20 and '(1: "2 Permit")' in project.warnings[-1]

    ss.JobBasedPolicy("123").stamped(ss.read(old)).save("policy.json")
    carried = ss.carry_over(ss.load_policy("policy.json"), project)
    assert (carried.added, carried.dropped) == (("2",), ())


def test_an_alternative_is_carried_over_by_its_name():
    head, fast = "id,duration,alternative,cost\nA,20,,100\n", "A,9,Fast,900\n"
    Path("old.csv").write_text(head + fast)
    Path("new.csv").write_text(head + "A,25,Cheap,50\n" + fast)
    run("solve", "old.csv", "--time-limit", 0.2, "--out", "policy.json")
    ran = run("evaluate", "new.csv", "policy.json", "--durations", "fixed", "--json")
    assert ran.json["mean"] == 9 and "carried over" in ran.err
    assert parts(ss.changes(["old.csv", "new.csv"], durations="fixed", **QUICK)) == [0, 0, 0, 0]


def test_finished_tasks_are_not_removed_ones_in_our_own_files_either():
    for number in (1, 2):
        ss.write(ss.read(BRIDGE[number]), f"{number}.json")
    own, saved = (
        ss.changes(p, durations="fixed", **QUICK) for p in (BRIDGE[1:], ["1.json", "2.json"])
    )
    assert parts(saved) == parts(own) and saved.updates[1].removed == ()
    with pytest.raises(ss.InputError, match="no task in common"):
        ss.changes(tables(OLD, "X,1,"))
