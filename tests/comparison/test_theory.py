from dataclasses import replace

import stochsched as ss
from stochsched.comparison.summary import summary_lines
from stochsched.comparison.variants import Variant
from tests.comparison.test_summary import comparison_of, solved


def test_the_summary_names_each_instance_on_which_a_wider_class_lost():
    values = {"near": (10, 9, 8), "odd": (10, 11, 8), "worse": (10, 9, 20), "tied": (7, 7, 7)}
    runs = [
        solved(name, policy, value, "feasible")
        for name, row in values.items()
        for policy, value in zip(("es", "preselective", "linear"), row, strict=True)
    ]
    runs += [solved(name, "job-based", 12, "feasible") for name in values]
    named = [line.strip() for line in summary_lines(comparison_of(runs)) if " ends at " in line]
    assert named == [
        "worse: linear ends at 10, above job-based at 6",
        "odd: preselective ends at 5.5, above linear at 4",
        "near: preselective ends at 4.5, above linear at 4",
        "odd: preselective ends at 5.5, above es at 5",
    ]


def test_a_bound_that_rests_on_a_rule_is_refuted_by_a_better_policy_of_its_class():
    ruled, runs = Variant("auto", "auto", None, rules="Mine"), []
    cases = {"lost": (8, "linear"), "tied": (10, "linear"), "wider": (8, "preselective")}
    for name, (value, kind) in cases.items():
        runs.append(replace(solved(name, "auto", value, "feasible"), policy_class=kind))
        own = replace(solved(name, "auto", 10), lower_bound=5.0, policy_class="linear")
        runs.append(replace(own, rests_on=("Mine",)).as_asked(ruled))
    found = comparison_of(runs)
    named = [line.strip() for line in summary_lines(found) if "has the bound" in line]
    assert named == ["lost: auto with Mine has the bound 5, but auto found 4"]
    assert "auto with Mine (refuted) &" in found.to_latex()
    assert "refuted" not in comparison_of(runs[2:]).to_latex()


def test_the_chance_of_breaking_a_lag_is_a_column_and_a_table(tmp_path):
    jobs = [ss.Job("a", ss.Uniform(0, 4)), ss.Job("b", 1, after="a")]
    project = ss.Project(jobs, lags=[ss.Lag("a", "b", 0, 3)], name="pair")
    found = ss.compare([project], node_limit=20, validate=4000, workers=1, out=tmp_path / "out")
    assert abs((share := found.runs[0].failure_probability) - 0.25) < 0.03
    assert f"{share:.2%}" in (tmp_path / "out/summary.md").read_text("utf-8")
