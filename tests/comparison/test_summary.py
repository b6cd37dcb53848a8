from pathlib import Path

import numpy as np
from scipy import stats

from stochsched.comparison.exports import results_csv
from stochsched.comparison.outcome import Comparison
from stochsched.comparison.plots import plot_comparison
from stochsched.comparison.results import Run
from stochsched.comparison.summary import summary_lines
from stochsched.comparison.variants import Variant

SETTINGS = {"search": {}, "reading": {}}


def comparison_of(runs):
    instances = tuple(dict.fromkeys(run.instance for run in runs))
    variants = tuple(dict.fromkeys(run.variant for run in runs))
    return Comparison(Path(), SETTINGS, instances, variants, tuple(runs))


def solved(instance, policy, value, status="optimal", durations=None):
    fields = {"objective": value / 2, "validation_objective": value, "seconds": 1.0}
    return Run(str(instance), policy, "auto", durations, status, **fields)


def test_differences_are_paired_and_have_students_interval():
    es, linear = np.array([10.0, 200, 35, 80]), np.array([9.0, 198, 35, 81])
    runs = [solved(k, "es", value) for k, value in enumerate([*es, 1000.0])]
    runs += [solved(k, "linear", v, "optimal" if k else "feasible") for k, v in enumerate(linear)]
    runs.append(Run("4", "linear", "auto", None, "error", error="broken"))
    lines = list(summary_lines(comparison_of(runs)))
    fresh, proved = ([c.strip() for c in line.split("|")[2:-1]] for line in lines if "−" in line)
    low, high = stats.ttest_rel(linear, es).confidence_interval()
    assert fresh[:2] == ["4", f"-0.500 ({low:+.3f} to {high:+.3f})"] and fresh[3] == "2/1/1"
    assert fresh[2].startswith(f"{np.mean(100 * (linear / es - 1)):+.3f}")
    assert proved[0] == "3" and proved[1].startswith("-0.167")
    assert next(line for line in lines if line.startswith("| es")).split()[-2] == "81.25"


def test_laws_are_paired_within_a_method():
    runs = [solved(0, "es", 10.0, durations="u1"), solved(0, "es", 12.0, durations="exp")]
    row = next(line for line in summary_lines(comparison_of(runs)) if "−" in line)
    assert "es, exp − es, u1" in row and "+20.000" in row


def test_zeros_and_empty_tables_are_drawn_and_summarised(tmp_path):
    never_late = comparison_of([solved(0, "es", 0.0), solved(0, "linear", 0.0)])
    empty = Comparison(Path(), SETTINGS, ("a",), (Variant("es", "auto", None),), ())
    for comparison in (never_late, empty):
        assert "nan" not in "".join(summary_lines(comparison))
        assert next(summary_lines(comparison)) == "# Comparison"
        plot_comparison(comparison, tmp_path / "proved.svg", tmp_path / "cost.svg")
    assert "Instances proved optimal, of 1" in (tmp_path / "proved.svg").read_text()


def test_users_text_stays_text():
    names = ["=1+1", "+x", "-x", "@x", "a;=1", "<b>\x1b[2J\n# x"]
    comparison = comparison_of([Run(n, "es", "auto", None, "error", error="no") for n in names])
    cells = [line.split(",")[0] for line in results_csv(comparison).splitlines()[1:]]
    assert cells == ["'=1+1", "'+x", "'-x", "'@x", "a;'=1", r"<b>\x1b[2J\n# x"]
    assert r"    <b>\x1b[2J\n# x, es: no" in summary_lines(comparison)
