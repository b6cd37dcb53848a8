from dataclasses import astuple, replace

import pytest

import stochsched as ss
from stochsched.formats.reading import has_default_laws
from stochsched.instances.task_names import TaskNames
from tests.formats.model.site_files import saved, site, with_table

HEADER = "tasks,optimistic,likely,pessimistic,correlation\n"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("all", "G20 F10 F20 F30"),
        ("f?0; dig", "F10 F20 F30 G20"),
        ("**all**", "G20 F10 F20 F30"),
        ("G*", "G20"),
        ("P*ch", "F30"),
        ("2", "F10 F20 F30"),
        ("SITE.1", "G20"),
        ("WBS=1", "G20"),
        ("Ground", "G20"),
        ("Trade = mas", "F10"),
        ("Trade=Builders", "F10 F20"),
        ("G10 F10", "F10"),
        ("Clear, L1, Trade=CLR", ""),
    ],
)
def test_tasks_are_named_in_many_ways(tmp_path, text, ids):
    assert TaskNames(ss.read(site(tmp_path))).listed_in(text) == ids.split()


def test_a_tables_own_columns_name_tasks(tmp_path):
    path = saved(tmp_path, "t.csv", "id,duration,Trade\na,1,Wood\nb,2,Stone\nc,3,Wood\n")
    assert TaskNames(ss.read(path)).listed_in("trade=wood") == ["a", "c"]


def test_a_later_row_wins_and_others_keep_their_laws(tmp_path):
    rows = "2,90%,100%,130%,0.5\nF30,-50%,0%,+100%,\nG20,8d,10d,20d,\n"
    project = with_table(tmp_path, "ranges", HEADER + rows)
    laws = [astuple(project[id].law) for id in ("F10", "F30", "G20")]
    assert laws == [pytest.approx(x) for x in ((9, 10, 13), (1, 2, 4), (3.2, 4, 8))]
    assert project.correlation == ((("F10", "F20"), 0.5),)
    assert list(project.nominal) == list(ss.read(site(tmp_path)).nominal)
    assert not any("pert:" in text for text in project.assumptions)
    partly = with_table(tmp_path, "ranges", HEADER + "F10,90%,100%,130%,")
    assert partly["F30"].law == ss.Pert(1.6, 2, 3) and not has_default_laws(partly)
    assert any(text.startswith("The other durations follow pert") for text in partly.assumptions)


def test_modes_are_scaled_and_the_rest_keeps_its_correlation(tmp_path):
    jobs = [ss.Job(id, 10) for id in "abcd"]
    project = ss.Project(jobs, modes={"a": [ss.Mode(10), ss.Mode(4)]})
    ss.write(replace(project, correlation=0.2), tmp_path / "p.json")
    ranges = saved(tmp_path, "r.csv", HEADER + "a;b,50%,100%,200%,70%")
    found = ss.read(tmp_path / "p.json", ranges=ranges)
    assert found.modes["a"][1].law == ss.Pert(2, 4, 8)
    assert set(found.correlation) == {(("a", "b"), 0.7), (("c", "d"), 0.2)}
    ss.write(found, tmp_path / "q.json")
    assert ss.read(tmp_path / "q.json") == found


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Trade=Masns,90%,100%,130%,", 'Did you mean "Trade=Masons"'),
        ("X*,90%,100%,130%,", "there is no task"),
        ("all,90,100,130,", "has no unit"),
        ("all,90%,100%,13d,", "mixes"),
        ("all,130%,100%,90%,", "out of order"),
        ("all,-10%,100%,130%,", "write all as in"),
        ("all,90%,100%,,", "give optimistic"),
        ("all,90%,100%,130%,2", "between 0 and 1"),
        (",90%,100%,130%,", "names no task"),
    ],
)
def test_an_error_names_the_row(tmp_path, row, cause):
    with pytest.raises(ss.InputError, match=rf"ranges\.csv, \w+ 2: .*{cause}"):
        with_table(tmp_path, "ranges", HEADER + row)


def test_codes_in_primaveras_xml(tmp_path):
    text = """<APIBusinessObjects>
    <ActivityCodeType><ObjectId>1</ObjectId><Name>Trade</Name></ActivityCodeType>
    <ActivityCode><ObjectId>7</ObjectId><CodeTypeObjectId>1</CodeTypeObjectId>
    <CodeValue>MAS</CodeValue></ActivityCode><Project><ObjectId>1</ObjectId>
    <Activity><ObjectId>1</ObjectId><Id>A</Id><PlannedDuration>8</PlannedDuration></Activity>
    <Activity><ObjectId>2</ObjectId><Id>B</Id><PlannedDuration>8</PlannedDuration>
    <Code><TypeObjectId>1</TypeObjectId><ValueObjectId>7</ValueObjectId></Code></Activity>
    </Project></APIBusinessObjects>"""
    assert TaskNames(ss.read(saved(tmp_path, "p.xml", text))).listed_in("Trade=MAS") == ["B"]
