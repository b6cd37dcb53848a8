"""Reading the policy file, which `Policy.save` writes."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, cast

from stochsched.errors import InputError, quoted, suggestion
from stochsched.files import PathLike
from stochsched.formats.json.strict_text import JsonObject, parse_json
from stochsched.formats.text.record import located
from stochsched.formats.text.source import load
from stochsched.instances.job import Lag
from stochsched.instances.modes import checked_numbers
from stochsched.instances.project import Project
from stochsched.policies.job_based import JobBasedPolicy
from stochsched.policies.linear import LinearPolicy
from stochsched.policies.lookahead.lookahead_policy import LookaheadPolicy
from stochsched.policies.markov.markov_policy import MarkovPolicy, read_means
from stochsched.policies.partial_order_schedule import LAG_KEYS, PartialOrderSchedule
from stochsched.policies.policy import POLICY_FORMAT, Policy, check_known, checked_times
from stochsched.policies.resource_based import ResourceBasedPolicy
from stochsched.policies.rules import Wait
from stochsched.policies.stamps import Stamp
from stochsched.policies.waiting_classes import WAITING_CLASSES

POLICY_CLASSES: dict[str, type[Policy]] = {
    **WAITING_CLASSES,
    "job-based": JobBasedPolicy,
    "resource-based": ResourceBasedPolicy,
}
_ALL_CLASSES: dict[str, type[Policy]] = {
    **POLICY_CLASSES,
    "markov": MarkovPolicy,
    "lookahead": LookaheadPolicy,
}
_NEEDED = {"markov": "means", "lookahead": "base"}


def load_policy(path: PathLike, project: Project | None = None) -> Policy:
    """Read a policy file, or the output of `solve --json`. Check it against the project, if given.

    Parameters
    ----------
    path
        The JSON file.
    project
        If given, a policy that names other jobs is refused.

    Returns
    -------
    Policy
        Of the class that the file names.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> import stochsched as ss
    >>> path = Path(mkdtemp()) / "policy.json"
    >>> ss.JobBasedPolicy(["b", "a"]).save(path)
    >>> ss.load_policy(path)
    JobBasedPolicy(order=('b', 'a'))
    """
    source = load(path)
    data = parse_json(source)
    if isinstance(data, JsonObject) and "policy" in data and "class" not in data:
        if data["policy"] is None:
            raise InputError("the search that wrote this found no policy.", data.place("policy"))
        data = data["policy"]
    if not isinstance(data, JsonObject) or "class" not in data:
        raise InputError('this is not a policy file: it has no "class".', source.place(1))
    return _policy_from(data, project)


def _policy_from(data: JsonObject, project: Project | None) -> Policy:
    kind = _policy_class(data)
    names = [item.name for item in fields(kind) if not item.name.startswith("_")]
    data.check_keys(
        ["format", "class", "project", *names], f"a policy of the class {kind.policy_class}"
    )
    if "order" in names and "order" not in data and kind is not LinearPolicy:
        raise InputError(f'a {kind.policy_class} policy needs an "order".', data.place())
    if (needed := _NEEDED.get(kind.policy_class)) and needed not in data:
        raise InputError(f'a {kind.policy_class} policy needs "{needed}".', data.place())
    values: dict[str, Any] = {}
    for name in (name for name in names if name in data):
        try:
            values[name] = _READERS[name](data[name], project)
        except InputError as error:
            raise InputError(error.cause, error.place or data.place(name)) from None
    if "project" in data and values.get("made_for"):
        with located(data.place("project")):
            values["made_for"] = Stamp.from_json(values["made_for"], data["project"])
    try:
        policy = kind(**values)
        if project is not None:
            policy.check_belongs_to(project)
            if kind is LinearPolicy and values.keys() & {"order", "waits"} == {"order"}:
                listed = LinearPolicy.from_order(policy.project_of(project), values["order"])
                policy = listed.with_modes(policy.modes).with_starts(policy.starts)
    except InputError as error:
        key = next((key for key in ("order", "made_for", "waits") if key in data), "")
        raise InputError(error.cause, data.place(key)) from None
    return policy


def _policy_class(data: JsonObject) -> type[Policy]:
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise InputError('a policy file needs "format": 1.', data.place("format"))
    if version > POLICY_FORMAT:
        raise InputError(
            f"this policy has format {version}, but this version of stochsched reads only up to "
            f"format {POLICY_FORMAT}. Upgrade stochsched.",
            data.place("format"),
        )
    name = str(data["class"]).strip().lower()
    if name not in _ALL_CLASSES:
        raise InputError(
            f"{quoted(data['class'])} is not one of the classes {', '.join(_ALL_CLASSES)}."
            + suggestion(name, _ALL_CLASSES),
            data.place("class"),
        )
    return _ALL_CLASSES[name]


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{what} must be a list.")
    return value


def _ids(value: Any, project: Project | None) -> list[str]:
    if any(type(id) not in (str, int) for id in _list(value, "a list of ids")):
        raise InputError("a job's id must be text.")
    ids = list(map(str, value))
    if project is not None:
        check_known(project, ids)
    return ids


def _waits(value: Any, project: Project | None) -> list[Wait]:
    waits = []
    for entry in _list(value, '"waits"'):
        if not isinstance(entry, JsonObject):
            raise InputError('each wait must look like {"job": "5", "for_any": ["1", "3"]}.')
        entry.check_keys(("job", "for_any"), "a wait")
        try:
            if len(entry) < 2:
                raise InputError('a wait needs both "job" and "for_any".')
            job, *for_any = _ids([entry["job"], *_list(entry["for_any"], '"for_any"')], project)
            waits.append(Wait(job, for_any))
        except InputError as error:
            raise InputError(error.cause, entry.place()) from None
    return waits


def _pairs(value: Any, project: Project | None) -> list[tuple[str, ...]]:
    pairs = [tuple(_ids(pair, project)) for pair in _list(value, '"starts_after"')]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError('each entry of "starts_after" must be a pair of ids.')
    return pairs


def _times(name: str, what: str, value: Any, project: Project | None) -> dict[str, float]:
    if not isinstance(value, dict):
        raise InputError(f'"{name}" must give a time for each of its ids.')
    for id, time in value.items():
        if type(time) not in (int, float):
            raise InputError(f"the {what} of {quoted(id)} must be a number, as in 4.5.")
    _ids(list(value), project)
    return checked_times(value, what)


def _modes(value: Any, project: Project | None) -> dict[str, int]:
    numbers = checked_numbers(value)
    if project is not None:
        project.check_has_modes(numbers)
    return numbers


def _lags(value: Any, project: Project | None) -> list[Lag]:
    lags = []
    for entry in _list(value, '"lags"'):
        if not isinstance(entry, JsonObject):
            raise InputError('each lag must look like {"before": "1", "after": "5", "minimum": 2}.')
        entry.check_keys(LAG_KEYS, "a policy's lag")
        try:
            if not {"before", "after"} <= entry.keys():
                raise InputError('a lag needs both "before" and "after".')
            before, after = _ids([entry["before"], entry["after"]], project)
            anchor = str(entry.get("anchor", "start")).strip().lower()
            lags.append(Lag(before, after, entry.get("minimum", 0), anchor=cast(Any, anchor)))
            PartialOrderSchedule(lags=lags[-1:])
        except InputError as error:
            raise InputError(error.cause, entry.place()) from None
    return lags


def _base(value: Any, project: Project | None) -> Policy:
    if not isinstance(value, JsonObject) or "class" not in value or "base" in value:
        raise InputError('"base" must be a policy of another class, as its own file would hold it.')
    return _policy_from(value, project)


_READERS: dict[str, Callable[[Any, Project | None], Any]] = {
    "base": _base,
    "means": read_means,
    "scenarios": lambda value, _: value,
    "seed": lambda value, _: value,
    "made_for": lambda value, _: None if value is None else str(value),
    "order": _ids,
    "waits": _waits,
    "starts_after": _pairs,
    "release": partial(_times, "release", "release time"),
    "starts": partial(_times, "starts", "planned start"),
    "modes": _modes,
    "lags": _lags,
}
