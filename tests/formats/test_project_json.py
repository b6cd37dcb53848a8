import json
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stochsched as ss
from stochsched.formats.json import project_file as project_json
from stochsched.formats.json.strict_text import parse_json
from stochsched.formats.text.source import Source
from tests.formats.samples import read_text, refusal, refusal_of_edit, sample

VERSION_1 = ss.Project(
    [
        ss.Job("dig", ss.Pert(2, 3, 10), name="Excavación", crew=2),
        ss.Job("pour", 5, "dig", law=ss.Discrete({4: 0.75, 8: 0.25})),
        ss.Job(7, 1.5, "dig", grúa=0.5),
    ],
    {"crew": 3, "grúa": 0.5},
    lags=[ss.Lag("pour", "7", 2, 9, "finish")],
    forbidden_sets=[["pour", 7]],
    correlation={("dig", "pour"): 0.4},
    time_unit="days",
    calendar=ss.Calendar(date(2027, 3, 1), (0, 1, 5), (date(2027, 3, 2),), 9),
)


def again(project):
    content, warnings = project_json.write(project)
    assert not warnings and json.loads(content)["format"] == 1
    return read_text(content.decode())


def test_a_stored_file_of_version_1_opens():
    assert read_text(sample("project_v1.json")) == VERSION_1


def test_everything_survives_a_round_trip():
    assert again(VERSION_1) == VERSION_1
    other = replace(VERSION_1, correlation=0.3, calendar=ss.Calendar(), warnings=["left out"])
    assert again(other) == other and again(other).warnings == ("left out",)


amounts = st.floats(0.001, 1e5)
ranges = st.lists(amounts, min_size=3, max_size=3).map(sorted)
laws = st.one_of(
    amounts,
    st.builds(ss.Fixed, amounts),
    st.builds(ss.Gamma, amounts, amounts),
    st.builds(ss.Normal, amounts, amounts),
    st.builds(ss.Discrete, ranges),
    ranges.map(lambda r: ss.Uniform(*r[:2])),
    ranges.map(lambda r: ss.Triangular(*r)),
    ranges.map(lambda r: ss.Pert(*r)),
    ranges.map(lambda r: ss.Beta(*r, 2)),
)


@given(st.dictionaries(st.text().filter(str.strip), laws, min_size=1))
def test_any_ids_and_laws_survive_a_round_trip(jobs):
    project = ss.Project([ss.Job(id, law, name=id) for id, law in jobs.items()])
    assert again(project) == project


@pytest.mark.parametrize("frozen", [stats.lognorm(0.5, 1, scale=3), stats.poisson(4, 1)])
def test_scipy_laws_are_stored_by_name(frozen):
    law = again(ss.Project([ss.Job("a", frozen)])).laws[0]
    assert (law.mean, law.variance, law.support) == (frozen.mean(), frozen.var(), frozen.support())


def test_a_law_without_a_name_cannot_be_written():
    law = stats.rv_histogram(([1, 2], [0, 1, 2]))()
    with pytest.raises(ss.InputError, match='job "a": its law'):
        project_json.write(ss.Project([ss.Job("a", law)]))


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("describe", {}, "no distribution"),
        ("lognorm", {"sigma": 1}, "are s, loc"),
        ("lognorm", {"s": -1}, "does not accept"),
        ("norm", {}, "can be negative"),
    ],
)
def test_a_wrong_scipy_law_is_refused(name, parameters, cause):
    law = {"type": "scipy", "name": name, "parameters": parameters}
    assert cause in refusal(json.dumps({"jobs": [{"id": "a", "law": law}]}))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"format": 1', '"format": 5, "novelty": 0', 2, "newer"),
        ('"format": 1', '"format": true', 2, "version number"),
        ('"lags"', '"lag"', 11, 'Did you mean "lags"?'),
        ('"duration": 5', '"duraton": 5', 8, 'Did you mean "duration"?'),
        ('"duration": 5', '"duration": 5, "duration": 6', 8, "twice"),
        ('"duration": 5', '"duration": "5"', 8, "must be a number"),
        ('"duration": 5', '"duration": -5', 8, "negative"),
        ('"duration": 5', '"duration": NaN', 8, "NaN"),
        ('"duration": 5', '"duration": 1e999', 8, "too large"),
        ('"duration": 5', '"duration": ' + "9" * 5000, 8, "too large"),
        ('"duration": 5', '"duration": ' + "[" * 5000, 8, "nested"),
        ('"duration": 5,', '"duration": 5', 8, "not valid JSON"),
        ('"duration": 1.5, ', "", 9, '"duration" is missing'),
        ("Excavación", "\\ud800", 7, "half of a character"),
        ("0.4}", "0.4,}", 13, "comma"),
        ("0.4}", "0.4} // why", 13, "no comments"),
        ('"low": 2', '"low": 4', 7, "out of order"),
        ('"after": "dig"', '"after": "dug"', 8, 'Did you mean "dig"?'),
        ('"id": "dig"', '"id": "dig", "after": 7', 7, "cycle"),
        ('[["pour", 7]]', '[["pour", 8]]', 12, '"8"'),
        ("0.4", "4", 13, "from -1 to 1"),
        ('"2027-03-01"', '"soon"', 4, "soon"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_wrong_file_is_refused_at_its_line(old, new, line, cause):
    message = refusal_of_edit("project_v1.json", old, new)
    assert message.startswith(f"project_v1.json, line {line}: ") and cause in message


def test_a_policy_is_not_taken_for_a_project():
    assert "holds a policy" in refusal('{"format": 1, "class": "es", "waits": []}')


def test_braces_in_text_do_not_disturb_the_lines():
    top = parse_json(Source("f", b'{"a": "}{\\"[:",\n"b": [\n{"c"\n: {}}]}'))
    assert top == {"a": '}{"[:', "b": [{"c": {}}]}
    assert (top.place("b"), top["b"][0].line, top["b"][0]["c"].line) == ("f, line 2", 3, 4)
