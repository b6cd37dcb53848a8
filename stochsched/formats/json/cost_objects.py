"""Costs, responses to risks, and the brief, in our JSON format."""

from dataclasses import asdict, fields
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.json.fields import placed, value, values
from stochsched.formats.json.law_objects import law_object, read_law
from stochsched.formats.json.strict_text import JsonObject
from stochsched.instances.brief import Brief
from stochsched.instances.calendars.working_days import parse_date
from stochsched.instances.costs import Cost, Costs, Event, Span, checked_amount
from stochsched.instances.uncertainty.laws import checked_duration
from stochsched.instances.uncertainty.risks import Response

_ENDS = ("finish", "start")


def law_or_number(item: JsonObject, key: str) -> Any:
    if isinstance(item.get(key), JsonObject):
        return read_law(item[key])
    return value(item, key, "a number", None)


def read_cost(owner: JsonObject) -> Cost | None:
    """That of a job or a mode."""
    with placed(owner.place("cost")):
        if not isinstance(item := owner.get("cost"), JsonObject):
            return None if item is None else Cost(value(owner, "cost", "a number"))
        item.check_keys(("fixed", "per_day", "law"), "a cost")
        law = read_law(value(item, "law", "an object")) if item.get("law") is not None else None
        fixed = value(item, "fixed", "a number", law.mean if law else 0)
        return Cost(fixed, value(item, "per_day", "a number", 0), law=law)


def cost_object(cost: Cost | None) -> Any:
    if cost is None or not (cost.per_day or cost.law):
        return cost and cost.fixed
    law = cost.law and law_object(cost.law)
    return {"fixed": cost.fixed, "per_day": cost.per_day or None, "law": law}


def read_costs(item: JsonObject | None, jobs: dict[str, Cost]) -> Costs | None:
    if item is None:
        return Costs(jobs) if jobs else None
    item.check_keys(("overhead", "budget", "spent", "spans", "currency"), "the costs")
    with placed(item.place()):
        return Costs(
            jobs,
            overhead=value(item, "overhead", "a number", 0),
            budget=value(item, "budget", "a number", None),
            spent=value(item, "spent", "a number", 0),
            spans=map(_read_span, values(item, "spans", "an object")),
            currency=value(item, "currency", "text", ""),
        )


def _read_span(item: JsonObject) -> Span:
    item.check_keys(Span._fields, "a span")
    first, last = (tuple(map(_read_event, values(item, k, "an object"))) for k in ("first", "last"))
    times = (value(item, key, "a number", None) for key in ("since", "until"))
    since, until = (None if time is None else checked_duration(time, "a time") for time in times)
    per_day = checked_amount(value(item, "per_day", "a number"), "the cost per day")
    return Span(value(item, "name", "text", ""), per_day, first, last, since, until)


def _read_event(item: JsonObject) -> Event:
    item.check_keys(("job", "at"), "an event")
    if (end := value(item, "at", "text")) not in _ENDS:
        raise InputError(f'"at" is "start" or "finish", not {quoted(end)}.', item.place("at"))
    return Event(str(value(item, "job", "an id")), end == "start")


def costs_object(costs: Costs) -> dict[str, Any]:
    """All but the jobs' own."""
    spans = [
        span._asdict()
        | {
            key: [{"job": id, "at": _ENDS[is_start]} for id, is_start in getattr(span, key)]
            for key in ("first", "last")
        }
        for span in costs.spans
    ]
    return {
        "overhead": costs.overhead,
        "budget": costs.budget,
        "spent": costs.spent or None,
        "currency": costs.currency or None,
        "spans": spans or None,
    }


def read_response(item: JsonObject | None) -> Response | None:
    if item is None:
        return None
    item.check_keys(("probability", "size", "cost", "price"), "a response")
    with placed(item.place()):
        return Response(
            value(item, "probability", "a number", None),
            law_or_number(item, "size"),
            cost=law_or_number(item, "cost"),
            price=value(item, "price", "a number", 0),
        )


def response_object(response: Response) -> dict[str, Any]:
    size, cost = (law and law_object(law) for law in (response.size, response.cost))
    return {
        "probability": response.probability,
        "size": size,
        "cost": cost,
        "price": response.price,
    }


def read_brief(item: JsonObject | None) -> Brief | None:
    if item is None:
        return None
    keys = [field.name for field in fields(Brief)]
    item.check_keys(keys, "the brief")
    texts = {k: value(item, k, "text", "") for k in keys if k not in ("deadline", "milestones")}
    with placed(item.place("deadline")):
        if isinstance(deadline := item.get("deadline"), str):
            deadline = parse_date(deadline)
        elif deadline is not None:
            deadline = checked_duration(value(item, "deadline", "a number"), "the deadline")
    return Brief(deadline=deadline, milestones=tuple(values(item, "milestones", "text")), **texts)


def brief_object(brief: Brief) -> dict[str, Any]:
    found = {key: given for key, given in asdict(brief).items() if given not in ("", (), None)}
    if not isinstance(brief.deadline, float | int | None):
        found["deadline"] = str(brief.deadline)
    return found
