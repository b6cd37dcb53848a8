import pytest

import stochsched as ss
from tests.cli.running import run
from tests.reference import progen_measures as measures

CELL = ["--network-complexity", "1.5", "--resource-factor", "0.75", "--resource-strength", "0.2"]


def test_the_default_is_the_design_of_48_cells_with_20_jobs(tmp_path):
    files = run("generate", "progen", "--count", 1, "--out", tmp_path / "a" / "b", "--json").json
    assert [ss.read(file) for file in files["files"]] == ss.progen_design(20, per_cell=1)


@pytest.mark.parametrize("format", ["json", "sm", "rcp"])
def test_the_files_have_the_parameters_asked_for(tmp_path, format):
    ran = run("generate", "progen", "--jobs", 30, *CELL, "--format", format, "--out", tmp_path)
    assert ran.out == f"Wrote 10 files to {tmp_path}.\n"
    projects = [ss.read(file) for file in tmp_path.glob(f"*.{format}")]
    assert len(set(projects)) == 10
    for project in projects:
        assert len(project.jobs) == 32 and measures.network_complexity(project) == 1.5
        assert measures.resource_factor(project) == pytest.approx(0.75)
        for capacity, least, peak in measures.capacity_ranges(project):
            assert abs(capacity - least - 0.2 * (peak - least)) <= 0.5


def test_job_shops_keep_their_laws_and_share_routes_across_uncertainties(tmp_path):
    flags = ["--size", 3, "--count", 1, "--uncertainty", "0.1,1", "--out", tmp_path, "--json"]
    calm, wild = map(ss.read, run("generate", "jobshop", *flags).json["files"])
    assert [(j.duration, j.demands) for j in calm.jobs] == [
        (j.duration, j.demands) for j in wild.jobs
    ]
    assert [calm, wild] == ss.jobshop_design(3, 1, uncertainties=[0.1, 1]) and calm != wild


def test_a_repeat_is_harmless_and_another_seed_replaces_nothing(tmp_path):
    command = ["generate", "progen", *CELL, "--count", 1, "--out", tmp_path]
    assert run(*command).status == run(*command).status == 0
    (file,) = tmp_path.iterdir()
    before = file.read_bytes()
    refused = run(*command, "--seed", 1)
    assert refused.status == 2 and "another project" in refused.err and file.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["progn"], 'Did you mean "progen"'),
        (["progen", "--size", 4], "belongs to generate jobshop"),
        (["progen", "--resource-factor", "0.5;1"], "takes numbers"),
        (["progen", "--resource-factor", "2"], "between 0 and 1"),
        (["jobshop", "--count", 0], "from 1 to"),
        (["jobshop", "--size", 2, "--format", "taillard"], "only be read"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, arguments, cause):
    ran = run("generate", *arguments, "--out", tmp_path / "set")
    assert ran.status == 2 and cause in ran.err and not (tmp_path / "set").exists()


def test_multi_mode_files_and_what_info_says_of_them(tmp_path):
    flags = ["--modes", 3, "--nonrenewable", 1, "--nonrenewable-strength", "0,1", "--count", 1]
    ran = run("generate", "progen", *CELL, *flags, "--format", "mm", "--out", tmp_path, "--json")
    scarce, plenty = ran.json["files"]
    assert scarce.endswith("j20_nc1.5_rf0.75_rs0.2_m3_nf1_ns0_1.mm")
    for file, end in ((scarce, "least"), (plenty, "most")):
        facts = run("info", file, "--json").json
        assert facts["nonrenewable"]["N1"]["limit"] == facts["nonrenewable"]["N1"][end]
        assert len(facts["modes"]["2"]) == 3
    assert "N1: non-renewable" in run("info", scarce).out
    refused = run("generate", "progen", *CELL, *flags, "--format", "sm", "--out", tmp_path)
    assert refused.status and "cannot hold several modes" in refused.err
