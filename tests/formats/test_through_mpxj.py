"""Files that MPXJ reads, and our dates against those of its two schedulers."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

import stochsched as ss
from stochsched.formats.ms_project import through_mpxj
from stochsched.instances.calendars.moments import date_of
from tests.formats.samples import refusal
from tests.shared_data import shared

HAS_MPXJ = bool(find_spec("mpxj") and find_spec("jpype") and shutil.which("java"))
needs_mpxj = pytest.mark.skipif(
    not HAS_MPXJ, reason="needs pip install 'stochsched[mpxj]' and Java"
)

GANTT = """<?xml version="1.0" encoding="UTF-8"?>
<project name="Shed" company="" webLink="" view-date="2027-03-01" version="3.3" locale="en">
<description/>
<calendars><day-types><day-type id="0"/><day-type id="1"/>
<default-week id="1" name="default" sun="1" mon="0" tue="0" wed="0" thu="0" fri="0" sat="1"/>
<only-show-weekends value="false"/></day-types></calendars>
<tasks><taskproperties/>
<task id="0" name="Shed" meeting="false" start="2027-03-01" duration="7" complete="0">
<task id="1" name="Floor" meeting="false" start="2027-03-01" duration="4" complete="0">
<depend id="2" type="2" difference="1" hardness="Strong"/></task>
<task id="2" name="Walls" meeting="false" start="2027-03-08" duration="2" complete="0"/>
</task></tasks><resources/><allocations/><vacations/><roles roleset-name="Default"/></project>
"""


def test_without_mpxj_one_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(through_mpxj, "find_spec", lambda _: None)
    assert "pip install 'stochsched[mpxj]', and install Java" in refusal(GANTT, "shed.gan")


@needs_mpxj
def test_the_links_of_nested_tasks_in_ganttproject(tmp_path):
    (tmp_path / "shed.gan").write_text(GANTT)
    project = ss.read(tmp_path / "shed.gan")
    assert str(date_of(project, project.critical_path)) == "2027-03-09"


@needs_mpxj
def test_a_real_mpp_file():
    project = ss.read(shared("schedules/aspose-tasks--Residential_Construction.mpp"))
    assert str(date_of(project, project.critical_path)) == "2014-03-27"


@needs_mpxj
def test_random_plans_get_the_dates_of_mpxjs_schedulers():
    command = [sys.executable, "-m", "tests.reference.mpxj_schedulers", "20"]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stdout + ran.stderr
