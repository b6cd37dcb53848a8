"""The report, as text and in a browser."""

import io
import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import stochsched as ss
from stochsched.instances.recorded import Recorded, RecordedTask
from stochsched.report import charts, page, task_tree
from tests.reference.policies import CLASSES, some_policy
from tests.reference.projects import random_project
from tests.report.browser import chromium, measured

HOUSE = Path(ss.__file__).parent / "examples" / "house.csv"
NAMES = ["<script>alert(1)</script>", "=1+1", "[red]", "$x^$", "{{ 7*7 }}", "屋根の工事", "</svg>"]

LAYOUT = """page => {
  const box = node => node.getBoundingClientRect(), clipped = [], overlapping = [];
  for (const chart of page.querySelectorAll("svg")) {
    const texts = [...chart.querySelectorAll("text")], frame = box(chart), boxes = texts.map(box);
    boxes.forEach((a, i) => {
      if (a.left < frame.left || a.right > frame.right || a.top < frame.top - 1
          || a.bottom > frame.bottom + 1) clipped.push(texts[i].textContent);
      if (boxes.slice(0, i).some(b => a.left < b.right && b.left < a.right
          && a.top + 2 < b.bottom && b.top + 2 < a.bottom)) overlapping.push(texts[i].textContent);
    });
  }
  const labels = [...page.querySelectorAll("#tree .name")];
  return {
    clipped, overlapping,
    labels: labels.map(label => label.firstChild.textContent.trim()),
    smallest: Math.min(...labels.map(label => box(label).height)),
    text: page.body.innerText,
    active: page.querySelectorAll(
      "script ~ script, main script, img, iframe, [src], [href^=http]").length,
    scrolls: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  };
}"""


def in_order(project):
    return ss.JobBasedPolicy([project.ids[job] for job in project.order()])


def written(folder, project, policy=None, **keywords):
    found = ss.evaluate(project, policy or in_order(project), scenarios=500)
    ss.write_report(folder / "page.html", project, found, **keywords)
    return folder / "page.html"


def words(path):
    return " ".join(unescape(re.sub("<[^>]*>", " ", path.read_text(encoding="utf-8"))).split())


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(charts, "_svg", lambda *_, **__: "")


def test_in_a_browser_names_stay_text_and_nothing_collides(tmp_path):
    house = ss.read(HOUSE).with_calendar("2027-03-01")
    names = [*NAMES, "A VERY LONG NAME IN CAPITALS " * 5]
    jobs = [replace(job, name=name) for job, name in zip(house.jobs, names, strict=False)]
    more = [ss.Job(n, ss.Pert(1, 2, 4), demands={NAMES[3]: 1}) for n in range(30)]
    project = replace(
        house,
        jobs=(*jobs, *house.jobs[len(jobs) :], *more),
        capacities={**house.capacities, NAMES[3]: 5},
        name=NAMES[0],
        warnings=(NAMES[0],),
    )
    found = measured(written(tmp_path, project, deadline="2027-07-30"), LAYOUT)
    assert {*map(str.strip, names), *(job.id for job in more)} <= set(found["labels"])
    assert all(name in found["text"] for name in NAMES)
    assert (found["active"], found["clipped"], found["overlapping"]) == (0, [], [])
    assert found["smallest"] >= 11 and not found["scrolls"]
    assert not measured(tmp_path / "page.html", LAYOUT, width=400)["scrolls"]
    chromium(tmp_path, f"--print-to-pdf={tmp_path / 'page.pdf'}", (tmp_path / "page.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 8


USING = """page => {
  const seen = [], find = page.getElementById("find");
  const look = () => seen.push([...page.querySelectorAll(".task")]
    .filter(row => row.checkVisibility())
    .map(row => row.querySelector("small").textContent).join(""));
  const type = text => { find.value = text; find.dispatchEvent(new Event("input")); look(); };
  const click = which => { page.querySelector(which).click(); look(); };
  look(); click("[data-open=no]"); type("ETE"); type("roof"); type(""); click("[data-open=yes]");
  click("[data-column='2']"); click("[data-column='2']"); click("#grouped");
  return seen;
}"""


def outlined():
    jobs = [
        ss.Job("a", ss.Uniform(0, 8), name="Été"),
        ss.Job("b", ss.Uniform(0, 12.5), name="Dig"),
        ss.Job("ours", 0, "a", name="Our own"),
        ss.Job("c", 5.1, name=NAMES[0]),
    ]
    paths = {"a": (NAMES[0], "Ground"), "b": (NAMES[0], "Ground"), "c": ("Roof",)}
    tasks = {id: RecordedTask(outline=path) for id, path in paths.items()}
    return ss.Project(jobs, recorded=Recorded(tasks=tasks))


def test_in_a_browser_parts_open_and_tasks_are_found_and_sorted(tmp_path, no_charts):
    path = written(tmp_path, outlined(), ss.EarliestStartPolicy())
    assert "3 tasks" in words(path) and "Our own" not in words(path)
    assert measured(path, USING) == ["cab", "", "a", "c", "", "cab", "cab", "bac", "bca"]


def test_a_part_ends_with_its_last_task_and_is_critical_with_any():
    """The later of its two tasks ends by x with the chance x² / (8 · 12.5)."""
    part = ss.assess_risk(outlined(), ss.EarliestStartPolicy()).parts[NAMES[0], "Ground"]
    assert part.finish[1] == pytest.approx((100 / 2) ** 0.5, rel=0.03)
    assert part.criticality == pytest.approx(1 - 5.1**2 / 100, abs=0.03)


def test_the_answer_comes_first(tmp_path, no_charts):
    project = ss.Project([ss.Job("a", 2, law=ss.Uniform(0, 8))]).with_calendar("2027-03-01")
    text = words(written(tmp_path, project, deadline=9))
    assert text.index("80% chance of finishing by Tue 9 Mar 2027") < text.index("When will we")
    assert re.search(r"you would finish by Tue 2 Mar 2027\. The chance .{20,25} 2\d%", text)
    assert "Meeting the deadline over 99% Thu 11 Mar 2027" in text


@pytest.mark.parametrize("policy_class", CLASSES)
def test_every_rule_is_spelt_out(tmp_path, policy_class, no_charts):
    project = random_project(3, jobs=8).with_durations("u2")
    policy = some_policy(project, policy_class, 3)
    text = words(written(tmp_path, project, policy))
    assert " ".join(getattr(policy, "order", ())) in text
    for wait in getattr(policy, "waits", ()):
        assert f"{wait.job} until {wait.for_any[0]}" in text
    assert ("until time 4" in text) == (policy_class == "pos")
    assert ("has started" in text) == (policy_class == "resource-based")


def lagged(maximum):
    jobs = [ss.Job("a", ss.Uniform(2, 12)), ss.Job("b", 1, "a")]
    return ss.Project(jobs, lags=[ss.Lag("a", "b", 0, maximum)])


@pytest.mark.parametrize(
    ("project", "sentence"),
    [
        (ss.Project([]), "nothing left to do"),
        (ss.Project([ss.Job("a", 0, crew=1)], {"crew": 1}), "finishes within 0 periods"),
        (ss.Project([ss.Job("a", 3)]).with_calendar("2027-03-01"), "finishes by Wed 3 Mar 2027"),
        (ss.Project([ss.Job("a", ss.Uniform(0, 1e9))]).with_calendar("2027-03-01"), "within"),
        (lagged(11), "Very safe: 95% never"),
        (lagged(1), "is over 99%, so no finish is safe"),
    ],
)
def test_odd_projects_get_a_page_that_makes_sense(tmp_path, project, sentence):
    text = words(written(tmp_path, project, ss.PartialOrderSchedule(), deadline=5))
    assert sentence in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_a_large_project_is_cut_to_its_critical_tasks_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(task_tree, "MAX_BYTES", 1000)
    monkeypatch.setattr(page, "MAX_RULES", 2)
    jobs = [ss.Job("brief", 1), ss.Job("long", 9), ss.Job("last", 1, "long")]
    text = words(written(tmp_path, ss.Project(jobs)))
    gantt = text[text.index("When will each task") : text.index("What do we start")]
    assert "the 2 most critical of 3 tasks" in gantt and "last" in gantt and "brief" not in gantt
    assert "Only the first 2 of 3 are shown" in text


def test_an_infeasible_policy_has_no_report(tmp_path):
    project = ss.Project([ss.Job(id, 1, crew=1) for id in "ab"], {"crew": 1})
    with pytest.raises(ss.InputError, match="no feasible policy"):
        written(tmp_path, project, ss.EarliestStartPolicy())


def test_plots_draw_on_any_axis_whatever_the_names():
    jobs = [ss.Job("$x^$", ss.Uniform(0, 10), demands={"$y^$": 1})]
    project, policy = ss.Project(jobs, {"$y^$": 1}, time_unit="$z^$"), ss.EarliestStartPolicy()
    forecast = ss.Forecast(project, ss.evaluate(project, policy).validation, deadline=7)
    figure = Figure()
    curve, histogram, *others = figure.subplots(6)
    ss.plot_s_curve(curve, forecast)
    ss.plot_histogram(histogram, forecast)
    plots = (ss.plot_gantt, ss.plot_criticality, ss.plot_tornado, ss.plot_resource_use)
    for plot, axis in zip(plots, others, strict=True):
        plot(axis, ss.assess_risk(project, policy))
    figure.savefig(io.BytesIO(), format="png")
    times, chances = max(curve.lines, key=lambda line: len(line.get_xdata())).get_data()
    assert chances[1:-1] == pytest.approx([time / 10 for time in times[1:-1]], abs=0.02)
    late = [bar for bar in histogram.patches if bar.get_x() > 7]
    assert sum(bar.get_height() for bar in late) == pytest.approx(1 - forecast.chance, abs=1e-3)
