import json
import pickle
from datetime import date

import networkx as nx
import pytest

import stochsched as ss
from tests.comparison.watching import ROOT

JOBS = [ss.Job("a", ss.Pert(1, 2, 6), weight=1), ss.Job("b", 2, "a", weight=2), ss.Job("c", 1)]
PROJECT = ss.Project(
    JOBS, {"weight": 2}, weights={"a": 2.5, "b": 0}, due={"b": 4, "c": "2027-03-05"}
)


def table(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    return ss.read(tmp_path / "plan.csv")


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_weights_and_due_times_survive_a_file_beside_a_resource_of_that_name(extension, tmp_path):
    ss.write(PROJECT, tmp_path / f"plan.{extension}")
    again = ss.read(tmp_path / f"plan.{extension}")
    assert again.weights == {"a": 2.5, "b": 0} and again.due == {"b": 4, "c": date(2027, 3, 5)}
    assert again["b"].demands == {"weight": 2}


def test_only_a_project_that_needs_it_gets_the_second_format(tmp_path):
    ss.write(PROJECT, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 2
    stored = ss.read(ROOT / "tests" / "stored" / "project_v2_weights.json")
    assert (stored.weights, stored.due) == (PROJECT.weights, PROJECT.due)
    plain = ss.Project([ss.Job("a", 1)], weights={"a": 2})
    assert "weights" in " ".join(ss.write(plain, tmp_path / "plan.rcp"))
    assert pickle.loads(pickle.dumps(PROJECT)) == PROJECT != ss.Project(JOBS, {"weight": 2})


def test_columns_as_people_type_them(tmp_path):
    project = table(tmp_path, "ID;Duration;Weight;Due (weeks)\na;3;1,5;2\nb;2;;3d\n")
    assert (project.weights, project.due) == ({"a": 1.5}, {"a": 10, "b": 3})
    other = table(tmp_path, "id,duration,weight,due date\na,3,heavy,soon\nb,2,light,2027-03-01\n")
    assert not other.weights and not other.due and "due date" in " ".join(other.warnings)
    with pytest.raises(ss.InputError, match='row 3: under "weight"'):
        table(tmp_path, "id,duration,weight\na,3,2\nb,2,-1\n")


@pytest.mark.parametrize(
    "wrong", [{"weights": {"z": 1}}, {"weights": {"a": -1}}, {"due": {"a": None}}, {"due": [1]}]
)
def test_wrong_weights_and_due_times_are_refused(wrong):
    with pytest.raises(ss.InputError):
        ss.Project(JOBS, {"weight": 2}, **wrong)


def test_a_graph_holds_the_whole_project():
    graph = PROJECT.to_networkx()
    assert list(graph.edges) == [("a", "b")] and graph.nodes["b"]["demands"] == {"weight": 2}
    assert ss.from_networkx(graph) == PROJECT
    assert ss.Project.from_networkx(graph, {"weight": 5}).capacities == {"weight": 5}
    graph.add_edge("b", "a")
    bare = nx.DiGraph([(1, 2)])
    for wrong, cause in ((graph, "cycle"), (bare, "duration"), (nx.Graph(), "DiGraph")):
        with pytest.raises(ss.InputError, match=cause):
            ss.from_networkx(wrong)
