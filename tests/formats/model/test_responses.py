import pytest

import stochsched as ss
from tests.formats.model.site_files import with_table

REGISTER = """\
risk,probability,tasks,likely,applies,cost,mitigated probability,mitigated likely,mitigation cost
Storm,20%,all,10d,once,"$8,000",,4d,1.5k
Theft,10%,,,,12k,2%,,600
Rock,50%,G10,3d,,900,,,
Strike,30%,G10;F10,2d,each,,,0,
Strike,30%,F20,4d,,70,,,
Rain,40%,2,150%,,,,110%,
"""


def test_a_full_register(tmp_path):
    project = with_table(tmp_path, "risks", REGISTER)
    storm, theft, strike, rain = project.risks
    assert (storm.tasks, storm.cost.mean) == (("F20", "F30"), 8000)
    assert storm.response == ss.Response(size=4, price=1500)
    assert (theft.tasks, theft.response) == ((), ss.Response(0.02, price=600))
    assert (strike.scales, strike.cost.mean, strike.response.size.mean) == ({"F20": 2}, 70, 0)
    assert rain.response.size.mean == pytest.approx(1.1)
    assert any("finished" in text and "Rock" in text for text in project.warnings)


@pytest.mark.parametrize("name", ["p.json", "p.xlsx"])
def test_it_reads_back(tmp_path, name):
    project = with_table(tmp_path, "risks", REGISTER)
    ss.write(project, tmp_path / name)
    assert ss.read(tmp_path / name).risks == project.risks


def test_responses_are_paid(tmp_path):
    before = with_table(tmp_path, "risks", REGISTER)
    after = with_table(tmp_path, "risks", REGISTER, mitigate="all", overhead="1,200", budget="€2m")
    assert after.costs.spent - before.costs.spent == 2100
    assert (after.risks[0].delay.mean, after.costs.overhead, after.costs.budget) == (4, 1200, 2e6)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("applies", "5d,twice", "2: a risk applies"),
        ("applies", "120%,once", "2: a percentage applies"),
        ("mitigated likely", "5d,110%", "2: the mitigated size"),
        ("mitigated cost", "5d,100", "1: .*may be the cost of the response"),
        ("cost", "5d,5%", "2: .*no sum of money"),
        ("cost optimistic", "5d,100", "2: for the cost"),
    ],
)
def test_an_error_names_the_row(tmp_path, header, cells, cause):
    with pytest.raises(ss.InputError, match=rf"risks\.csv, \w+ {cause}"):
        with_table(tmp_path, "risks", f"risk,probability,tasks,likely,{header}\nA,10%,F10,{cells}")


@pytest.mark.parametrize("text", ["1.200", "soon", "-5", "5d"])
def test_an_unclear_amount_is_refused(tmp_path, text):
    with pytest.raises(ss.InputError, match="the budget"):
        with_table(tmp_path, "risks", REGISTER, budget=text)
