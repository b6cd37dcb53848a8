"""Modes in `.mm` and JSON files, and in the formats that cannot hold them."""

import re
import shutil
from dataclasses import replace
from itertools import islice

import pytest

import stochsched as ss
from stochsched.comparison.fingerprints import Fingerprint
from stochsched.comparison.instances import digest, gather
from stochsched.formats.reading import read_source
from stochsched.formats.text.archives import find_sources
from stochsched.instances.brief import Brief
from stochsched.instances.costs import Costs, Event, Span
from tests.formats.samples import STORED, edited, read_text, refusal_of_edit, said, sample
from tests.shared_data import shared

SMALL = ss.Project(
    [ss.Job(1, 0), ss.Job(2, 0, 1), ss.Job(3, 0, 1), ss.Job(4, 0, [2, 3])],
    {"R1": 5},
    modes={
        1: [ss.Mode(0)],
        2: [ss.Mode(3, {"R1": 4, "N1": 9}), ss.Mode(5, {"R1": 2, "N2": 6})],
        3: [
            ss.Mode(2, {"R1": 3, "N1": 7, "N2": 1}),
            ss.Mode(4, {"R1": 3, "N1": 2}),
            ss.Mode(6, {"R1": 1, "N2": 5}),
        ],
        4: [ss.Mode(0)],
    },
    nonrenewable={"N1": 12, "N2": 8},
).with_durations("gamma:var=3")
SITE = ss.Project(
    [ss.Job("dig", 0, name="Dig"), ss.Job("pour", 2, "dig", money=5), ss.Job("cure", 3, "pour")],
    {"crew": 3},
    modes={
        "dig": [
            ss.Mode(6, {"crew": 2}),
            ss.Mode(ss.Uniform(3, 5), {"crew": 3, "money": 25}, name="Two shifts"),
        ]
    },
    nonrenewable={"money": 30},
    time_unit="days",
)


def again(project, path):
    ss.write(project, path)
    return ss.read(path)


def test_reads_and_writes_psplibs_layout(tmp_path):
    assert read_text(sample("small.mm")) == SMALL
    assert ss.write(SMALL, tmp_path / "out.mm") == ()
    assert (tmp_path / "out.mm").read_text() == sample("small.mm")


def test_reads_mmlibs_layout():
    text = sample("small.mm")
    text = text[text.index("jobs (") :].replace(
        "RESOURCEAVAILABILITIES:", "\n RESOURCE AVAILABILITIES "
    )
    text = re.sub(r"(?s)PROJECT INFORMATION.*?(?=PRECEDENCE)", "", text)
    assert read_text(re.sub(" {2,}", "\t", text.replace("DURATIONS:", "DURATIONS"))) == SMALL


def test_options_reach_every_mode_and_limit():
    project = edited("small.mm", durations="u2", capacities={"n 1": 40}, ignore_resources=True)
    assert (project.capacities, project.nonrenewable) == ({}, {"N1": 40, "N2": 8})
    assert project.modes["2"][1] == ss.Mode(5, {"N2": 6}, law=ss.Uniform(0, 10))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("   2        2 ", "   2        3 ", 30, "mode 3 of the 3 of job 2"),
        ("   2        2 ", "   2        0 ", 20, "no mode"),
        ("   2        2 ", "   2        1 ", 29, "job 2 is repeated"),
        ("   2     4 ", "   3     4 ", 31, "expected mode 2 of job 3"),
        ("0    6", "0   -6", 29, "job 2 in mode 2 for N2"),
        ("12    8", "12", 37, "expected 3 numbers"),
        (":\n  R 1  N 1  N 2", ":\n  N 1  N 2  R 1", 36, "must come before"),
        ("0   D", "1   D", 11, "doubly constrained"),
    ],
)
def test_a_wrong_file_is_refused_at_its_line(old, new, line, cause):
    message = refusal_of_edit("small.mm", old, new)
    assert message.startswith(f"small.mm, line {line}: ") and cause in message


@pytest.mark.parametrize("name", ["j10", "j30", "mmlib50"])
def test_published_files_agree_with_another_reader(name, tmp_path):
    psplib = pytest.importorskip("psplib")
    for source in islice(find_sources(shared(f"multi-mode/{name}.zip")), 0, None, 200):
        project = read_source(source)
        assert again(project, tmp_path / "copy.mm") == project
        (tmp_path / "theirs.mm").write_bytes(source.data)
        theirs = psplib.parse(tmp_path / ("copy.mm" if "lib" in name else "theirs.mm"))
        units = {**project.capacities, **project.nonrenewable}
        assert [resource.capacity for resource in theirs.resources] == list(units.values())
        for job, own in zip(theirs.activities, project.modes.values(), strict=True):
            ours = [(mode.duration, [mode.demands.get(r, 0) for r in units]) for mode in own]
            assert ours == [(mode.duration, mode.demands) for mode in job.modes]


def test_a_job_whose_first_mode_is_empty_is_no_dummy(tmp_path):
    jobs = [ss.Job(1, 0), ss.Job(2, 0, 1)]
    project = ss.Project(jobs, modes={1: [ss.Mode(0), ss.Mode(2, name="Slow")]})
    assert said(ss.write(project, tmp_path / "a.mm"), "names of modes")
    assert [len(own) for own in ss.read(tmp_path / "a.mm").modes.values()] == [1, 2, 1, 1]


def test_format_4_is_read_and_written_as_stored(tmp_path):
    hire = Span("Site office", 120, (Event("dig", True),), (Event("cure", False),))
    jobs = {"pour": ss.Cost(900, 40), "cure": ss.Cost(150)}
    pumps = ss.Response(0.05, 2, price=2000)
    project = replace(
        SITE,
        costs=Costs(jobs, overhead=300, budget=25000, spent=1200, spans=[hire], currency="EUR"),
        risks=[ss.RiskEvent("Ground water", 0.25, ["dig"], delay=4, cost=5000, response=pumps)],
        brief=Brief("Footings", "A. Planner", "B", deadline=14, milestones=("pour",)),
    )
    found = read_text(sample("project_v4.json"))
    assert found == project and (found.costs, found.brief) == (project.costs, project.brief)
    ss.write(project, tmp_path / "site.json")
    assert (tmp_path / "site.json").read_text() == sample("project_v4.json")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"Dig",', '"Dig", "duration": 1,', 7, 'no "duration" of its own'),
        ('[{"duration": 2, "demands": {"money": 5}}]', "[]", 8, "one or more"),
        ('{"duration": 2,', '{"durration": 2,', 8, '"duration"'),
        ('{"duration": 2,', '{"duration": -2,', 8, "negative"),
        ('"money": 5', '"mony": 5', 8, 'Did you mean "money"?'),
    ],
)
def test_wrong_modes_in_json_are_refused_at_their_line(old, new, line, cause):
    message = refusal_of_edit("project_v4.json", old, new)
    assert message.startswith(f"project_v4.json, line {line}: ") and cause in message


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "mm"])
def test_generated_projects_come_back(extension, tmp_path):
    for seed in range(4):
        project = ss.generate_progen(8, modes=1 + seed, nonrenewable=seed % 3, seed=seed)
        project = project if extension in ("json", "mm") else project.with_durations("u2")
        back = again(project, tmp_path / f"copy.{extension}")
        assert (back.jobs, back.nonrenewable) == (project.jobs, project.nonrenewable)
        assert all(back.modes.get(id) == project.modes.get(id) for id in project.ids[1:-1])


@pytest.mark.parametrize("extension", ["json", "csv", "mm"])
def test_a_chosen_mode_still_uses_up_its_amounts(extension, tmp_path):
    back = again(SITE.with_modes({"dig": 2, "pour": 1}), tmp_path / f"chosen.{extension}")
    (money,) = back.nonrenewable
    used = [(m.duration, m.demands[money]) for (m,) in back.modes.values() if money in m.demands]
    assert used == [(4, 25), (2, 5)]


@pytest.mark.parametrize("extension", ["sm", "rcp", "sch", "xml"])
def test_other_formats_refuse_choices_and_warn_of_limits(extension, tmp_path):
    path, project = tmp_path / f"site.{extension}", SITE.with_durations("fixed")
    with pytest.raises(ss.InputError, match=r'site.*job "dig"\. Write \.mm, \.json or \.csv'):
        ss.write(project, path)
    assert said(ss.write(project.with_modes({"dig": 2}), path), "non-renewable", "money")
    assert ss.read(path).critical_path == 9


def test_a_graph_holds_the_modes_on_its_nodes():
    pytest.importorskip("networkx")
    graph = SITE.to_networkx()
    assert ss.from_networkx(graph) == SITE
    del graph.nodes["dig"]["duration"]
    assert ss.from_networkx(graph.subgraph(["dig"])).modes == {"dig": SITE.modes["dig"]}


def test_a_comparison_finds_the_files_and_tells_modes_and_limits_apart(tmp_path):
    shutil.copy(STORED / "small.mm", tmp_path)
    assert [path.name for path in gather([tmp_path], print)] == ["small.mm"]
    reversed_tail = {**SMALL.modes, "3": SMALL.modes["3"][:1] + SMALL.modes["3"][:0:-1]}
    projects = [SMALL, SMALL.with_capacities({"N1": 13}), replace(SMALL, modes=reversed_tail)]
    assert len(set(map(digest, gather(projects, print).values()))) == 3
    assert len({Fingerprint(project).digest for project in projects}) == 3
