import json
from pathlib import Path

import pytest

from stochsched import InputError, JobBasedPolicy, load_policy, read
from stochsched.policies.policy_file import POLICY_CLASSES

STORED = Path(__file__).parents[1] / "stored"
STARTS = {
    "es": [0, 0, 3, 5, 9],
    "linear": [0, 2, 0, 5, 9],
    "preselective": [0, 2, 0, 5, 9],
    "pos": [0, 3.5, 1.5, 6.5, 10.5],
    "job-based": [0, 0, 7, 3, 9],
    "resource-based": [0, 0, 3, 5, 9],
}


@pytest.mark.parametrize("name", POLICY_CLASSES)
def test_a_stored_policy_still_means_the_same_and_is_written_back(name, tmp_path):
    project, path = read(STORED / "small.sm"), STORED / "policies_v1" / f"{name}.json"
    policy = load_policy(path, project)
    assert policy.violation(project) is None
    assert policy.simulate(project).starts[:, 0].tolist() == STARTS[name]
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_a_stored_list_still_defines_its_waits(tmp_path):
    project, path = read(STORED / "small.sm"), STORED / "policies_v2" / "linear.json"
    policy = load_policy(path, project)
    by_order = policy.from_order(project, policy.order)
    assert policy.simulate(project).starts[:, 0].tolist() == STARTS["linear"]
    assert by_order.simulate(project).starts[:, 0].tolist() == STARTS["linear"]
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_a_stored_policy_with_lags_still_means_the_same(tmp_path):
    project, path = read(STORED / "small.sm"), STORED / "policies_v2" / "pos.json"
    policy = load_policy(path, project)
    assert policy.simulate(project).starts[:, 0].tolist() == [0, 3, 1, 7.5, 11.5]
    policy.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(path.read_text())


def test_any_text_serves_as_an_id(tmp_path):
    policy = JobBasedPolicy(['say "a"', "Straße\n2", "屋根", "\\"])
    policy.save(tmp_path / "policy.json")
    assert load_policy(tmp_path / "policy.json") == policy


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 4, "novelty": 1}, "line 2: .*format 4.*Upgrade"),
        ({"format": "1"}, '"format": 1'),
        ({"class": "linar"}, 'line 3: .*Did you mean "linear"'),
        ({"wait": []}, '"wait"'),
        ({"order": ["1"]}, "leaves out"),
        ({"class": "es", "order": ["1"]}, '"order"'),
        ({"waits": {}}, "must be a list"),
        ({"waits": [{"job": "2"}]}, "needs both"),
        ({"waits": [{"job": "2", "for_any": []}]}, "empty"),
        ({"waits": [{"job": "2", "for_any": [None]}]}, "must be text"),
        ({"waits": [{"job": "2", "for_any": ["9"]}]}, "line 5: .*another project"),
        ({"class": "es", "waits": [{"job": "2", "for_any": ["3", "4"]}]}, "names one"),
        ({"class": "job-based"}, 'needs an "order"'),
        ({"class": "job-based", "order": ["1", "2"]}, "leaves out"),
        ({"class": "job-based", "order": ["1", "1"]}, "twice"),
        ({"class": "pos", "release": {"2": -1}}, "line 4: .*negative"),
        ({"class": "pos", "lags": [{"before": "2"}]}, 'both "before" and "after"'),
        ({"class": "pos", "lags": [{"before": 2, "after": 3, "minimum": -1}]}, "zero or more"),
        ({"class": "pos", "lags": [{"before": 2, "after": 3, "minimum": "1"}]}, "not a number"),
        ({"class": "pos", "lags": [{"before": 2, "after": 3, "maximum": 1}]}, '"maximum"'),
        ({"class": "pos", "lags": [{"before": 2, "after": 3, "anchor": "end"}]}, "anchor"),
        ({"class": "pos", "lags": [[2, 3]]}, "must look like"),
        ({"class": "pos", "release": {"2": "soon"}}, "must be a number"),
        ({"class": "pos", "release": {"2": None}}, "must be a number, as in"),
        ({"made_for": "0123"}, "line 4: .*another project"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, changes, message):
    path = tmp_path / "policy.json"
    path.write_text(json.dumps({"format": 1, "class": "linear"} | changes, indent=1))
    with pytest.raises(InputError, match=message) as refusal:
        load_policy(path, read(STORED / "small.sm"))
    assert "policy.json, line" in str(refusal.value)
