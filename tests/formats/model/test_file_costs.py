import pytest

import stochsched as ss
from stochsched.formats.plans.pricing import planned_cost
from stochsched.instances.costs import Cost
from tests.formats.model.site_files import saved, site
from tests.shared_data import shared

TABLE = """\
id,alternative,duration,cost (€),cost per day,cost optimistic,cost pessimistic
a,,4,"1,200",50,1k,2k
a,fast,2,3000,,,
a,same,3,,,,
b,,2,,10,,
"""
PLAN = """<Project><StartDate>2027-03-01T08:00:00</StartDate><Tasks>
<Task><UID>1</UID><OutlineLevel>1</OutlineLevel><FixedCost>5000</FixedCost><Cost>{}</Cost></Task>
<Task><UID>2</UID><OutlineLevel>2</OutlineLevel><Duration>PT32H</Duration>
<FixedCost>10000</FixedCost></Task></Tasks>
<Resources><Resource><UID>1</UID><Type>1</Type></Resource>
<Resource><UID>2</UID><Type>0</Type></Resource></Resources><Assignments>
<Assignment><TaskUID>2</TaskUID><ResourceUID>1</ResourceUID><Cost>80000</Cost></Assignment>
<Assignment><TaskUID>2</TaskUID><ResourceUID>2</ResourceUID><Cost>2000</Cost></Assignment>
<Assignment><TaskUID>1</TaskUID><ResourceUID>1</ResourceUID><Cost>4000</Cost></Assignment>
</Assignments></Project>"""


def test_primavera(tmp_path):
    project = ss.read(site(tmp_path))
    costs = project.costs
    assert costs.jobs == {"G20": Cost(0, 100), "F10": Cost(7000, 200), "F20": Cost(300)}
    assert costs.spent == 1150
    assert costs.spans == (("Guard", 100, (("F10", True),), (("F20", False),), None, None),)
    assert planned_cost(project) == project.recorded.cost == 12350
    ss.write(project, tmp_path / "p.json")
    again = ss.read(tmp_path / "p.json")
    assert (again, again.recorded) == (project, project.recorded)
    assert any("already spent" in text for text in ss.write(project, tmp_path / "p.csv"))
    assert any("costs are left out" in text for text in ss.write(project, tmp_path / "p.xml"))


def test_a_days_cost_does_not_depend_on_the_unit(tmp_path):
    assert ss.read(site(tmp_path), time_unit="hours").costs == ss.read(site(tmp_path)).costs


def test_effort_spans_its_part_of_the_wbs_or_nothing(tmp_path):
    summary = ss.read(site(tmp_path, ("TT_LOE", "TT_WBS"))).costs
    assert summary.spans[0].per_day == pytest.approx(1500 / 19)
    idle = ss.read(site(tmp_path, ("%R|7|3|PR_SS\n%R|7|4|PR_FF\n", ""))).costs
    assert (idle.spans, idle.spent) == ((), 2650)


@pytest.mark.parametrize(("total", "differs"), [(101000, False), (102000, True)])
def test_project_xml(tmp_path, total, differs):
    project = ss.read(saved(tmp_path, "p.xml", PLAN.format(total)))
    assert (project.costs.jobs, project.costs.spent) == ({"2": Cost(120, 200)}, 50)
    assert project.costs.spans[0].per_day == 10
    assert any("own total" in text for text in project.warnings) == differs


@pytest.mark.parametrize("name", ["q.csv", "q.xlsx", "q.json"])
def test_tables(tmp_path, name):
    project = ss.read(saved(tmp_path, "p.csv", TABLE))
    first = Cost(1200, 50, law=ss.Pert(1000, 1200, 2000))
    assert [mode.cost for mode in project.modes["a"]] == [first, Cost(3000), first]
    assert (project.costs.jobs["b"], project.costs.currency) == (Cost(0, 10), "€")
    ss.write(project, tmp_path / name)
    again = ss.read(tmp_path / name)
    assert (again.costs, again.modes["a"][1].cost) == (project.costs, Cost(3000))


def test_a_limited_column_is_a_resource_and_a_subtotal_counts_once(tmp_path):
    limited = ss.read(saved(tmp_path, "a.csv", "id,duration,cost\na,1,5\nnonrenewable,,9\n"))
    assert limited.costs is None and limited.nonrenewable == {"cost": 9}
    text = "id,outline level,duration,cost\ns,1,,30\na,2,1,10\nb,2,1,20\n"
    assert planned_cost(ss.read(saved(tmp_path, "b.csv", text))) == 30
    with pytest.raises(ss.InputError, match=r'c\.csv, \w+ 3: under "cost"'):
        ss.read(saved(tmp_path, "c.csv", "id,duration,cost\na,1,5\nb,1,lots\n"))


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("schedules/djouallah--Harbour_Pointe_Assisted_Living_Center.xer", 6_115_282.54),
        ("schedules/inigmat--MDL4RA.xer", 62_545.39),
        ("planners/xer/Constology--wk2.xer", 3_703_684),
        ("planners/mspdi/joniles--sample.xml", 3526.25),
    ],
)
def test_real_files_keep_their_totals(name, total):
    path = shared(name)
    assert planned_cost(ss.read(path)) == pytest.approx(total, abs=0.01)
