"""Each kind of file that planners have been seen to bring, with its right answer."""

import csv

import pytest

import stochsched as ss
from tests.formats.planners.test_own_dates import finish
from tests.formats.test_through_mpxj import HAS_MPXJ
from tests.shared_data import shared


def outcome(folder, case):
    """In the terms of the case's `finish`."""
    path, check = folder / case["file"], case["check"]
    register = path.with_suffix(".risks.csv")
    try:
        project = ss.read(path, durations="fixed", risks=register if register.exists() else None)
    except ss.InputError as error:
        return "" if check == "refuse-or-warn" else str(error)
    if check == "cause":
        return case["finish"] if case["finish"] in project.recorded.difference else "no cause"
    if check in ("critical-path", "days"):
        return finish(project) if check == "critical-path" else f"{project.critical_path:g}"
    if check == "mean":
        return f"{ss.evaluate(project, ss.EarliestStartPolicy()).validation.mean:.0f}"
    return finish(project, ss.solve(project, node_limit=50, threads=1).policy)


@pytest.mark.parametrize("needs_java", [False, True])
def test_each_case_has_its_answer(needs_java):
    if needs_java and not HAS_MPXJ:
        pytest.skip("needs pip install 'stochsched[mpxj]' and Java")
    folder = shared("../cases/files")
    rows = csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
    cases = [case for case in rows if case["file"].endswith(".gan") == needs_java]
    found = {case["file"]: outcome(folder, case) for case in cases}
    assert found == {case["file"]: case["finish"] for case in cases}
