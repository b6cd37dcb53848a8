"""An answer's main figures, as the page lists them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stochsched.analysis.slippage import data_date
from stochsched.app.inputs import Inputs
from stochsched.app.tables import digests
from stochsched.execution.advising import Advice
from stochsched.instances.calendars.moments import date_of
from stochsched.instances.project import Project
from stochsched.report.answer import Answer
from stochsched.report.decisions import with_way
from stochsched.report.wording import (
    chance,
    day,
    gain_heading,
    gain_size,
    moment,
    money,
    obstacles,
    title_of,
)
from stochsched.solvers.result import Result

_LEVELS = np.linspace(0.005, 0.995, 100)
_MOST_WAITING = 200


def of_answer(answer: Answer, inputs: Inputs) -> dict[str, Any]:
    leading, project, document = answer.leading, answer.project, inputs.document
    forecast, cost = leading.forecast, leading.outlook and leading.outlook.cost
    assert forecast
    estimate, today = forecast.estimate, data_date(project)
    figures = {f"P{100 * p:g}": moment(project, estimate.quantiles[p]) for p in (0.5, 0.8)}
    if forecast.chance is not None:
        figures["Meeting the deadline"] = chance(forecast.chance, estimate.scenarios)
    if cost:
        figures["Cost, P80"] = money(project, cost.quantiles[0.8])
    ended = [t for t in map(estimate.quantile, _LEVELS.tolist()) if math.isfinite(t)]
    days = [date_of(project, time) for time in ended]
    return {
        "file": document["updates"][document["current"]]["name"],
        "data_date": today and day(today),
        "figures": figures,
        "scenarios": estimate.scenarios,
        "is_on_links_alone": leading is not answer,
        "curve": [str(when) for when in days] if all(days) else ended,
        "inputs": digests(document),
    } | ({"advice": _advice(project, answer.advice)} if answer.advice else {})


def gain_sentences(project: Project, result: Result) -> Iterator[str]:
    what = gain_heading(result.objective_name)
    for name, one in (result.capacity_gains or {}).items():
        gain = "by nothing that stands out" if one.is_noise else f"by {gain_size(project, one)}"
        yield f"Without planned starts, one more unit of “{name}” lowers the {what} {gain}."


def _advice(project: Project, advice: Advice) -> dict[str, Any]:
    waiting = list(advice.waiting.items())
    return {
        "now": moment(project, advice.now, morning=True),
        "start_now": [with_way(project, id) for id in advice.start_now],
        "running": [title_of(project, id) for id in advice.running],
        "ask_again": None if advice.next_time is None else moment(project, advice.next_time, True),
        "waiting": [
            [title_of(project, id), obstacles(project, why)] for id, why in waiting[:_MOST_WAITING]
        ],
        "more": max(0, len(waiting) - _MOST_WAITING),
    }
