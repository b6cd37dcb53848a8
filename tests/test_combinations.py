"""Every class × algorithm × objective × kind of project works, or names a way out that does."""

import json
import re
from dataclasses import replace
from itertools import combinations_with_replacement, product
from pathlib import Path

import pytest

import stochsched as ss
from stochsched.solvers.catalogue import ALGORITHMS, POLICY_CLASSES, capability_table

PAGE = Path(__file__).parents[1] / "docs" / "policy-classes.md"
CLASSES = ("auto", *POLICY_CLASSES)
SAMPLED = ("mean", "quantile:0.9", "cvar:0.8", "late:11", "tardiness:9")
FROM_THE_LAWS = ("robust:0.1", "worst-case-mean", "budgeted:1")
ADVICE = re.compile(r"--(policy|algorithm|objective) ([\w:.-]*\w)")


def job(id, mean, after=(), **units):
    return ss.Job(id, ss.Triangular(mean / 2, mean, 1.5 * mean) if mean else 0, after, **units)


def crewed(scale=1, **keywords):
    rows = [("a", 3, "", 2), ("b", 2, "", 2), ("c", 4, "", 1), ("d", 3, "a", 1), ("e", 2, "b", 2)]
    jobs = [job(id, scale * mean, list(after), crew=crew) for id, mean, after, crew in rows]
    return ss.Project(jobs, {"crew": 3}, **keywords)


PROJECTS = {
    "cumulative": crewed(),
    "no resources": ss.Project([job("a", 3), job("b", 5), job("c", 4, "a")]),
    "job shop": ss.Project(
        [job("a", 3, x=1), job("b", 4, "a", y=1), job("c", 5, y=1), job("d", 2, "c", x=1)],
        {"x": 1, "y": 1},
    ),
    "minimum lags": crewed(lags=[ss.Lag("a", "e", minimum=2)]),
    "maximum lags": crewed(lags=[ss.Lag("a", "d", minimum=0, maximum=9)]),
    "calendars": crewed(
        calendar=ss.Calendar("2027-03-01"), calendars=ss.Calendars({"b": "mon-sun"})
    ),
    "correlated": crewed(correlation=0.5),
    "one job": ss.Project([job("a", 3, crew=1)], {"crew": 1}),
    "no jobs": ss.Project([]),
    "all durations zero": crewed(scale=0),
}
GUARANTEES, NOT_THE_MEAN = "`robust`, `worst-case-mean`", "other objectives than the mean"
NETWORK = "Projects other than job shops"
NEEDS = {
    "cumulative": [NETWORK],
    "correlated": [NETWORK],
    "minimum lags": [NETWORK, "Minimum lags"],
    "maximum lags": [NETWORK, "Minimum lags", "Maximum lags"],
    "calendars": [NETWORK, "Calendars"],
}


def solve(project, **request):
    return ss.solve(project, scenarios=16, validate=32, node_limit=12, threads=1, **request)


def without_times(result):
    return result.objective, result.lower_bound, result.nodes, result.policy, result.validation.mean


def check_works(project, request, folder):
    result = solve(project, **request)
    assert result.status in ("optimal", "feasible")
    assert request["policy"] in ("auto", result.policy.policy_class)
    assert result.lower_bound is None or result.lower_bound <= result.objective
    assert result.status == "feasible" or result.lower_bound >= result.objective * (1 - 1e-5)
    path = folder / "answer.json"
    path.write_text(json.dumps(result.to_json(), allow_nan=False))
    again = ss.evaluate(
        project,
        ss.load_policy(path, project),
        objective=request["objective"],
        scenarios=ss.sample(project, 16, 0, "latin"),
    )
    assert again.feasible
    assert again.validation.objective == pytest.approx(result.objective, rel=1e-5)
    return result


def advice_for(project, request):
    with pytest.raises(ss.UnsupportedError) as refusal:
        solve(project, **request)
    return dict(ADVICE.findall(str(refusal.value)))


def documented():
    """From the page's table: each row's algorithms, its classes, and what it can do."""
    table = PAGE.read_text(encoding="utf-8").partition("## What goes with what")[2]
    header, *rows = (
        [cell.strip() for cell in line[1:-1].split("|")]
        for line in table.splitlines()
        if line.startswith("| `")
    )
    return [
        (
            re.findall("`(.+?)`", row[0]),
            re.findall("`(.+?)`", row[1]),
            {need for need, cell in zip(header, row, strict=True) if cell == "yes"}
            | ({NOT_THE_MEAN} - set(row[-1].split(", "))),
        )
        for row in rows
    ]


def is_promised(table, needs, policy, algorithm):
    """`--algorithm auto` may be any row's. A named algorithm implies its class."""
    return any(
        (algorithm == "auto" or algorithm in algorithms)
        and (policy in classes or (policy == "auto" and algorithm != "auto"))
        and needs <= can
        for algorithms, classes, can in table
    )


def serves(table, kind, policy, algorithm, objective):
    if objective.startswith("robust") and kind == "correlated":
        return False
    guarantee = "`budgeted`" if objective.startswith("budgeted") else GUARANTEES
    needs = set(NEEDS.get(kind, ())) | ({guarantee} if objective in FROM_THE_LAWS else set())
    return is_promised(table, needs, policy, algorithm)


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
@pytest.mark.parametrize("kind", PROJECTS)
def test_what_the_manual_promises_works_and_the_rest_names_a_way_out(kind, algorithm, tmp_path):
    project, table = PROJECTS[kind], documented()
    for policy, objective in product(CLASSES, SAMPLED + FROM_THE_LAWS):
        request = {"policy": policy, "algorithm": algorithm, "objective": objective}
        if serves(table, kind, **request):
            implied = algorithm != "auto" and "auto" not in ALGORITHMS[algorithm].classes
            if policy != "auto" and objective != "mean" and implied:
                continue  # The class is implied, so this is the run with `auto` again.
            result = check_works(project, request, tmp_path)
            if objective == "mean":
                assert without_times(solve(project, **request)) == without_times(result), request
            continue
        advised = request | advice_for(project, request)
        if kind == "calendars" and objective in FROM_THE_LAWS:
            continue  # No algorithm can do both, as the refusal says.
        # Correlation rules out a robust objective whatever else is mended, and is told next.
        if kind == "correlated" and advised["objective"].startswith("robust"):
            advised |= advice_for(project, advised)
        assert serves(table, kind, **advised), (request, advised)


def test_the_manual_has_the_table_that_the_declarations_give():
    assert capability_table() in PAGE.read_text(encoding="utf-8")


class NeverPrunes:
    def dominated(self, node):
        return False


class Worst:
    def value(self, makespans, probabilities):
        return float(makespans.max())


# Each column of the table, as a change to a job shop or to the request.
COLUMNS = {
    "Calendars": ({"calendars": ss.Calendars({"c": "mon-sun"})}, {}),
    "Release dates": ({"calendars": ss.Calendars(release={"c": "2027-03-03"})}, {}),
    "`budgeted`": ({}, {"objective": "budgeted:1"}),
    "Minimum lags": ({"lags": [ss.Lag("a", "d", minimum=2)]}, {}),
    NETWORK: ({"forbidden_sets": [["a", "b", "c"], ["b", "d"]]}, {}),
    GUARANTEES: ({}, {"objective": "worst-case-mean"}),
    "Your objective": ({}, {"objective": Worst()}),
    "Your rules": ({}, {"rules": [NeverPrunes()]}),
    "Other measures than the makespan": ({}, {"measure": "weighted-completion"}),
    "Simulation limit": ({}, {"simulation_limit": 300}),
}


@pytest.mark.parametrize("pair", list(combinations_with_replacement(COLUMNS, 2)), ids=" + ".join)
def test_two_needs_are_served_just_where_one_row_has_both(pair):
    (changes, asked), (more_changes, more) = (COLUMNS[need] for need in pair)
    if pair[0] != pair[1] and (asked | changes).keys() & (more | more_changes).keys():
        return  # A request has one objective, and a project one field for its calendars.
    project = replace(PROJECTS["job shop"].with_calendar("2027-03-01"), **changes | more_changes)
    needs, table = {*pair, *([NETWORK] if changes | more_changes else [])}, documented()
    requests = [("auto", algorithm) for algorithm in ALGORITHMS]
    for policy, algorithm in [*requests, *((policy, "auto") for policy in CLASSES)]:
        request = {"policy": policy, "algorithm": algorithm, **asked | more}
        if is_promised(table, needs, policy, algorithm):
            assert solve(project, **request).policy, request
        else:
            with pytest.raises(ss.UnsupportedError):
                solve(project, **request)
