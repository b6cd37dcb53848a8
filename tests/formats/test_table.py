"""Task tables as people type them."""

import unicodedata

import pytest

from stochsched.formats.reading import read_source
from stochsched.formats.text.source import Source
from stochsched.instances.uncertainty.laws import Gamma, Pert, Triangular, Uniform
from tests.formats.samples import edited, read_text, refusal, said, sample, starts

PLAIN = "id,predecessors,optimistic,likely,pessimistic\nA,,1,2,4\nB,A,2,3.5,6\n"
LINKED = "id,name,duration,predecessors\n1,Dig,3,\n2,Pour slab,4,\n3,Roof,2,{}\n"


def test_the_sample_is_read_as_typed():
    project = read_text(sample("small.csv"))
    assert project.capacities == {"crew": 2}
    assert [job.demands for job in project.jobs] == [{"crew": 2}, {"crew": 0.5}, {}]
    assert (project["3"].name, project["3"].law) == ("Façade, roof", Pert(4, 4.5, 1250))
    assert starts(project) == {"2": 0, "3": 1, "4": 5.5}
    assert (project.time_unit, project.warnings) == ("days", ())


@pytest.mark.parametrize(
    "text",
    [
        "Task,Dependencies,O,M,P\nA,-,1,2,4\nB,A,2,3.5,6",
        "Activity,P,To,Tm,Tp\nA,none,1,2,4\nB,A,2,3.5,6",
        "Pess,ML,Opt,ID,Successors\n4,2,1,A,B\n6,3.5,2,B",
        "task_id,Immediate Predecessor,Best Case,most_likely,Worst Case\nA,,1,2,4\nB,A,2,3.5,6",
        "Atividade;Precedentes;t_otimista;t_provável;t_pessimista\nA;;1;2;4\nB;A;2;3,5;6",
        "id,pred,a,m,b\nA,,1d,2 days,32h\nB,A,2,3.5,6",
        ",A,B\nOpt,1,2\nML,2,3.5\nPess,4,6\nPredecessors,,A",
        "Our plan, second draft\n\n" + PLAIN.replace("\nB", "\n,,,,\nB") + "Total,,3,5.5,10\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        "|id|after|opt|ml|pess|\n|---|---|---|---|---|\n|A||1|2|4|\n|B|A|2|3.5|6|",
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , ").replace("\n", "\r\n"),
        PLAIN.replace("A,,", "A\0,,"),
    ],
)
def test_usual_spellings_and_layouts_give_the_same_project(text):
    jobs = read_text(text).jobs
    assert [(job.id, job.after, job.law) for job in jobs] == [
        ("A", (), Pert(1, 2, 4)),
        ("B", ("A",), Pert(2, 3.5, 6)),
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(encoding, "Façade") for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")],
        ("cp1251", "Вале Бадада"),
        ("cp1251", "Заливка фундамента"),
        ("gbk", "基础工程施工和主体结构验收"),
        ("cp932", "基礎工事とコンクリートの打設"),
    ],
)
def test_usual_encodings_are_recognised(encoding, name):
    data = f"id,name,duration\nA,{name},2\n".encode(encoding)
    assert read_source(Source("plan.csv", data))["A"].name == name


@pytest.mark.parametrize(
    ("cell", "start"),
    [
        *[(cell, 4) for cell in ("1;2", '"1, 2"', "1 2", "1|2", "1 and 2", "1m2", '"[1, 2]"')],
        *[(cell, 4) for cell in ("Dig; Pour slab", '"dig, POUR  SLAB"', "2.0", "FS2")],
        *[(cell, 0) for cell in ("-", "none", "0", "n/a", "(SS)1")],
        *[("1FS+2d;2SS", 5), ("2SS+1 week", 5), ("2FS-8h", 3), ("2FS+50%", 6), ("2FF+1", 3)],
        *[("1SF+3", 1), ("Pour slab SS+2d", 2), ("1EA+2 Tage", 5)],
        *[('"1: FS 2, 2: FF -1"', 5), ("1 FS 2d", 5), ("1FS 2SS", 3)],
    ],
)
def test_links_in_their_usual_forms(cell, start):
    assert starts(read_text(LINKED.format(cell)))["3"] == start


@pytest.mark.parametrize("name", ["plan.txt", "plan.xlsx", "plan.sm", "plan.json"])
def test_a_table_is_recognised_whatever_its_extension(name):
    assert read_text(PLAIN, name).ids == ("A", "B")


def test_a_link_finds_a_name_whose_accents_are_composed_differently():
    link = unicodedata.normalize("NFD", "Café floor")
    project = read_text(f"task,duration,after\nCafé floor,2,\nRoof,1,{link}\n")
    assert project["Roof"].after == ("Café floor",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINKED.format("Digg"), ["row 4", '"Digg"', 'Did you mean "Dig"?']),
        (LINKED.format("1-2"), ["row 4", '"1-2"']),
        (LINKED.format("1 FS 2"), ["row 4", "one link or two"]),
        (LINKED.format("3"), ["cycle"]),
        (LINKED.format("1,2"), ["row 4", "quotation marks"]),
        (PLAIN.replace("3.5", "7"), ["row 3", "out of order", "likely 7, pessimistic 6"]),
        ("id,O,M,P\nA,1,2,4\nB,2,7,6", ["row 3", "out of order"]),
        (PLAIN.replace("3.5", "about 3"), ["row 3", '"likely"', "not a number"]),
        (PLAIN.replace("3.5", "3m"), ["row 3", "min or mo"]),
        (PLAIN.replace(",6", ","), ["row 3", "pessimistic estimate is missing"]),
        (PLAIN.replace("B,A", "A,"), ["row 3", 'two tasks called "A"']),
        ("id,duration,P\n1,2,\n2,3,1", ["--column pessimistic=P", "--column predecessors=P"]),
        ("id;duration\nA;1.250", ["row 2", "--decimal"]),
        ("A,1,2,4\nB,2,3,6", ["no row of headers", "--column id=A"]),
        ("id,opt,Gut,pess\nA,1,2,4", ['"Gut"', "--column likely=C"]),
        ("id,duration,dur\nA,1,2", ["--column duration=C"]),
        ('id,name,duration\nA,"Dig,2\nB,Pour,3', ["quotation mark"]),
        ("id,duration,crew\nA,2,1\ncapacity,,four", ["row 3", '"four"']),
    ],
)
def test_what_is_wrong_or_unclear_is_named(text, words):
    message = refusal(text, "plan.csv")
    assert message.startswith("plan.csv") and said([message], *words)


def test_options_settle_what_is_unclear():
    project = read_text("id,opt,Gut,pess\nA,1,2,4", columns={"likely": "Gut"})
    assert project["A"].law == Pert(1, 2, 4)
    bare = {"id": "A", "pessimistic": "B", "likely": "C", "optimistic": "D"}
    assert read_text("A,4,2,1\nB,6,3,2", columns=bare)["B"].law == Pert(2, 3, 6)
    assert read_text("id;duration\nA;1.250", decimal=",")["A"].duration == 1250
    assert read_text("id;duration\nA;1.250", decimal=".")["A"].duration == 1.25


@pytest.mark.parametrize("cell", ["1\xa0250,5", "1.250,5", "1'250.5", "1,250.5", "1250,5"])
def test_grouped_numbers(cell):
    assert read_text(f"id;duration\nA;{cell}")["A"].duration == 1250.5


def test_a_row_of_totals_does_not_make_p_unclear():
    project = read_text("name,O,M,P,TE\nA,1,2,4,2.2\nB,2,3,6,3.3\n,,,,5.5")
    assert project["B"].law == Pert(2, 3, 6)


def test_units_of_columns_rows_and_cells():
    project = read_text("id,duration (weeks),unit\nA,2,\nB,10,days\nC,2d 4h,")
    assert (project.time_unit, project.nominal.tolist()) == ("weeks", [2, 2, 0.5])
    assert read_text("id,duration\nA,2\nB,1d", time_unit="hours").nominal.tolist() == [2, 8]


def test_the_other_kinds_of_estimate():
    assert read_text("id,mean,sd\nA,4,2")["A"].law == Gamma(4, 1)
    law = read_text("id,min,mean,max\nA,1,3,9")["A"].law
    assert (law.support, law.mean) == ((1, 9), pytest.approx(3))
    rows = "id,opt,ml,pess,distribution\nA,1,2,4,triangular\nB,1,,4,uniform\nC,1,2,4,"
    assert read_text(rows).laws == (Triangular(1, 2, 4), Uniform(1, 4), Pert(1, 2, 4))


@pytest.mark.parametrize("text", ["id,duration\nA,10", "id,opt,ml,pess\nA,,10,\nB,1,2,3"])
def test_a_job_without_a_law_gets_the_usual_one_unless_another_is_asked_for(text):
    project = read_text(text)
    assert project["A"].law == Pert(8, 10, 15) and said(project.assumptions, "pert:0.8,1,1.5")
    project = read_text(text, durations="u2")
    assert project["A"].law == Uniform(0, 20) and not said(project.assumptions, "pert")


def test_resources_in_a_list():
    text = "id,duration,resources\nA,2,Crane[2];Crew[50%]\nB,1,crane\n"
    project = read_text(text, capacities={"crane": 2})
    assert [job.demands for job in project.jobs] == [{"Crane": 2}, {"Crane": 1}]
    assert said(project.warnings, '"Crew"', "--capacity")


def test_a_column_is_a_resource_only_with_a_capacity():
    text = "id,duration,crew\nA,2,3\n"
    assert said(read_text(text).warnings, '"crew"', "--capacity")
    assert read_text(text, capacities={"crew": 4})["A"].demands == {"crew": 3}
    assert "no resource of this file" in refusal(text, capacities={"crow": 4})


def test_remarks_in_the_row_of_capacities_are_no_resource():
    project = read_text("id,duration,crew,Remarks\nA,2,3,checked\ncapacity,,4,checked\n")
    assert project.capacities == {"crew": 4}


def test_a_demand_over_capacity_gets_the_way_out():
    lowered = ("capacity,,,,,,2", "capacity,,,,,,1.5")
    warnings = edited("small.csv", *lowered).warnings
    assert said(warnings, '"Dig" alone needs 2', "--capacity crew=2", "--ignore-resources")
    for options in ({"capacities": {"crew": 2}}, {"ignore_resources": True}):
        project = edited("small.csv", *lowered, **options)
        assert not project.warnings and not project.overdemand()


def test_links_of_a_summary_bind_the_tasks_under_it():
    project = read_text(
        "id,wbs,duration,after\nA,1,2,\nShell,2,,A\nB,2.1,3,\nC,2.2,5,\nD,3,1,Shell\n"
    )
    assert starts(project) == {"A": 0, "B": 2, "C": 2, "D": 7}


def test_a_table_that_microsoft_project_exported():
    project = read_text(
        "ID,Active,Task Mode,Name,Duration,Predecessors,Outline Level,Resource Names\n"
        "1,Yes,Auto Scheduled,Shell,6 days?,,1,\n"
        '2,Yes,Auto Scheduled,Dig,2 days,,2,"Crew[200%],Crane"\n'
        "3,Yes,Auto Scheduled,Pour,3 days?,2FS+1 day,2,Crew\n"
        '4,Yes,Auto Scheduled,Done,0 days,"1,2SS+2 days",1,\n',
        capacities={"Crew": 2, "Crane": 1},
    )
    assert starts(project) == {"2": 0, "3": 3, "4": 6}
    assert project["2"].demands == {"Crew": 2, "Crane": 1}


def test_what_is_not_modelled_is_named():
    text = "id,type,duration,% Complete\nA,task,2,50\nB,task,1,0\nFlood,risk,3,\n"
    project = read_text(text, "plan.csv", sheet="Tasks")
    for words in ('"% Complete"', '"Flood"', "No column holds links", "--sheet has no effect"):
        assert said(project.warnings, words)
